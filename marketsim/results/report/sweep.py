"""The HTML report of a sweep."""

from pathlib import Path
from typing import NamedTuple

from marketsim.results.report.colours import INK, colours_of
from marketsim.results.report.intervals import Chart, chart
from marketsim.results.report.page import write_page
from marketsim.results.sweep import text
from marketsim.results.sweep.data import SweepTables

_MOST_VARIANTS, _MOST_RUNS_DRAWN, _MOST_FAILURES = 60, 600, 20


class MetricSection(NamedTuple):
    """One metric's section of the report."""

    key: str
    heading: str
    colour: str
    chart: Chart


def write_sweep_report(results: SweepTables, path: Path) -> None:
    """Write the report of a sweep to `path`."""
    summary, statistics = results.summary, results.statistics
    variants, metrics = list(summary["variants"])[:_MOST_VARIANTS], summary["metrics"]
    colours = colours_of(m.removeprefix("profit.") for m in metrics if m.startswith("profit."))
    runs = results.runs[results.runs.variant.isin(variants)]
    has_dots = len(runs) <= _MOST_RUNS_DRAWN

    def section(key: str) -> MetricSection:
        own = statistics[statistics.metric == key][: len(variants)]
        by_seed = runs[key].to_numpy(float).reshape(len(variants), -1)
        colour = colours.get(key.partition(".")[2], INK)
        heading = text.heading(key, summary["currency"])
        return MetricSection(
            key, heading, colour, chart(key, own, by_seed[:, : None if has_dots else 0])
        )

    headlines, failures = text.headline_metrics(results), text.failures(results)
    write_page(
        path,
        "sweep",
        None,
        title=text.title(results),
        summary=summary,
        variants=variants,
        has_dots=has_dots,
        comparisons=list(text.comparisons(results).items())[: _MOST_VARIANTS - 1],
        cautions=text.cautions(results),
        failures=failures[:_MOST_FAILURES],
        more_failures=len(failures[_MOST_FAILURES:]),
        headlines=[section(key) for key in headlines],
        others=[section(key) for key in metrics if key not in headlines],
    )
