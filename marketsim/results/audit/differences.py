"""Comparing what a table says with what it should."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from marketsim.results.run.data import RunTables
from marketsim.results.run.tables import DECIMALS

TOLERANCE_MONEY = 0.01
LAST_DIGIT = 10.0**-DECIMALS
# When, or None for the whole run, and what is wrong.
Findings = Iterator[tuple[Any, str]]


def tolerance_of_payments(results: RunTables) -> float:
    """In a currency such as the yen, a volume's last digit is worth more than a cent."""
    periods = results.periods[["day_ahead_price", "system_buy_price", "system_sell_price"]]
    prices = pd.concat([periods.stack(), results.acceptances.price])
    return max(TOLERANCE_MONEY, LAST_DIGIT * float(prices.abs().max()))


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
