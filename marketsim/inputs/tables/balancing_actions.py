"""The imbalance price of a user's table of accepted balancing actions."""

import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim.inputs.tables.table import Table
from marketsim.markets.imbalance_price import Action, ImbalancePrice, single_price
from marketsim.model.errors import InputError, suggest

_PERIOD_COLUMNS = ("start", "settlement_date", "settlement_period")
_FLAGS = {
    "true": True,
    "t": True,
    "1": True,
    "1.0": True,
    "false": False,
    "f": False,
    "0": False,
    "0.0": False,
}


def imbalance_price(actions: Any, market_price: float, par_mwh: float = 1.0) -> ImbalancePrice:
    """Calculate the single imbalance price of one settlement period, by Great Britain's rules.

    De minimis and arbitrage volumes are removed, and offers are netted against bids. Flagged
    actions that are more expensive than every unflagged action are repriced. The result is the
    volume-weighted mean price of the most expensive `par_mwh` that remain.

    Args:
        actions: The period's accepted balancing actions, as a DataFrame, anything that
            `pandas.DataFrame` accepts, or the path of a table file. The columns are `unit`,
            `price` (currency per MWh), `volume_mwh` (positive for an offer, negative for a bid),
            and optionally `flagged` (true for an action taken for a system reason, such as a
            network constraint).
        market_price: The fallback price, in currency per MWh. It applies when the net imbalance
            volume is zero, or when no action is left to set the price.
        par_mwh: The price average reference (PAR) volume, in MWh.

    Returns:
        The `price` in currency per MWh, and the net imbalance volume `net_imbalance_mwh`, which
        is positive when the system was short.

    Raises:
        InputError: If the file cannot be read, a column is missing, a value is invalid,
            `par_mwh` is not positive, `market_price` is not finite, or a `start`,
            `settlement_date` or `settlement_period` column shows more than one period.

    Example:
        >>> import marketsim
        >>> actions = [
        ...     {"unit": "gas", "price": 60, "volume_mwh": 10},
        ...     {"unit": "oil", "price": 90, "volume_mwh": 5},
        ... ]
        >>> marketsim.imbalance_price(actions, market_price=50).price
        90.0
        >>> marketsim.imbalance_price(actions, market_price=50, par_mwh=10).price
        75.0
    """
    table = _read(Path(actions)) if isinstance(actions, str | Path) else pd.DataFrame(actions)
    if not par_mwh > 0 or not math.isfinite(market_price):
        raise InputError("par_mwh must be above zero, and market_price must be a number")
    for column in ("unit", "price", "volume_mwh") if len(table) else ():
        if column not in table:
            raise InputError(
                f"actions has no column '{column}'; {suggest(column, map(str, table))}"
            )
    for column in _PERIOD_COLUMNS:
        if column in table and table[column].nunique() > 1:
            raise InputError(f"actions has more than one {column}: pass one period at a time")
    rows = zip(table.index, table.to_dict("records"), strict=True)
    return single_price([_action(label, row) for label, row in rows], market_price, par_mwh)


def _read(path: Path) -> pd.DataFrame:
    """Read a table of actions, indexed by line number so that errors can give the line."""
    table = Table.read(path, ["unit", "price", "volume_mwh", "flagged"])
    columns: dict[str, list[Any]] = {
        name: [table.number(row, table.column(name)) for row in table.rows]
        for name in ("price", "volume_mwh")
    }
    for name in ("unit", "flagged", *_PERIOD_COLUMNS):
        if (k := table.find(name)) is not None:
            columns[name] = [row.cells[k] or None for row in table.rows]
    return pd.DataFrame(columns, [row.line for row in table.rows])


def _action(label: Hashable, row: dict[str, Any]) -> Action:
    numbers = []
    for column in ("price", "volume_mwh"):
        numbers.append(float(pd.to_numeric(row[column], errors="coerce")))
        if not math.isfinite(numbers[-1]):
            raise InputError(f"actions, row {label}: {column} is {row[column]!r}, not a number")
    flag = "false" if pd.isna(row.get("flagged")) else str(row["flagged"]).strip().lower()
    if flag not in _FLAGS:
        raise InputError(f"actions, row {label}: flagged is {row['flagged']!r}, not true or false")
    return Action(str(row["unit"]), numbers[0], numbers[1], _FLAGS[flag])
