"""Converting the pandas objects in a scenario or a case to plain data."""

import re
from typing import Any

import pandas as pd

from marketsim.inputs.config.usual_names import usual_key

_TIME_TYPES = ("date", "datetime", "datetime64", "period")
_DATE = re.compile(r"\d{4}[-/]\d\d\b|\d\d?[-/. ]\w+[-/. ]\d{4}\b")


def from_pandas(value: Any, key: str) -> Any:
    """Convert a Series or a DataFrame that is given for `key`. Other values are unchanged.

    With a time index, or in place of a file's name, the result is a file reference that holds the
    table as CSV text, so that it is read, stored and sent to workers like any other setting. Any
    other DataFrame becomes one mapping for each row, without the empty cells.
    """
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    levels = (value.index.get_level_values(k) for k in range(value.index.nlevels))
    if (has_times := any(map(_holds_times, levels))) or key == "file":
        return {"csv": _as_csv(value, has_times)}
    if isinstance(value, pd.Series):
        return value
    table = value.reset_index() if value.index.name else value
    for column in table.columns if key in ("units", "reservoirs") else ():
        if (usual := usual_key(str(column))) and usual not in table:
            table = table.rename(columns={column: usual})
    return [row.dropna().to_dict() for _, row in table.astype(object).iterrows()]


def _holds_times(index: pd.Index) -> bool:
    if index.inferred_type == "string":
        return all(_DATE.match(label) for label in index[:10])
    return index.inferred_type in _TIME_TYPES


def _as_csv(value: pd.Series | pd.DataFrame, with_index: bool) -> str:
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name if isinstance(value.name, str) else "value")
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in value.columns]
    table = value.set_axis(names, axis=1)
    table = table.astype(dict.fromkeys(table.select_dtypes(["bool", "boolean"]), float))
    if isinstance(index := table.index, pd.PeriodIndex) and index.freqstr[0] in "WQYA":
        table = table.set_axis(index.start_time.rename(index.name))
    labels = [str(name or "time") for name in table.index.names]
    return str(table.to_csv(index=with_index, index_label=labels, lineterminator="\n"))
