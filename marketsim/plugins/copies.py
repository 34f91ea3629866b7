"""Copies for plug-ins, so that a slip in a plug-in's code cannot change the market's own data."""

from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


def lend(value: Value) -> Value:
    """Copy every array in a structure of dataclasses, tuples and dictionaries.

    This is many times faster than `copy.deepcopy`, because immutable records such as units are
    shared. So is a problem's `memory`, which exists to be changed.
    """
    return _copied(value)


def _copied(value: Any) -> Any:
    kind = type(value)
    if kind is np.ndarray:
        return value.copy(order="K")
    if hasattr(kind, "__dataclass_fields__"):
        copy = object.__new__(kind)
        for name, part in vars(value).items():
            vars(copy)[name] = part if name == "memory" else _copied(part)
        return copy
    if isinstance(value, tuple):
        return tuple.__new__(kind, [_copied(part) for part in value])
    return {key: _copied(part) for key, part in value.items()} if kind is dict else value
