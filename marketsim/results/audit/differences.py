"""Comparing the values in a table with the values that the audit expects."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from marketsim.results.run.data import RunTables
from marketsim.results.run.tables import DECIMALS

TOLERANCE_MONEY = 0.01
LAST_DIGIT = 10.0**-DECIMALS
# Each item is the period's start (None for the whole run) and what is wrong.
Findings = Iterator[tuple[Any, str]]


def tolerance_of_payments(results: RunTables) -> float:
    """Return the tolerance on payments, which grows with the highest price in the run.

    In a currency such as the yen, the last stored digit of a volume is worth more than 0.01.
    """
    periods = results.periods[["day_ahead_price", "system_buy_price", "system_sell_price"]]
    prices = pd.concat([periods.stack(), results.acceptances.price])
    return max(TOLERANCE_MONEY, LAST_DIGIT * float(prices.abs().max()))


def differences(
    what: str, found: pd.Series, expected: pd.Series | float, tolerance: float
) -> Findings:
    """Yield a finding for each value that differs from its expected value by over `tolerance`.

    The series are indexed by `start`, and perhaps also by a name. A missing row counts as zero.
    """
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
