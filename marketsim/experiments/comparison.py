"""Finished runs, or finished sweeps, side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marketsim.engine.checkpoint import fingerprint
from marketsim.experiments.sweep.plan import SUMMING_UP, settings_of
from marketsim.model.errors import InputError
from marketsim.results.run.folder import read_header
from marketsim.results.run.tables import DECIMALS
from marketsim.results.sweep.tables import metrics_of
from marketsim.results.sweep_results import SweepResults, results_of, rows_of

# Where one of these differs, so does the world that the strategies met.
_CONDITIONS = {
    "seed": "the seeds differ, so some of any difference is chance",
    "start": "the first days differ",
    "days": "the numbers of days differ, so totals cannot be compared",
    "timezone": "the time zones differ",
    "currency": "the currencies differ, and nothing is converted",
    "demand": "the settings of demand differ",
}


def compare_runs(folders: Sequence[Path]) -> dict[str, Any]:
    """Every list in it has an item for each folder, and differences are from the first."""
    if len(folders) < 2:
        read_header(folders[0])
        raise InputError("give two or more results folders, or a sweep's")
    summaries, settings, _ = zip(*map(read_header, folders), strict=True)
    figures = [metrics_of(summary) for summary in summaries]
    metrics = {name: [own.get(name) for own in figures] for own in figures for name in own}
    differing = _differing([_keys(*pair) for pair in zip(folders, settings, strict=True)])
    cautions = _cautions(differing, summaries)
    if len(set(metrics.get("demand_mwh", ()))) > 1 and not cautions:
        cautions.append("not like for like: demand differs")
    return {
        "folders": [str(folder) for folder in folders],
        "currency": [summary.get("currency", "") for summary in summaries],
        "settings": differing,
        "metrics": metrics,
        "differences": {name: _from_the_first(values) for name, values in metrics.items()},
        "warnings": cautions,
    }


def compare_sweeps(folders: Sequence[Path]) -> tuple[SweepResults, dict[str, Any]]:
    """As one sweep of all their variants, on the seeds that they share."""
    sweeps = [SweepResults.open(folder) for folder in folders]
    summaries = [sweep.summary for sweep in sweeps]
    seeds = sorted(set.intersection(*(set(summary["seeds"]) for summary in summaries)))
    if not seeds:
        raise InputError("these sweeps share no seed, so their runs cannot be paired")
    rows, settings, vary = [], dict[str, dict[str, str]](), dict[str, list[Any]]()
    variants: dict[str, Any] = {}
    for k, (folder, sweep) in enumerate(zip(folders, sweeps, strict=True)):
        again = f" (#{folders[: k + 1].count(folder)})" * (folder in folders[:k])
        prefix = f"{folder}{again}: " * (len(folders) > 1)
        rows += [row._replace(variant=prefix + row.variant) for row in rows_of(sweep)]
        try:
            settings |= {
                prefix + v: settings_of(sweep.summary, v) for v in sweep.summary["variants"]
            }
        except (LookupError, TypeError):
            raise InputError(f"{folder}: its settings are not as marketsim writes them") from None
        variants |= {prefix + name: values for name, values in sweep.summary["variants"].items()}
        for key, values in sweep.summary["vary"].items():
            vary[key] = vary.get(key, []) + [v for v in values if v not in vary.get(key, [])]
    differing = _differing(list(settings.values()))
    # Runs are paired by seed, wherever each sweep's seeds began.
    differing = {k: v for k, v in differing.items() if k not in ("seed", *SUMMING_UP)}
    cautions = _cautions(differing, summaries)
    if any(summary["seeds"] != seeds for summary in summaries):
        cautions.append(f"only the seeds that all share are used: {seeds[0]} to {seeds[-1]}")
    joined = summaries[0] | {
        "scenario": ", ".join(dict.fromkeys(summary["scenario"] for summary in summaries)),
        "currency": " or ".join(dict.fromkeys(summary["currency"] for summary in summaries)),
        "vary": vary,
        "variants": variants,
        "seeds": seeds,
    }
    notes = {"folders": list(map(str, folders)), "settings": differing, "warnings": cautions}
    return results_of(joined, rows), notes


def _keys(folder: Path, settings: dict[str, Any]) -> dict[str, str]:
    try:
        return fingerprint(settings)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{folder}: its scenario.yaml is not as marketsim writes it") from None


def _differing(settings: Sequence[Mapping[str, str]]) -> dict[str, list[str | None]]:
    values = {key: [other.get(key) for other in settings] for own in settings for key in own}
    return {
        key: [value and value.removeprefix('"').removesuffix('"') for value in each]
        for key, each in values.items()
        # Against an empty list, the other's items have rows of their own.
        if len(set(each)) > 1 and not set(each) <= {None, "[]", "{}"}
    }


def _cautions(differing: Mapping[str, Any], summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    sections = {key.partition(".")[0] for key in differing}
    causes = [cause for key, cause in _CONDITIONS.items() if key in sections]
    if any(summary.get("versions") != summaries[0].get("versions") for summary in summaries):
        causes.append("they were made with different versions of marketsim or its libraries")
    return [f"not like for like: {cause}" for cause in causes]


def _from_the_first(values: Sequence[float | None]) -> list[float | None]:
    first = values[0]
    return [None if first is None or v is None else round(v - first, DECIMALS) for v in values]
