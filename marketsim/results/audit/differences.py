"""Comparing what a table says with what it should."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

TOLERANCE_MONEY = 0.01
# When, or None for the whole run, and what is wrong.
Findings = Iterator[tuple[Any, str]]


def differences(
    what: str, found: pd.Series, expected: pd.Series | float, tolerance: float
) -> Findings:
    """Series are indexed by `start`, and perhaps a name too. A missing row counts as zero."""
    if isinstance(expected, pd.Series):
        found, expected = found.align(expected, fill_value=0)
    both = pd.DataFrame({"found": found, "expected": expected})
    wrong = both[~((both.found - both.expected).abs() <= tolerance + 1e-7 * both.expected.abs())]
    for key, value, wanted in wrong.itertuples():
        start, *names = key if isinstance(key, tuple) else (key,)
        yield (
            start,
            f"{''.join(f'{name}: ' for name in names)}{what} is {value:.4f}, not {wanted:.4f}",
        )
