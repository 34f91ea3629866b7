"""A sweep's report."""

from pathlib import Path
from typing import NamedTuple

from marketsim.results.report.colours import INK, colours_of
from marketsim.results.report.intervals import Chart, chart
from marketsim.results.report.page import write_page
from marketsim.results.sweep import text as words
from marketsim.results.sweep.data import SweepTables

_MOST_VARIANTS, _MOST_RUNS_DRAWN, _MOST_FAILURES = 60, 600, 20


class Metric(NamedTuple):
    key: str
    heading: str
    colour: str
    chart: Chart


def write_sweep_report(results: SweepTables, path: Path) -> None:
    summary, statistics = results.summary, results.statistics
    variants, metrics = list(summary["variants"])[:_MOST_VARIANTS], summary["metrics"]
    colours = colours_of(m.removeprefix("profit.") for m in metrics if m.startswith("profit."))
    runs = results.runs[results.runs.variant.isin(variants)]
    has_dots = len(runs) <= _MOST_RUNS_DRAWN

    def drawn(key: str) -> Metric:
        own = statistics[statistics.metric == key][: len(variants)]
        by_seed = runs[key].to_numpy(float).reshape(len(variants), -1)
        colour = colours.get(key.partition(".")[2], INK)
        heading = words.heading(key, summary["currency"])
        return Metric(key, heading, colour, chart(key, own, by_seed[:, : None if has_dots else 0]))

    headlines, failures = words.headline_metrics(results), words.failures(results)
    write_page(
        path,
        "sweep",
        None,
        title=words.title(results),
        summary=summary,
        variants=variants,
        has_dots=has_dots,
        comparisons=list(words.comparisons(results).items())[: _MOST_VARIANTS - 1],
        cautions=words.cautions(results),
        failures=failures[:_MOST_FAILURES],
        more_failures=len(failures[_MOST_FAILURES:]),
        headlines=[drawn(key) for key in headlines],
        others=[drawn(key) for key in metrics if key not in headlines],
    )
