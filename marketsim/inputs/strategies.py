"""Strategies and methods, bundled or not: found by name, and built from their options."""

import inspect
import typing
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, PydanticUserError, create_model

from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.file_reference import SeriesFile
from marketsim.inputs.config.validation import ErrorFactory, validated
from marketsim.model.arrays import Floats
from marketsim.model.errors import InputError, InputWarning, own_traceback, suggest
from marketsim.model.time.calendar import Calendar
from marketsim.plugins import registry
from marketsim.plugins.guards import GUARDS, Guard
from marketsim.plugins.python_files import load_module, split_reference
from marketsim.plugins.roles import ROLES

if TYPE_CHECKING:
    from marketsim.inputs.reader import Reader

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class StrategyFile(SeriesFile):
    """The base of a strategy that works from a file, which is read with the scenario."""

    _by_period: Floats

    def load(self, reader: "Reader", keys: Keys, calendar: Calendar) -> None:
        source = self.model_dump(include=set(SeriesFile.model_fields))
        self._by_period = reader.by_period(source, keys, calendar)


@dataclass(frozen=True)
class Plugin:
    kind: str  # its group of entry points
    name: str  # as the results show it: a file's has no folder
    reference: str  # as settings keep it: a file's has its whole path
    cls: type
    options: type[BaseModel]

    def build(
        self, options: Mapping[str, Any], make_error: ErrorFactory, owner: str
    ) -> tuple[Guard, dict[str, Any]]:
        """The strategy behind its guard, and its options with their defaults filled in."""
        try:
            checked = validated(self.options, options, make_error)
            strategy = checked if self.options is self.cls else self.cls(**dict(checked))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = f"{self.name} could not be built:\n{own_traceback(error)}"
            raise make_error((), cause) from None
        # An option whose default is no plain value is left to that default.
        full = {
            key: value
            for key, value in checked.model_dump(mode="json", fallback=_not_plain).items()
            if value != _NOT_PLAIN
        }
        return GUARDS[self.kind](strategy, self.name, owner), full


_NOT_PLAIN = "\0"


def _not_plain(_: object) -> str:
    return _NOT_PLAIN


def find(kind: str, name: str, reader: "Reader", keys: Keys) -> Plugin:
    """By an entry point's name, or as `file.py:Class`. `keys` lead to where it is named."""
    if reference := split_reference(name):
        path = reader.document.path(keys, reference[0]).resolve()
        if path not in reader.modules:
            reader.modules[path] = load_module(path, reader.record_hash)
        cls = _class_in(reader.modules[path], path, reference[1])
        name, whole = (f"{file}:{reference[1]}" for file in (path.name, path))
    else:
        try:
            cls, whole = registry.find(kind, name), name
        except LookupError as error:
            hint = "" if str(error).endswith("?") else ", or name your own as file.py:Class"
            raise LookupError(f"{error}{hint}") from None
    _check_methods(cls, name, kind)
    return Plugin(kind, name, whole, cls, _options_of(cls, name))


def read_strategy(
    data: Any, keys: Keys, reader: "Reader", owner: str
) -> tuple[Any, Any, dict[str, Any]]:
    """The strategy, the options that any of its kind takes, and all its settings."""
    kind, choice, default, shared = ROLES[str(keys[-1])]
    if not isinstance(data, str | dict | None):
        cause = f"expected a name, a class as file.py:Class, or keys that include '{choice}'"
        raise reader.document.error(keys, cause)
    options = dict(data) if isinstance(data, dict) else {choice: data or default}
    with reader.errors_at(keys):
        plugin = find(kind, str(options.pop(choice, default)), reader, (*keys, choice))
    own = plugin.options.model_fields
    known = [choice, *own, *shared.model_fields]
    if plugin.options.model_config.get("extra") != "allow":
        for key in sorted(options.keys() - known):
            hint = f"choose with '{choice}'" if key in ("name", "method") else suggest(key, known)
            cause = f"{plugin.name} has no such option; {hint}"
            raise reader.document.error((*keys, key), cause)
    # A forecaster with a bias of its own must not have it applied twice.
    common = [key for key in shared.model_fields if key not in own or kind != "forecasters"]
    rest = reader.validate(shared, {key: options[key] for key in common if key in options}, keys)
    options = {key: value for key, value in options.items() if key in own or key not in common}
    strategy, full = plugin.build(options, reader.error_factory(keys), owner)
    settings = {choice: plugin.reference, **full}
    return strategy, rest, settings | rest.model_dump(mode="json", include=set(common))


def _check_methods(cls: type, name: str, kind: str) -> None:
    due = GUARDS[kind].methods
    own = [key for key, value in vars(cls).items() if inspect.isfunction(value) and key[0] != "_"]
    for method in due:
        near = get_close_matches(method, set(own) - set(due), n=1, cutoff=0.85)
        if not callable(getattr(cls, method, None)):
            hint = "; DefaultBidder has it, to inherit" if kind == "bidders" else ""
            hint = f"; is {near[0]} misspelt?" if near else hint
            raise InputError(f"{name} has no method {method}, which it needs here{hint}")
        if near and method not in own:
            cause = f"{name} inherits {method}, and marketsim never calls its {near[0]}"
            warnings.warn(f"{cause}; is that misspelt?", InputWarning, stacklevel=1)


def _class_in(module: ModuleType, path: Path, name: str) -> type:
    found = getattr(module, name, None)
    if isinstance(found, type):
        return found
    classes = [
        key
        for key, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    ]
    cause = f"has no class '{name}'" if name else f"needs a class, as in {path.name}:Class"
    raise InputError(f"{path} {cause}; {suggest(name, classes)}")


def _options_of(cls: type, name: str) -> type[BaseModel]:
    """A pydantic model's fields, or else the arguments that the class takes by name."""
    if issubclass(cls, BaseModel):
        if cls.__pydantic_custom_init__:
            raise InputError(
                f"{name} cannot have __init__, because of the class that it inherits from: declare "
                "each option in its body, as `share: float = 0.1`, and any state as `_total = 0`"
            )
        return cls
    try:
        parameters = inspect.signature(cls).parameters.values()
        hints = typing.get_type_hints(cls.__init__, include_extras=True)
        fields: dict[str, Any] = {
            p.name: (hints.get(p.name, Any), ... if p.default is p.empty else p.default)
            for p in parameters
            if p.kind in _BY_NAME
        }
        config = ConfigDict(
            extra="allow" if any(p.kind is p.VAR_KEYWORD for p in parameters) else "forbid",
            allow_inf_nan=False,
            arbitrary_types_allowed=True,
            protected_namespaces=(),
        )
        return create_model("Options", __config__=config, **fields)
    except (NameError, TypeError, ValueError, PydanticUserError) as error:
        raise InputError(f"the options of {name} cannot be read: {error}") from None
