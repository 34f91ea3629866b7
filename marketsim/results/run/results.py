"""The results of a run, in memory or in a folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from marketsim.results.run.folder import REPORT, TableFormat, read_header, read_table
from marketsim.results.run.tables import SCHEMAS
from marketsim.results.run.writer import FolderWriter


class _Table:
    """A table as a DataFrame, read when it is first used."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: "Results | None", owner: type) -> pd.DataFrame:
        if results is None:
            return self
        table = results._read(self._name)
        frame = results.__dict__[self._name] = table.to_pandas(coerce_temporal_nanoseconds=True)
        return frame


class Results:
    """`summary` holds the metrics, `scenario` the settings, and each table is a DataFrame."""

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

    def __init__(
        self,
        summary: dict[str, Any],
        scenario: dict[str, Any],
        grid: dict[str, Any],
        read: Callable[[str], pa.Table],
    ) -> None:
        """Use `marketsim.run` or `Results.open`."""
        self.summary, self.scenario, self._grid, self._read = summary, scenario, grid, read

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Results of {summary['scenario']}: {summary['days']} days from {summary['start']}>"

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        return cls(*read_header(Path(folder)), partial(read_table, Path(folder).absolute()))

    def save(
        self,
        folder: str | Path,
        format: TableFormat = "csv",
        *,
        report: bool = True,
        force: bool = False,
    ) -> None:
        """Write a results folder, with the tables as the run made them."""
        from marketsim.results.report import write_report

        tables = {name: self._read(name) for name in SCHEMAS}
        self._read = tables.__getitem__  # the folder that they came from may be this one
        with FolderWriter(Path(folder), format, force) as writer:
            writer.begin(self.scenario, self._grid)
            writer.append(tables)
            writer.finish(self.summary)
        if report:
            write_report(self, Path(folder) / REPORT)

    def audit(self) -> list[str]:
        """Every breach of a physical or money rule in the tables. Empty if they pass."""
        from marketsim.results.audit import audit

        return [str(finding) for finding in audit(self)]

    def network_at(self, start: Any) -> Any:
        """A pandapower net as it was delivered in the period that begins at `start` (UTC)."""
        from marketsim.results.run.network import delivered_net

        return delivered_net(self, self._grid, start)
