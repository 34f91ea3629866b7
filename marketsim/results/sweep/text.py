"""A sweep's findings in words, for the terminal and the report."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from marketsim.results.run.text import counted
from marketsim.results.sweep.data import SweepTables
from marketsim.results.sweep.statistics import Verdict
from marketsim.results.sweep.tables import FAILED

# Each metric's name in words and its unit, where ¤ stands for the currency.
_HEADLINES = {
    "profit": ("Profit", "¤"),
    "mean_day_ahead_price": ("Day-ahead price", "¤/MWh"),
    "production_cost": ("Production cost", "¤"),
    "balancing_cost": ("Balancing cost", "¤"),
    "consumer_cost": ("Cost to consumers", "¤"),
    "unserved_mwh": ("Unserved demand", "MWh"),
    "excess_cost_percent": ("Cost over the central planner's", "%"),
}
_OTHERS = {
    "markup": ("Mark-up", "share of cost"),
    "forecast_error": ("Forecast error", "¤/MWh"),
    "regret": ("Regret", "¤"),
    "hhi": ("Concentration", "HHI"),
    "genco_imbalance_charges": ("GENCOs' imbalance charges", "¤"),
}
_UNITS_BY_ENDING = {"mwh": "MWh", "percent": "%", "price": "¤/MWh", "cost": "¤", "revenue": "¤"}
# The measure that shows most directly what a strategy did.
_MEASURE_OF = {"bidder": "markup", "forecaster": "forecast_error", "scheduler": "regret"}
LOST_LOAD = (
    "Some demand went unserved. No cost here puts a price on it, and the cost to consumers can "
    "even fall, as GENCOs' imbalance charges go back to suppliers."
)


def title(results: SweepTables) -> str:
    summary = results.summary
    variants, seeds = (counted(len(summary[f"{noun}s"]), noun) for noun in ("variant", "seed"))
    return f"{summary['scenario']}: {variants} on {seeds}"


def label(metric: str) -> str:
    """`profit.north` is "Profit of north"."""
    key, _, genco = metric.partition(".")
    words = key.removesuffix("_mwh").removesuffix("_percent").replace("day_ahead", "day-ahead")
    name, _ = (_HEADLINES | _OTHERS).get(key, (words.replace("_", " ").capitalize(), ""))
    return f"{name} of {genco}" if genco else name


def unit(metric: str, currency: str) -> str:
    """Empty for a count."""
    key = metric.partition(".")[0]
    by_ending = _UNITS_BY_ENDING.get(key.rpartition("_")[2], "")
    return (_HEADLINES | _OTHERS).get(key, ("", by_ending))[1].replace("¤", currency)


def heading(metric: str, currency: str) -> str:
    """Its label, with its unit if it has one."""
    return f"{label(metric)} ({unit(metric, currency)})".removesuffix(" ()")


def headlines(metrics: Sequence[str], changed: Iterable[str]) -> list[str]:
    """Those to show first, given the dotted keys that differ.

    A GENCO whose own keys differ leads, with the measure of any strategy that it changed.
    """
    leading = []
    for section, genco, role, *_ in ([*key.split("."), "", ""] for key in changed):
        for key in ("profit", _MEASURE_OF.get(role)) if section == "gencos" else ():
            leading += [m for m in metrics if m.partition(".")[0] == key and genco == "*"]
            leading += [m for m in metrics if m == f"{key}.{genco}"]
    usual = [m for key in _HEADLINES for m in metrics if m.partition(".")[0] == key]
    return list(dict.fromkeys([*leading, *usual]))


def headline_metrics(results: SweepTables) -> list[str]:
    return headlines(results.summary["metrics"], results.summary["vary"])


def figure(value: float | None, metric: str, signed: bool = False) -> str:
    """To the digits that matter, but a small figure never looks like zero."""
    if value is None or math.isnan(value):
        return "-"
    sign = "+" if signed and value else ""
    is_whole = (abs(value) >= 100 or value == round(value)) and unit(metric, "") != "/MWh"
    decimals = 0 if is_whole or not value else 3 if metric.startswith("markup.") else 2
    if value and not round(value, decimals):
        return f"{value:{sign}.6f}".rstrip("0")
    return f"{value:{sign}z,.{decimals}f}"


def verdict(row: Any, first: Any) -> str:
    """Of a row of the statistics, given the first variant's."""
    said = {
        Verdict.BASELINE: "",
        Verdict.NOISE: "cannot be told from noise",
        Verdict.TOO_FEW: "too few runs to tell",
    }.get(row.verdict, row.verdict)
    return said + shared_seeds(row, first)


def shared_seeds(row: Any, first: Any) -> str:
    """Where runs are missing, the paired difference is not that of the two means."""
    seeds = max(row.runs, first.runs)
    return f", on {row.pairs} of {seeds} seeds" * (0 < row.pairs < seeds)


def comparisons(results: SweepTables) -> dict[str, list[str]]:
    """A few sentences for each variant after the first, on the headline metrics."""
    statistics, shown = results.statistics, headline_metrics(results)
    found = {}
    for variant in list(results.summary["variants"])[1:]:
        own = statistics[statistics.variant == variant].set_index("metric", drop=False)
        if not own.pairs.any():
            found[variant] = ["No seed has a finished run of both, so they cannot be compared."]
        elif (own.verdict[own.pairs > 0] == Verdict.IDENTICAL).all():
            found[variant] = ["They are identical, in every metric and on every seed."]
        else:
            rows = list(own.loc[shown].itertuples())
            found[variant] = _differences(rows, results.summary["currency"])
    return found


def findings(results: SweepTables) -> list[str]:
    """The comparisons, each as a paragraph."""
    first = next(iter(results.summary["variants"]))
    return [
        f"{variant} against {first}: {' '.join(sentences)}"
        for variant, sentences in comparisons(results).items()
    ]


def cautions(results: SweepTables) -> list[str]:
    """What a reader must know before trusting the findings."""
    runs, statistics, lines = results.runs, results.statistics, []
    if failed := int((runs.status == FAILED).sum()):
        lines.append(
            f"{failed:,} of {counted(len(runs), 'run')} failed. Means leave them out, and "
            "differences use only the seeds on which both variants finished."
        )
    if len(results.summary["seeds"]) == 1:
        lines.append("One seed gives no interval, so a difference may be chance. Run more seeds.")
    if "unserved_mwh" in runs and (runs.unserved_mwh > 0).any():
        lines.append(LOST_LOAD)
    tested = int(statistics.verdict.isin([Verdict.HIGHER, Verdict.LOWER, Verdict.NOISE]).sum())
    if tested > 1:
        lines.append(
            f"{tested:,} differences were tested, each at 95%. Where nothing really differs, about "
            "1 in 20 still passes by chance, so choose your metric before you look."
        )
    return lines


def failures(results: SweepTables) -> list[str]:
    """Each error once for a variant, with the seeds that met it."""
    failed, lines = results.runs[results.runs.status == FAILED], []
    for (variant, error), own in failed.groupby(["variant", "error"], sort=False):
        seeds = ", ".join(map(str, own.seed[:10])) + ", ..." * (len(own) > 10)
        lines.append(f"{variant}, seed{'s' * (len(own) > 1)} {seeds}: {error}")
    return lines


def _differences(rows: Sequence[Any], currency: str) -> list[str]:
    def named(*verdicts: Verdict) -> list[str]:
        return [_within_a_sentence(label(r.metric)) for r in rows if r.verdict in verdicts]

    sentences = []
    for row in (row for row in rows if row.verdict in (Verdict.HIGHER, Verdict.LOWER)):
        size, low, high = (
            figure(value, row.metric)
            for value in (
                abs(row.difference),
                *sorted(map(abs, (row.difference_low, row.difference_high))),
            )
        )
        measure = unit(row.metric, currency).replace("%", "points").replace("share of cost", "")
        amount = f"{size} {measure}".strip()
        bounds = f" ({low} to {high})" * (low != high)
        sentences.append(f"{label(row.metric)} is {row.verdict} by {amount}{bounds}.")
    for names, opening in (
        (named(Verdict.NOISE), "The difference cannot be told from noise in"),
        (named(Verdict.TOO_FEW), "There are too few runs to judge"),
        (named(Verdict.IDENTICAL), "Nothing changes in"),
    ):
        if names:
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            sentences.append(f"{opening} {listed}.")
    return sentences


def _within_a_sentence(name: str) -> str:
    return name[0].lower() + name[1:]
