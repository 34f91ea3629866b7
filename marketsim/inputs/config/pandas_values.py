"""Converting the pandas objects in a scenario or a case to plain data."""

import re
from typing import Any

import pandas as pd

from marketsim.inputs.config.usual_names import usual_key
from marketsim.model.units.kinds import UNIT_KEYS

# The keys whose DataFrames are lists of entries, even if a column holds times.
_LISTS = ("units", "reservoirs", "events", "expect")
_TIME_TYPES = ("date", "datetime", "datetime64", "period")
_DATE = re.compile(r"\d{4}[-/]\d\d\b|\d\d?[-/. ]\w+[-/. ]\d{4}\b")


def from_pandas(value: Any, key: str) -> Any:
    """Convert a Series or a DataFrame that is given for `key`. Other values are unchanged.

    With times, or in place of a file's name, the result is a file reference that holds the table
    as CSV text, so that it is read, stored and sent to workers like any other setting. Any
    other DataFrame becomes one mapping for each row, without the empty cells.
    """
    if isinstance(value, dict) and isinstance(value.get("file"), pd.DataFrame):
        return value | {"file": _needed_columns(value["file"], value)}
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if (has_times := _has_time_index(value)) or key == "file":
        return {"csv": _as_csv(value, has_times)}
    if isinstance(value, pd.Series):
        return value
    if key not in _LISTS and any(_holds_times(pd.Index(own)) for _, own in value.items()):
        return {"csv": _as_csv(value, with_index=False)}
    table = value.reset_index() if value.index.name else value
    for column in table.columns if key in ("units", "reservoirs") else ():
        plain = re.sub(r"\W+", "_", str(column).lower()).strip("_")
        usual = plain if plain in UNIT_KEYS else usual_key(plain)
        if usual and usual not in table:
            table = table.rename(columns={column: usual})
    return [row.dropna().to_dict() for _, row in table.astype(object).iterrows()]


def _needed_columns(table: pd.DataFrame, reference: dict[str, Any]) -> pd.DataFrame:
    """Keep only a reference's column, so that many references to one table stay small."""
    column = reference.get("column")
    if not (isinstance(column, str) and column in table and _has_time_index(table)):
        return table
    others = table.drop(columns=column)
    is_plain = all(map(pd.api.types.is_float_dtype, others.dtypes))
    return (
        table[[column]] if is_plain and not reference.keys() & {"where", "time_column"} else table
    )


def _has_time_index(value: pd.Series | pd.DataFrame) -> bool:
    return any(_holds_times(value.index.get_level_values(k)) for k in range(value.index.nlevels))


def _holds_times(index: pd.Index) -> bool:
    if isinstance(index, pd.IntervalIndex):
        return _holds_times(index.left)
    if index.inferred_type == "string":
        return all(_DATE.match(str(label)) for label in index[:10])
    return index.inferred_type in _TIME_TYPES


def _as_csv(value: pd.Series | pd.DataFrame, with_index: bool) -> str:
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name if isinstance(value.name, str) else "value")
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in value.columns]
    table = value.set_axis(names, axis=1)
    table = table.astype(dict.fromkeys(table.select_dtypes(["bool", "boolean"]), float))
    if isinstance(index := table.index, pd.IntervalIndex):
        table = table.set_axis([f"{own.left} - {own.right}" for own in index])
    elif isinstance(index, pd.PeriodIndex) and re.match("W|[QYA]-(?!DEC)", index.freqstr):
        # Weeks and financial years are labelled in ways that do not show their first day.
        table = table.set_axis(index.start_time.rename(index.name))
    labels = [str(name or "time") for name in table.index.names]
    return str(table.to_csv(index=with_index, index_label=labels, lineterminator="\n"))
