"""A YAML document built from files and overrides, which knows where each key came from."""

import copy
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, SequenceNode

from marketsim.inputs.text import read_text
from marketsim.inputs.timeseries.source import SeriesFile
from marketsim.model.errors import InputError
from marketsim.model.schema import SpeltFloat, SpeltInt, as_spelt

Keys = tuple[str | int, ...]

MOST_YAML_BYTES = 20_000_000
MOST_VALUES = 5_000_000
MOST_DEPTH = 30
# The sections that choose a strategy, and the key that names it.
CHOICE_KEYS = {
    "scheduler": "name",
    "forecaster": "name",
    "bidder": "name",
    "balancing": "method",
    "redispatch": "method",
}
_SHARED_OPTIONS = ("window", "trigger", "basis", "hold", "cost_band", "bias", "noise")
# Demand from one source drops the keys of the other.
_SOURCES = (("file", ("mw",)), ("mw", (*SeriesFile.model_fields, "peak_mw")))


class _Constructor(SafeConstructor):
    """Dates stay text, so that a wrong one is reported with its key."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _keeping_its_spelling(construct: Any) -> Any:
    def constructor(self: SafeConstructor, node: Any) -> Any:
        value = construct(self, node)
        if node.value == str(value):
            return value
        spelt = (SpeltInt if isinstance(value, int) else SpeltFloat)(value)
        spelt.spelling = node.value
        return spelt

    return constructor


for _tag in ("int", "float"):
    _Constructor.add_constructor(
        f"tag:yaml.org,2002:{_tag}",
        _keeping_its_spelling(getattr(SafeConstructor, f"construct_yaml_{_tag}")),
    )


@dataclass(frozen=True)
class _Source:
    label: str
    folder: Path
    data: Any
    text: str | None = None
    cwd: Path = field(default_factory=Path.cwd)  # which `folder` may be relative to


@dataclass(frozen=True)
class Override:
    key: str
    value: Any
    flag: str = "--set"  # for errors
    cwd: Path = field(default_factory=Path.cwd)


@dataclass
class Document:
    data: dict[str, Any] = field(default_factory=dict)
    _sources: list[_Source] = field(default_factory=list)
    # Where each file name led. A worker of a sweep points these at its own copies.
    located: dict[tuple[Keys, str], Path] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Document":
        text = read_text(path, MOST_YAML_BYTES)
        data = parse_yaml(text, str(path))
        if not isinstance(data, dict):
            found = "it is empty" if data is None else "it has none"
            raise InputError(f"{path}: expected keys such as 'format: 1', but {found}")
        return cls(data, [_Source(str(path), path.parent, copy.deepcopy(data), text)])

    @classmethod
    def of(cls, data: Mapping[str, Any], label: str) -> "Document":
        plain = plain_copy(data, label)
        return cls(plain, [_Source(label, Path(), copy.deepcopy(plain))])

    @property
    def label(self) -> str:
        return self._sources[-1].label

    def over(self, base: "Document") -> "Document":
        """Mappings merge, lists replace, and null removes a key."""
        return Document(_merge(base.data, self.data), [*base._sources, *self._sources])

    def copy(self) -> "Document":
        return Document(copy.deepcopy(self.data), list(self._sources), dict(self.located))

    def set(self, dotted_key: str, value: Any) -> None:
        self.apply(Override(dotted_key, value))

    def apply(self, override: Override) -> None:
        """`*` stands for every key of a mapping. A list's item goes by its name or its number."""
        label, value = f"{override.flag} {override.key}", plain_copy(override.value, override.key)
        for keys in list(_expand(self.data, override.key.split("."), label)):
            patch = value
            for key in reversed(keys):
                patch = {key: patch}
            self.data = _merge(self.data, patch)
            self._sources.append(_Source(label, Path(), patch, cwd=override.cwd))

    def error(self, keys: Keys, cause: str) -> InputError:
        source, depth = self._origin(keys)
        line = _line_of(source.text, keys[:depth]) if source.text else None
        place = f"{source.label}, line {line}" if line else source.label
        name = self._name(keys)
        return InputError(
            f"{place}: {cause}"
            if place.endswith(f" {name}") or not keys
            else f"{place}: {name}: {cause}"
        )

    def path(self, keys: Keys, name: str) -> Path:
        """A path is relative to the file that names it."""
        if (keys, name) not in self.located:
            source, _ = self._origin(keys)
            folder = source.folder if source.cwd == Path.cwd() else source.cwd / source.folder
            path = folder / Path(name).expanduser()
            if not path.exists() and "\\" in name:
                path = self.path(keys, name.replace("\\", "/"))
            self.located[keys, name] = path
        return self.located[keys, name]

    def _origin(self, keys: Keys) -> tuple[_Source, int]:
        """The last source that holds the most of these keys."""
        found = [(source, len(list(_walk(source.data, keys)))) for source in self._sources]
        deepest = max(depth for _, depth in found)
        holders = [(source, depth) for source, depth in found if depth == deepest]
        files = [holder for holder in holders if holder[0].text]
        return holders[-1] if keys or not files else files[-1]

    def _name(self, keys: Keys) -> str:
        values, parts = list(_walk(self.data, keys)), []
        for depth, key in enumerate(keys):
            value = values[depth] if depth < len(values) else None
            named = isinstance(key, int) and isinstance(value, dict) and "name" in value
            parts.append(str(as_spelt(value["name"]) if named and value else key))
        return ".".join(parts)


def parse_yaml(text: str, label: str) -> Any:
    try:
        with suppress(ValueError):
            # JSON is YAML, and its own parser is a hundred times as fast.
            return plain_copy(json.loads(text, object_pairs_hook=_without_repeats), label)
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
        raise InputError(f"{label}: it is nested deeper than {MOST_DEPTH} levels") from None
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{label}: not valid YAML: {error}") from None


def _check_size(root: Any, label: str) -> None:
    """Before aliases are expanded, so that a refusal is quick."""
    sizes: dict[int, int] = {}

    def size(node: Any) -> int:
        if id(node) not in sizes:
            parts = [v for _, v in node.value] if isinstance(node, MappingNode) else node.value
            sizes[id(node)] = 1 + (0 if isinstance(parts, str) else sum(map(size, parts)))
        return sizes[id(node)]

    if size(root) > MOST_VALUES:
        raise InputError(f"{label}: it expands to more than {MOST_VALUES:,} values")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _yaml() -> YAML:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    return yaml


def plain_copy(data: Any, label: str) -> Any:
    """A copy with text keys and no shared parts. Aliases can expand beyond any limit, or loop."""
    budget = MOST_VALUES

    def copied(value: Any, depth: int) -> Any:
        nonlocal budget
        if depth > MOST_DEPTH:
            raise InputError(f"{label}: it is nested deeper than {MOST_DEPTH} levels")
        if (budget := budget - 1) < 0:
            raise InputError(f"{label}: it expands to more than {MOST_VALUES:,} values")
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(as_spelt(key)): copied(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [copied(item, depth + 1) for item in value]
        return str(value) if isinstance(value, Path) else value

    return copied(data, 0)


def _merge(base: Any, top: Any, under: str | int = "") -> Any:
    if not isinstance(top, dict):
        return copy.deepcopy(top)
    if isinstance(base, list) and top and all(isinstance(key, int) for key in top):
        return [_merge(item, top[k]) if k in top else item for k, item in enumerate(base)]
    if choice := CHOICE_KEYS.get(str(under)):
        base = {choice: base} if isinstance(base, str) else base or {}
        if isinstance(base, dict) and top.get(choice, base.get(choice)) != base.get(choice):
            # Another strategy has other options, but these belong to none in particular.
            base = {key: value for key, value in base.items() if key in _SHARED_OPTIONS}
    outdated = [
        key for source, others in _SOURCES if source in top for key in others if under == "demand"
    ]
    kept = base if isinstance(base, dict) else {}
    merged = {key: value for key, value in kept.items() if key not in outdated}
    merged |= {key: _merge(merged.get(key), value, key) for key, value in top.items()}
    return {key: value for key, value in merged.items() if value is not None}


def _expand(data: Any, parts: list[str], label: str) -> Iterator[Keys]:
    if not parts:
        yield ()
        return
    part, choices = parts[0], list[str | int]([parts[0]])
    # A key on a list of numbers turns that series into a file reference.
    is_series = (
        isinstance(data, list)
        and part in SeriesFile.model_fields
        and not any(isinstance(v, dict) for v in data)
    )
    if isinstance(data, list) and not is_series:
        names = [
            str(as_spelt(item.get("name"))) if isinstance(item, dict) else None for item in data
        ]
        choices = [k for k, name in enumerate(names) if part in ("*", name)]
        choices = choices or [k for k in range(len(data)) if part == str(k)]
    elif part == "*":
        choices = list(data) if isinstance(data, dict) else []
    if not choices:
        raise InputError(f"{label}: nothing here matches '{part}'")
    for key in choices:
        child = next(_walk(data, (key,)), None)
        yield from ((key, *rest) for rest in _expand(child, parts[1:], label))


def _walk(data: Any, keys: Keys) -> Iterator[Any]:
    """The value at each of the keys in turn, for as long as they exist."""
    for key in keys:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if not in_list and not (isinstance(data, dict) and key in data):
            return
        data = data[key]
        yield data


def _line_of(text: str, keys: Keys) -> int | None:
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
