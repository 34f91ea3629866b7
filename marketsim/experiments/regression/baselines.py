"""Regression baselines: a run's main metrics by period, stored beside its scenario file."""

import csv
import io
from datetime import datetime
from pathlib import Path

import pandas as pd

from marketsim.inputs.scenario.keys import Tolerance
from marketsim.inputs.tables.table import Table
from marketsim.results.run import metrics
from marketsim.results.run.resaved import instants
from marketsim.results.run.writer import write_whole
from marketsim.results.run_results import Results

_METRICS = (
    "demand_mw losses_mw unserved_mw spilled_mw day_ahead_price system_buy_price system_sell_price "
    "balancing_cost"
)
_DECIMALS = 3


def path_for(scenario: Path) -> Path:
    """Return the path of a scenario file's baseline."""
    return scenario.with_suffix(".baseline.csv")


def store(results: Results, path: Path) -> None:
    """Write a run's metrics as the baseline at `path`."""
    actual, text = _metrics_by_period(results), io.StringIO()
    rows = (
        [start, *(f"{value:z.12g}" for value in values)]
        for start, *values in actual.round(_DECIMALS).itertuples()
    )
    csv.writer(text, lineterminator="\n").writerows([["start", *actual.columns], *rows])
    write_whole(path, text.getvalue().encode())


def first_difference(results: Results, path: Path, tolerance: Tolerance) -> str | None:
    """Describe the first row that differs from the baseline by more than the tolerance, if any."""
    actual = _metrics_by_period(results)
    table = Table.read(path, ["start", *actual.columns])
    found = {name: table.find(name) for name in ("start", *actual.columns)}
    # A column of notes does no harm, but one that names a metric must be the run's too.
    others = [cell for k, cell in enumerate(table.header.cells) if k not in found.values()]
    changed = [name for name in others if metrics.split(name)[0] in metrics.METRICS]
    if changed := sorted([*changed, *(name for name, k in found.items() if k is None)]):
        return f"{path.name}: the run and the baseline do not both have {', '.join(changed[:5])}"
    start_at, *columns = (table.column(name) for name in ("start", *actual.columns))
    starts = instants(table, start_at, results.periods.start[0].date())
    for row, stored, (start, *values) in zip(table.rows, starts, actual.itertuples(), strict=False):
        place = f"{path.name}, line {row.line}"
        if stored != datetime.fromisoformat(start):
            return f"{place}: this period starts at {row.cells[start_at]}, and the run's at {start}"
        wrong = [
            f"{name} was {was:,.10g}, and is {round(value, _DECIMALS):z,.10g}"
            for name, value, was in zip(
                actual.columns, values, (table.number(row, k) for k in columns), strict=True
            )
            if not abs(round(value, _DECIMALS) - was)
            <= tolerance.absolute + tolerance.relative * abs(was)
        ]
        if wrong:
            more = f"; and {len(wrong) - 4} more" * (len(wrong) > 4)
            return f"{place} ({start}): {'; '.join(wrong[:4])}{more}"
    if len(table.rows) != len(actual):
        return f"{path.name} has {len(table.rows)} periods, and the run has {len(actual)}"
    return None


def _metrics_by_period(results: Results) -> pd.DataFrame:
    names = [
        *_METRICS.split(),
        *(f"profit.{genco}" for genco in results.scenario["gencos"]),
        *(f"output_mw.{unit}" for unit in results.units.name),
    ]
    actual = pd.DataFrame({name: metrics.by_period(results, name) for name in names})
    return actual.set_axis(actual.index.strftime("%Y-%m-%dT%H:%MZ"))
