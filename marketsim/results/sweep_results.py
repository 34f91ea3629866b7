"""The public results of a sweep, and the functions that build them from finished runs."""

from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from marketsim.model.errors import InputError
from marketsim.results.run.folder import (
    REPORT,
    SWEEP,
    conformed,
    is_run,
    is_sweep,
    read_json,
    read_parquet,
)
from marketsim.results.run.text import counted
from marketsim.results.sweep.data import SweepTables
from marketsim.results.sweep.folder import RUNS_PARQUET, SweepWriter
from marketsim.results.sweep.tables import FORMAT, Row, runs_schema, runs_table

_SUMMARY_KEYS = {
    **dict.fromkeys(("scenario", "currency"), str),
    **dict.fromkeys(("versions", "vary", "variants"), dict),
    **dict.fromkeys(("seeds", "metrics"), list),
}


class SweepResults(SweepTables):
    """The results of a sweep, as returned by `marketsim.sweep` or `SweepResults.open`.

    A variant is one combination of the varied values. Every variant is run on the same seeds, and
    is compared seed by seed with the first variant, which is the baseline.

    Attributes:
        summary: What was run, as in `sweep.json`: the `scenario` name, the `currency`, the varied
            keys (`vary`), the `variants`, the `seeds` and the names of the `metrics`.
        runs: A DataFrame with one row per run: its `variant`, the value of each varied key, its
            `seed`, its `status` (`ok` or `failed`), any `error`, and a column for each metric.
        statistics: A DataFrame with one row per `variant` and `metric`. `mean`, `low` and `high`
            are the mean over `runs` seeds and its 95% confidence interval. `difference`,
            `difference_low` and `difference_high` are the same for the paired difference from the
            baseline, over `pairs` seeds. `verdict` is `baseline`, `higher`, `lower`, `noise`,
            `identical` or `too few runs`.

    Example:
        ```python
        study = marketsim.SweepResults.open("results/ieee9-sweep")
        print(study.statistics.query("metric == 'profit.north'"))
        ```
    """

    def __repr__(self) -> str:
        variants, seeds = (counted(len(self.summary[f"{n}s"]), n) for n in ("variant", "seed"))
        return f"<SweepResults of {self.summary['scenario']}: {variants} on {seeds}>"

    @classmethod
    def open(cls, folder: str | Path) -> "SweepResults":
        """Open the folder of a finished sweep.

        Args:
            folder: A folder written by `marketsim sweep`, `marketsim.sweep` or `SweepResults.save`.

        Returns:
            The results. The runs are read from `runs.parquet` and the statistics are computed
                again, so edits to the CSV files have no effect.

        Raises:
            InputError: The folder does not hold a finished sweep in a format that this release
                reads.
        """
        summary = _read_summary(folder := Path(folder))
        if not (folder / RUNS_PARQUET).is_file():
            raise InputError(
                f"{folder / RUNS_PARQUET}: no such file; the sweep's runs are read from it"
            )
        stored = read_parquet(folder / RUNS_PARQUET)
        runs = conformed(stored, runs_schema(summary), folder / RUNS_PARQUET)
        # Another tool may have sorted the JSON keys, so take their order from the runs table.
        summary["vary"] = _in_order(summary["vary"], stored.column_names)
        summary["variants"] = _in_order(summary["variants"], runs["variant"].to_pylist())
        runs = runs.select(runs_schema(summary).names)
        found = zip(runs["variant"].to_pylist(), runs["seed"].to_pylist(), strict=True)
        if list(found) != list(product(summary["variants"], summary["seeds"])):
            raise InputError(
                f"{folder / SWEEP}: its variants and seeds do not match {RUNS_PARQUET}"
            )
        return cls(summary, runs)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> None:
        """Write a sweep folder.

        The tables are written as the sweep produced them. Changes made to the DataFrames are not
        saved.

        Args:
            folder: The folder to write. It is created if it does not exist.
            report: Whether to write `report.html` too.
            force: Whether to replace a sweep that is already in the folder.

        Raises:
            InputError: The folder is in use, is not empty and was not written by marketsim, holds a
                single run, or holds a sweep and `force` is false.
        """
        with SweepWriter(Path(folder), force) as writer:
            writer.begin(self.summary, rows_of(self))
            write_finished(self, writer, report)


def results_from_rows(description: Mapping[str, Any], rows: Iterable[Row]) -> SweepResults:
    """Build a sweep's results from its description and a row for every run, in any order."""
    by_run = {(row.variant, row.seed): row for row in rows}
    ordered = [by_run[v, seed] for v in description["variants"] for seed in description["seeds"]]
    metrics = list(dict.fromkeys(metric for row in ordered for metric in row.metrics))
    summary = {**description, "metrics": metrics}
    return SweepResults(summary, runs_table(summary, ordered))


def rows_of(results: SweepResults) -> list[Row]:
    """Return a row for each run of a sweep. This is the inverse of `results_from_rows`."""
    metrics = results.summary["metrics"]
    return [
        Row(run["variant"], run["seed"], run["error"], {metric: run[metric] for metric in metrics})
        for run in results._tables["runs"].to_pylist()
    ]


def write_finished(results: SweepResults, writer: SweepWriter, report: bool) -> None:
    """Write a finished sweep's tables and summary, and its report if `report` is true."""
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
        raise InputError(f"{folder}: this folder holds a single run, not a sweep")
    if not path.is_file():
        unfinished = "the sweep did not finish; continue it with `sweep --resume`"
        raise InputError(f"{folder}: {unfinished if is_sweep(folder) else 'no sweep is here'}")
    summary = read_json(path)
    if (found := summary.get("format")) != FORMAT:
        raise InputError(f"{path}: its format is {found!r}; this marketsim reads {FORMAT}")
    for key, kind in _SUMMARY_KEYS.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{path}: '{key}' is missing or has the wrong type")
    return summary
