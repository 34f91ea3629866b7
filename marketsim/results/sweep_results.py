"""The results of a sweep, in memory or in a folder."""

from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pyarrow.parquet

from marketsim.model.errors import InputError
from marketsim.results.run.folder import REPORT, SWEEP, is_run, is_sweep, read_json, read_table
from marketsim.results.run.text import counted
from marketsim.results.sweep.data import SweepTables
from marketsim.results.sweep.folder import RECORD, SweepWriter
from marketsim.results.sweep.tables import FORMAT, Row, runs_schema, runs_table

_SUMMARY_KEYS = {
    **dict.fromkeys(("scenario", "currency"), str),
    **dict.fromkeys(("versions", "vary", "variants"), dict),
    **dict.fromkeys(("seeds", "metrics"), list),
}


class SweepResults(SweepTables):
    """The results of a sweep, as returned by `marketsim.sweep` or `SweepResults.open`."""

    def __repr__(self) -> str:
        variants, seeds = (counted(len(self.summary[f"{n}s"]), n) for n in ("variant", "seed"))
        return f"<SweepResults of {self.summary['scenario']}: {variants} on {seeds}>"

    @classmethod
    def open(cls, folder: str | Path) -> "SweepResults":
        summary = _read_summary(folder := Path(folder))
        if not (folder / RECORD).is_file():
            raise InputError(f"{folder / RECORD}: no such file, and the runs are read from it")
        runs = read_table(folder, "runs", runs_schema(summary))
        # A JSON object's order counts for nothing, and a tool may have sorted it.
        columns = pyarrow.parquet.read_schema(folder / RECORD).names
        summary["vary"] = _in_order(summary["vary"], columns)
        summary["variants"] = _in_order(summary["variants"], runs["variant"].to_pylist())
        runs = runs.select(runs_schema(summary).names)
        found = zip(runs["variant"].to_pylist(), runs["seed"].to_pylist(), strict=True)
        if list(found) != list(product(summary["variants"], summary["seeds"])):
            raise InputError(f"{folder / SWEEP}: its variants and seeds are not those of {RECORD}")
        return cls(summary, runs)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> None:
        """Write a sweep's folder, with the tables as the sweep made them."""
        with SweepWriter(Path(folder), force) as writer:
            writer.begin(self.summary, rows_of(self))
            finish(self, writer, report)


def results_of(description: Mapping[str, Any], rows: Iterable[Row]) -> SweepResults:
    """From what `sweep_tables.describe` gave, and a row for every run, in any order."""
    by_run = {(row.variant, row.seed): row for row in rows}
    ordered = [by_run[v, seed] for v in description["variants"] for seed in description["seeds"]]
    metrics = list(dict.fromkeys(metric for row in ordered for metric in row.metrics))
    summary = {**description, "metrics": metrics}
    return SweepResults(summary, runs_table(summary, ordered))


def rows_of(results: SweepResults) -> list[Row]:
    metrics = results.summary["metrics"]
    return [
        Row(run["variant"], run["seed"], run["error"], {metric: run[metric] for metric in metrics})
        for run in results._tables["runs"].to_pylist()
    ]


def finish(results: SweepResults, writer: SweepWriter, report: bool) -> None:
    writer.finish(results.summary, results._tables)
    if report:
        from marketsim.results.report import write_sweep_report

        write_sweep_report(results, writer.folder / REPORT)


def _in_order(items: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: items[key] for key in keys if key in items} | items


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SWEEP
    if not folder.exists():
        raise InputError(f"{folder}: no such folder")
    if is_run(folder):
        raise InputError(f"{folder}: it holds a single run, not a sweep")
    if not path.is_file():
        unfinished = "its sweep did not finish; go on with `sweep --resume`"
        raise InputError(f"{folder}: {unfinished if is_sweep(folder) else 'it holds no sweep'}")
    summary = read_json(path)
    if (found := summary.get("format")) != FORMAT:
        raise InputError(f"{path}: its format is {found!r}; this marketsim reads {FORMAT}")
    for key, kind in _SUMMARY_KEYS.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{path}: '{key}' is missing, or is not as marketsim writes it")
    return summary
