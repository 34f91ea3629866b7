"""Comparison of finished runs, or of finished sweeps, for `marketsim compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marketsim.engine.checkpoint import fingerprint
from marketsim.experiments.sweep.plan import HASHED_SETTINGS, settings_of
from marketsim.model.errors import InputError
from marketsim.results.run.folder import read_header
from marketsim.results.run.tables import DECIMALS
from marketsim.results.sweep.tables import metrics_of
from marketsim.results.sweep_results import SweepResults, results_from_rows, rows_of

# If one of these settings differs, the strategies did not face the same conditions.
_CONDITIONS = {
    "seed": "the seeds differ, so part of any difference is due to chance",
    "start": "the start dates differ",
    "days": "the numbers of days differ, so totals cannot be compared",
    "timezone": "the time zones differ",
    "currency": "the currencies differ, and nothing is converted",
    "demand": "the demand settings differ",
}


def compare_runs(folders: Sequence[Path]) -> dict[str, Any]:
    """Return the settings that differ between runs, their metrics, and any warnings.

    Each list of values has an item for each folder. Differences are taken from the first folder.
    """
    if len(folders) < 2:
        read_header(folders[0])
        raise InputError("give two or more results folders, or the folder of a sweep")
    summaries, settings, _ = zip(*map(read_header, folders), strict=True)
    run_metrics = [metrics_of(summary) for summary in summaries]
    metrics = {name: [own.get(name) for own in run_metrics] for own in run_metrics for name in own}
    differing = _differing([_flat_settings(*pair) for pair in zip(folders, settings, strict=True)])
    cautions = _cautions(differing, summaries)
    if len(set(metrics.get("demand_mwh", ()))) > 1 and not cautions:
        cautions.append("not like for like: demand differs")
    return {
        "folders": [str(folder) for folder in folders],
        "currency": [summary.get("currency", "") for summary in summaries],
        "settings": differing,
        "metrics": metrics,
        "differences": {name: _differences_from_first(values) for name, values in metrics.items()},
        "warnings": cautions,
    }


def compare_sweeps(folders: Sequence[Path]) -> tuple[SweepResults, dict[str, Any]]:
    """Join sweeps into one sweep of all their variants, on the seeds that they share.

    Returns the joined sweep, and a mapping with the settings that differ and any warnings.
    """
    sweeps = [SweepResults.open(folder) for folder in folders]
    summaries = [sweep.summary for sweep in sweeps]
    seeds = sorted(set.intersection(*(set(summary["seeds"]) for summary in summaries)))
    if not seeds:
        raise InputError("these sweeps share no seed, so their runs cannot be paired")
    rows, settings, vary = [], dict[str, dict[str, str]](), dict[str, list[Any]]()
    variants: dict[str, Any] = {}
    for k, (folder, sweep) in enumerate(zip(folders, sweeps, strict=True)):
        repeat = f" (#{folders[: k + 1].count(folder)})" * (folder in folders[:k])
        prefix = f"{folder}{repeat}: " * (len(folders) > 1)
        rows += [row._replace(variant=prefix + row.variant) for row in rows_of(sweep)]
        try:
            settings |= {
                prefix + v: settings_of(sweep.summary, v) for v in sweep.summary["variants"]
            }
        except (LookupError, TypeError):
            raise InputError(f"{folder}: the settings in sweep.json are damaged") from None
        variants |= {prefix + name: values for name, values in sweep.summary["variants"].items()}
        for key, values in sweep.summary["vary"].items():
            vary[key] = vary.get(key, []) + [v for v in values if v not in vary.get(key, [])]
    differing = _differing(list(settings.values()))
    # Runs are paired by seed, so a different first seed is not a difference in settings.
    differing = {k: v for k, v in differing.items() if k not in ("seed", *HASHED_SETTINGS)}
    cautions = _cautions(differing, summaries)
    if any(summary["seeds"] != seeds for summary in summaries):
        cautions.append(f"only the seeds common to all sweeps are used: {seeds[0]} to {seeds[-1]}")
    joined = summaries[0] | {
        "scenario": ", ".join(dict.fromkeys(summary["scenario"] for summary in summaries)),
        "currency": " or ".join(dict.fromkeys(summary["currency"] for summary in summaries)),
        "vary": vary,
        "variants": variants,
        "seeds": seeds,
    }
    notes = {"folders": list(map(str, folders)), "settings": differing, "warnings": cautions}
    return results_from_rows(joined, rows), notes


def _flat_settings(folder: Path, settings: dict[str, Any]) -> dict[str, str]:
    try:
        return fingerprint(settings)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{folder}: its scenario.yaml is damaged") from None


def _differing(settings: Sequence[Mapping[str, str]]) -> dict[str, list[str | None]]:
    """Return the keys whose values differ between the settings, each with all its values."""
    values = {key: [other.get(key) for other in settings] for own in settings for key in own}
    return {
        key: [value and value.removeprefix('"').removesuffix('"') for value in each]
        for key, each in values.items()
        # An empty list needs no row, because each item of the other run's list has its own.
        if len(set(each)) > 1 and not set(each) <= {None, "[]", "{}"}
    }


def _cautions(differing: Mapping[str, Any], summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    sections = {key.partition(".")[0] for key in differing}
    causes = [cause for key, cause in _CONDITIONS.items() if key in sections]
    if any(summary.get("versions") != summaries[0].get("versions") for summary in summaries):
        causes.append("the results come from different versions of marketsim or its libraries")
    return [f"not like for like: {cause}" for cause in causes]


def _differences_from_first(values: Sequence[float | None]) -> list[float | None]:
    first = values[0]
    return [None if first is None or v is None else round(v - first, DECIMALS) for v in values]
