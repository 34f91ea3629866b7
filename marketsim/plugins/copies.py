"""Copies for plug-ins, so that a slip in a plug-in's code cannot change the market's own data."""

from typing import Any, TypeVar

import numpy as np

from marketsim.model.units.unit import Store, Unit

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
        return value.copy("K")
    if "__dataclass_fields__" in vars(kind):
        copy = object.__new__(kind)
        vars(copy).update({k: v if k == "memory" else _copied(v) for k, v in vars(value).items()})
        return copy
    if isinstance(value, tuple) and value and not isinstance(value[0], Unit | Store):
        return tuple.__new__(kind, [_copied(part) for part in value])
    return {key: _copied(part) for key, part in value.items()} if kind is dict else value
