"""The imbalance price of a user's table of accepted balancing actions."""

import math
import re
import warnings
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marketsim.inputs.tables.table import Table, plain_name, split_unit
from marketsim.markets.imbalance_price import Action, ImbalancePrice, single_price
from marketsim.model.errors import InputError, InputWarning, suggest

# The names of each column, in order of preference. Elexon's names follow marketsim's.
_COLUMNS = {
    "unit": ("unit", "bmUnit", "bmUnitId", "elexonBmUnit", "nationalGridBmUnit", "id"),
    "price": ("price", "originalPrice"),
    "volume_mwh": ("volume_mwh", "volume"),
}
_MEASURES = {"price": r"(?!.*[kg]wh).*", "volume_mwh": "(mwh)?"}
_PERIOD_COLUMNS = ("start", "start_time", "settlement_date", "settlement_period")
# An action is flagged if the system operator says so, or if it is shorter than the continuous
# acceptance duration limit (CADL).
_FLAG_COLUMNS = ("flagged", "soFlag", "cadlFlag")
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "", "null", "none", "nan"), False)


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
            network constraint). Elexon's names also work: `id` or `bmUnit`, `originalPrice`,
            `volume`, and `soFlag` or `cadlFlag`.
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
    if not len(table):
        return single_price([], market_price, par_mwh)
    headers = list(map(str, table))
    indexed = table.reset_index(allow_duplicates=True)
    for name in _PERIOD_COLUMNS:
        for k in _matches(list(map(str, indexed)), name):
            if indexed.iloc[:, k].nunique() > 1:
                cause = f"more than one {indexed.columns[k]}: pass one period at a time"
                raise InputError(f"actions has {cause}")
    unit, price, volume = (table.iloc[:, _column(headers, key, "actions")] for key in _COLUMNS)
    columns = unit.map(str), _numbers(price), _numbers(volume), _flagged(table)
    return single_price([Action(*row) for row in zip(*columns, strict=True)], market_price, par_mwh)


def _read(path: Path) -> pd.DataFrame:
    """Read a table of actions, indexed by line number so that errors can give the line."""
    table = Table.read(path, [*chain(*_COLUMNS.values()), *_FLAG_COLUMNS])
    headers, place = table.header.cells, f"{path}, line {table.header.line}: the table"
    numeric = [_column(headers, key, place) for key in _MEASURES]
    while len(table.rows) > 1 and not any(table.rows[-1].cells[1:]):
        table.warn(table.rows.pop(), "this row has only one cell, so it is ignored as a footer")
    cells = [
        [
            table.number(row, k) if k in numeric else row.cells[k] or None
            for k in range(len(headers))
        ]
        for row in table.rows
    ]
    return pd.DataFrame(cells, [row.line for row in table.rows], headers)


def _matches(headers: list[str], name: str) -> list[int]:
    """Return the indices of the headers that spell `name`, in any case and with any unit."""
    return [
        k
        for k, header in enumerate(headers)
        if plain_name(name) in (plain_name(header), plain_name(split_unit(header)[0]))
    ]


def _column(headers: list[str], key: str, place: str) -> int:
    """Return the index of a required column. `place` names the table in error messages."""
    found = next(filter(None, (_matches(headers, name) for name in _COLUMNS[key])), None)
    if not found:
        raise InputError(f"{place} has no column '{key}'; {suggest(key, headers)}")
    if len(found) > 1:
        raise InputError(f"{place} has more than one column that could be '{key}'")
    header = headers[found[0]]
    if not re.fullmatch(_MEASURES.get(key, ".*"), split_unit(header)[1], re.IGNORECASE):
        raise InputError(f"{place} has '{header}', but volumes must be MWh, and prices per MWh")
    return found[0]


def _numbers(column: pd.Series) -> list[float]:
    numbers = [float(pd.to_numeric(np.nan if pd.isna(v) else v, errors="coerce")) for v in column]
    for (label, value), number in zip(column.items(), numbers, strict=True):
        if not math.isfinite(number):
            raise InputError(f"actions, row {label}: {column.name} is {value!r}, not a number")
    return numbers


def _flagged(table: pd.DataFrame) -> list[bool]:
    """Return whether each action is flagged, and warn of any other flag that is set."""
    headers, flagged = list(map(str, table)), [False] * len(table)
    known = [k for name in _FLAG_COLUMNS for k in _matches(headers, name)]
    for k, header in enumerate(headers):
        words = ["" if pd.isna(v) else str(v).strip().lower() for v in table.iloc[:, k]]
        if k in known:
            for row, word in enumerate(words):
                if word not in _FLAGS:
                    cause = f"{header} is {table.iloc[row, k]!r}, not true or false"
                    raise InputError(f"actions, row {table.index[row]}: {cause}")
                flagged[row] |= _FLAGS[word]
        elif "flag" in header.lower() and any(map(_FLAGS.get, words)):
            message = (
                f"actions: {header} is ignored; only {', '.join(_FLAG_COLUMNS)} flag an action"
            )
            warnings.warn(message, InputWarning, stacklevel=1)
    return flagged
