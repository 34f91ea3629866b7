"""Checks on the types and numbers that a plug-in returns."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.schema import LARGEST_NUMBER


class RefusedError(Exception):
    """A plug-in's answer breaks a rule. `period` counts from the first that it was asked about."""

    def __init__(self, message: str, period: int | None = None) -> None:
        super().__init__(message)
        self.period = period


def expect(value: object, kind: type, what: str = "") -> None:
    """Refuse a value of the wrong type."""
    if not isinstance(value, kind):
        found = "None" if value is None else f"a value of type {type(value).__name__}"
        raise RefusedError(f"{found}{what}, where {kind.__name__} is due")


def numbers(
    values: Any, shape: tuple[int | None, ...], what: str, *, by_period: int | None = None
) -> Floats:
    """Return a finite array of a shape in which None is any length. `by_period` is time's axis."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise RefusedError(f"{what} that are not numbers") from None
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(n not in (m, None) for m, n in zip(array.shape, shape, strict=True))
    ):
        due = str(shape).replace("None", "any")
        found = f"None for {what}" if values is None else f"{what} with the shape {array.shape}"
        raise RefusedError(f"{found}, where the shape {due} is due")
    if not np.abs(array).max(initial=0) <= LARGEST_NUMBER:
        place = np.argwhere(~(np.abs(array) <= LARGEST_NUMBER))[0]
        value = f"{array[tuple(place)]:g}".replace("nan", "NaN")
        cause = f"{value} among {what}, where a number within ±{LARGEST_NUMBER:,.0f} is due"
        raise RefusedError(cause, None if by_period is None else place[by_period])
    return array
