"""Compression of arrays for embedding in a page. `unpack` in assets/data.js reverses it."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MISSING = -(2**31)
_MOST_DIGITS = 9  # an int32 holds any number of this many digits


def packed(values: ArrayLike, decimals: int) -> dict[str, Any]:
    """Round, flatten by row and compress an array. Values that are not finite unpack as NaN."""
    numbers = np.asarray(values, dtype=float).ravel()
    known = np.isfinite(numbers)
    largest = np.abs(numbers).max(initial=1.0, where=known)
    decimals = min(decimals, _MOST_DIGITS - math.ceil(math.log10(largest)))
    whole = np.where(known, np.rint(numbers * 10.0**decimals), _MISSING).astype(np.int32)
    # Delta and zigzag encoding: consecutive values are similar, so the high bytes of their
    # differences are mostly zero. Grouping the bytes by significance lets those compress well.
    steps = np.diff(whole, prepend=np.int32(0))
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    text = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"packed": text, "decimals": decimals}


def stride_for(rows: int, periods: int, most_values: int) -> int:
    """Return how many periods must share a value to stay within `most_values`.

    The result divides a day evenly, or is a whole number of days.
    """
    least = math.ceil(rows * periods / most_values)
    return next((n for n in (1, 2, 4, 6, 8, 12, 24) if n >= least), 48 * math.ceil(least / 48))


def block_means(values: ArrayLike, stride: int) -> np.ndarray:
    """Return the mean of each block of `stride` consecutive values."""
    numbers = np.asarray(values, dtype=float)
    firsts = np.arange(0, len(numbers), stride)
    return np.add.reduceat(numbers, firsts) / np.diff(firsts, append=len(numbers))
