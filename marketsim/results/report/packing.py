"""Arrays made small enough for a page. `unpack` in assets/data.js undoes this."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MISSING = -(2**31)
_MOST_DIGITS = 9  # what an int32 always holds


def packed(values: ArrayLike, decimals: int) -> dict[str, Any]:
    """Rounded, and flattened by row. What is not finite becomes NaN."""
    numbers = np.asarray(values, dtype=float).ravel()
    known = np.isfinite(numbers)
    largest = np.abs(numbers).max(initial=1.0, where=known)
    decimals = min(decimals, _MOST_DIGITS - math.ceil(math.log10(largest)))
    whole = np.where(known, np.rint(numbers * 10.0**decimals), _MISSING).astype(np.int32)
    # Neighbours in time are alike. With the sign in the lowest bit, their differences have high
    # bytes of zero, which compress to nothing once they are side by side.
    steps = np.diff(whole, prepend=np.int32(0))
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    text = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"packed": text, "decimals": decimals}


def stride_for(rows: int, periods: int, most_values: int) -> int:
    """How many periods must share a value. It divides a day, or is whole days."""
    least = math.ceil(rows * periods / most_values)
    return next((n for n in (1, 2, 4, 6, 8, 12, 24) if n >= least), 48 * math.ceil(least / 48))


def block_means(values: ArrayLike, stride: int) -> np.ndarray:
    numbers = np.asarray(values, dtype=float)
    firsts = np.arange(0, len(numbers), stride)
    return np.add.reduceat(numbers, firsts) / np.diff(firsts, append=len(numbers))
