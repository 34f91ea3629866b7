"""The data of one run, as the metrics, the audit and the report read it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import pyarrow as pa


class _Table:
    """An attribute that reads its table on first use, and then keeps the DataFrame."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "RunTables | None", owner: type) -> pd.DataFrame:
        if run is None:
            return self
        table = run._read(self._name)
        frame = run.__dict__[self._name] = table.to_pandas(coerce_temporal_nanoseconds=True)
        return frame


class RunTables:
    """A run's summary, scenario, grid and tables. The public `Results` describes each table."""

    summary: dict[str, Any]
    scenario: dict[str, Any]
    periods = _Table()
    units = _Table()
    dispatch = _Table()
    positions = _Table()
    acceptances = _Table()
    ledger = _Table()
    flows = _Table()
    buses = _Table()
    solves = _Table()
    convergence = _Table()
    notices = _Table()
    trades = _Table()
    prices = _Table()
    orders = _Table()

    def __init__(
        self,
        summary: dict[str, Any],
        scenario: dict[str, Any],
        grid: dict[str, Any],
        read: Callable[[str], pa.Table],
    ) -> None:
        # `read` returns the Arrow table of a given name, from memory or from a folder.
        self.summary, self.scenario, self._grid, self._read = summary, scenario, grid, read
