"""A sweep's statistics: means over seeds, and paired differences from the first variant."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import stdtrit

from marketsim.model.arrays import Floats
from marketsim.results.run.tables import DECIMALS

CONFIDENCE = 0.95
# Smaller differences, in any metric's unit, are solver round-off even if every seed shows them.
_ROUND_OFF = 1e-3
SCHEMA = pa.schema(
    {
        "variant": pa.string(),
        "metric": pa.string(),
        "runs": pa.int64(),
        **dict.fromkeys(("mean", "low", "high"), pa.float64()),
        "pairs": pa.int64(),
        **dict.fromkeys(("difference", "difference_low", "difference_high"), pa.float64()),
        "verdict": pa.string(),
    }
)

Interval = tuple[float | None, float | None, float | None]  # the mean, and its two bounds


class Verdict(StrEnum):
    """How a variant compares with the baseline in one metric."""

    BASELINE = "baseline"  # the first variant
    HIGHER = "higher"
    LOWER = "lower"
    NOISE = "noise"  # the confidence interval of the difference includes zero
    IDENTICAL = "identical"  # on every seed
    TOO_FEW = "too few runs"  # to compute an interval


def statistics(runs: pd.DataFrame, metrics: Sequence[str]) -> pa.Table:
    """Return the statistics table, with a row for each variant and metric.

    Every variant must have a row in `runs` for each seed, with the seeds in the same order.
    """
    samples = {
        variant: own[list(metrics)].to_numpy(float).T
        for variant, own in runs.groupby("variant", sort=False)
    }
    first = next(iter(samples))
    rows = [
        (variant, metric, *_compare_with_baseline(values, None if variant == first else baseline))
        for variant, by_metric in samples.items()
        for metric, values, baseline in zip(metrics, by_metric, samples[first], strict=True)
    ]
    return pa.Table.from_pylist([dict(zip(SCHEMA.names, r, strict=True)) for r in rows], SCHEMA)


def interval(sample: Floats) -> Interval:
    """Return the mean and its Student's t confidence interval. One value gives no interval."""
    if len(sample) < 2:
        return _rounded(sample[0]) if len(sample) else None, None, None
    standard_error = sample.std(ddof=1) / np.sqrt(len(sample))
    mean, half_width = (
        sample.mean(),
        stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2) * standard_error,
    )
    return _rounded(mean), _rounded(mean - half_width), _rounded(mean + half_width)


def _compare_with_baseline(values: Floats, baseline: Floats | None) -> tuple[Any, ...]:
    """Return the cells of one row of statistics, from `runs` to `verdict`.

    Both arrays are indexed by seed, with NaN where a run failed or lacks the metric.
    """
    known = values[~np.isnan(values)]
    own = len(known), *interval(known)
    if baseline is None:
        return *own, 0, None, None, None, Verdict.BASELINE.value
    differences = (values - baseline)[~np.isnan(values - baseline)]
    difference, low, high = interval(differences)
    if low is None or high is None:
        verdict = Verdict.TOO_FEW
    elif np.abs(differences).max() < _ROUND_OFF:
        verdict = Verdict.IDENTICAL
    else:
        verdict = Verdict.HIGHER if low > 0 else Verdict.LOWER if high < 0 else Verdict.NOISE
    return *own, len(differences), difference, low, high, verdict.value


def _rounded(value: float) -> float:
    return round(float(value), DECIMALS) + 0.0
