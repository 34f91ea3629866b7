"""Conversion between YAML text and plain Python data, with limits on size and depth."""

import io
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, SequenceNode
from ruamel.yaml.representer import SafeRepresenter

from marketsim.inputs.config.merging import Keys
from marketsim.inputs.config.pandas_values import from_pandas
from marketsim.inputs.text import composed
from marketsim.model.errors import InputError
from marketsim.model.schema import SpeltFloat, SpeltInt, as_spelt

MAX_VALUES = 5_000_000
MAX_DEPTH = 30
MAX_PANDAS_CHARACTERS = 10_000_000  # leaves room within the size of a YAML file, once stored


class _Constructor(SafeConstructor):
    """Leaves dates as text, so that an invalid date is reported later, with its key."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _preserve_spelling(construct: Any) -> Any:
    """Wrap a number constructor to keep the source text, so that a name such as 007 survives."""

    def constructor(self: SafeConstructor, node: Any) -> Any:
        value = construct(self, node)
        if node.value == str(value):
            return value
        spelt = (SpeltInt if isinstance(value, int) else SpeltFloat)(value)
        spelt.spelling = node.value
        return spelt

    return constructor


class _Representer(SafeRepresenter):
    """Writes numbers as they were spelt in the source, and text of several lines as a block."""

    def represent_text(self, text: str) -> Any:
        """Return the node of a string."""
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Representer.add_representer(str, _Representer.represent_text)


for _name, _spelt in (("int", SpeltInt), ("float", SpeltFloat)):
    _tag = f"tag:yaml.org,2002:{_name}"
    _Constructor.add_constructor(
        _tag, _preserve_spelling(getattr(SafeConstructor, f"construct_yaml_{_name}"))
    )
    _Representer.add_representer(
        _spelt, lambda own, value, tag=_tag: own.represent_scalar(tag, value.spelling)
    )


def as_yaml(data: Mapping[str, Any]) -> str:
    """Return a mapping as YAML, in its original order, with each top-level key on a new line."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.Representer, yaml.width = _Representer, 100
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    is_flat = not any(isinstance(value, dict | list) for value in data.values())
    yaml.default_flow_style = False if is_flat else None
    yaml.dump(dict(data), text)
    return text.getvalue()


def parse_yaml(text: str, label: str) -> Any:
    """Parse YAML or JSON into plain data. `label` names the source in error messages."""
    try:
        with suppress(ValueError):
            # JSON is YAML, and its own parser is a hundred times as fast.
            return plain_copy(json.loads(text, object_pairs_hook=_reject_duplicate_keys), label)
        yaml = _yaml()
        if (root := yaml.compose(text)) is None:
            return None
        _check_size(root, label)
        return plain_copy(yaml.constructor.construct_document(root), label)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", None) or error
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(cause) else ""
        place = f"{label}, line {mark.line + 1}" if mark else label
        raise InputError(f"{place}: not valid YAML: {cause}{hint}") from None
    except RecursionError:
        raise InputError(f"{label}: the data is nested deeper than {MAX_DEPTH} levels") from None
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{label}: not valid YAML: {error}") from None


def plain_copy(data: Any, label: str) -> Any:
    """Return a deep copy with string keys, plain containers and no shared objects.

    `label` names the data in error messages. For an override, it is the dotted key.
    Size and depth are limited, because YAML aliases can form loops or expand exponentially.
    """
    budget, text_budget = MAX_VALUES, MAX_PANDAS_CHARACTERS

    def copied(value: Any, depth: int, under: str) -> Any:
        nonlocal budget, text_budget
        if depth > MAX_DEPTH:
            raise InputError(f"{label}: the data is nested deeper than {MAX_DEPTH} levels")
        if (budget := budget - 1) < 0:
            raise InputError(f"{label}: the data expands to more than {MAX_VALUES:,} values")
        given, value = value, from_pandas(value, under)
        is_table = isinstance(value, dict) and not isinstance(given, dict)
        if is_table and (text_budget := text_budget - len(value["csv"])) < 0:
            raise InputError(
                f"{label}: the pandas data is over {MAX_PANDAS_CHARACTERS / 1e6:g} MB as text, "
                "which is too much to store in a scenario; save it with to_csv, and name the file"
            )
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            # YAML reads {a:1} as the key "a:1" with no value, which would be silently ignored.
            for key in (key for key in value if value[key] is None and ":" in str(key)):
                raise InputError(f"{label}: '{key}' needs a space after its colon")
            return {
                _composed(str(as_spelt(key))): copied(item, depth + 1, key)
                for key, item in value.items()
            }
        if isinstance(value, list | tuple):
            return [copied(item, depth + 1, under) for item in value]
        if isinstance(value, str):
            return _composed(value)
        return str(value) if isinstance(value, Path) else value

    return copied(data, 0, label.rpartition(".")[2])


def _composed(text: str) -> str:
    """Normalise the accents of a name. A full path must stay as the file system spells it."""
    return text if text.isascii() or Path(text).is_absolute() else composed(text)


def line_of(text: str, keys: Keys) -> int | None:
    """Return the line number of the deepest of `keys` that the YAML text contains."""
    node, line = _yaml().compose(text), None
    for key in keys:
        if isinstance(node, SequenceNode) and isinstance(key, int):
            node = marked = node.value[key]
        elif isinstance(node, MappingNode):
            pairs = [pair for pair in node.value if pair[0].value == key]
            if not pairs:
                break
            marked, node = pairs[0]
        else:
            break
        line = marked.start_mark.line + 1
    return line


def _check_size(root: Any, label: str) -> None:
    """Check the expanded size without expanding aliases, so that a huge document fails quickly."""
    sizes: dict[int, int] = {}

    def size(node: Any) -> int:
        if id(node) not in sizes:
            parts = [v for _, v in node.value] if isinstance(node, MappingNode) else node.value
            sizes[id(node)] = 1 + (0 if isinstance(parts, str) else sum(map(size, parts)))
        return sizes[id(node)]

    if size(root) > MAX_VALUES:
        raise InputError(f"{label}: the data expands to more than {MAX_VALUES:,} values")


def _reject_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _yaml() -> YAML:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    return yaml
