"""The chart of one sweep metric: means and paired differences, with confidence intervals."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marketsim.results.sweep.statistics import Verdict
from marketsim.results.sweep.text import format_value, verdict_text

_LEAST_TICKS, _MARGIN = 2, 0.08


class Estimate(NamedTuple):
    """A mean and its confidence interval, as text and as positions in percent of the axis."""

    text: str
    bounds_text: str
    position: float | None
    bounds: list[float]  # empty if there is no interval
    seeds: list[float]


class Row(NamedTuple):
    """One variant's row of a chart."""

    variant: str
    mean: Estimate
    difference: Estimate | None  # None for the baseline
    verdict: str
    is_significant: bool


class Axis:
    """A horizontal axis that spans the given values, with a margin."""

    def __init__(self, values: Iterable[float]) -> None:
        known = [value for value in values if math.isfinite(value)] or [0.0]
        margin = _MARGIN * (max(known) - min(known)) or _MARGIN * abs(known[0]) or 1.0
        self._low, self._high = min(known) - margin, max(known) + margin

    def position(self, value: float) -> float:
        """Return the position of a value, in percent of the axis."""
        return round(100 * (value - self._low) / (self._high - self._low), 1)

    def ticks(self) -> list[tuple[float, str]]:
        """Return the position and label of a few round values, few enough to fit on a phone."""
        power = math.floor(math.log10(self._high - self._low))
        steps = ((n * 10.0**p, p) for p in (power, power - 1) for n in (5, 2, 1))
        for step, exponent in steps:
            counts = range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
            if len(counts) >= _LEAST_TICKS:
                decimals = max(-exponent, 0)
                return [(self.position(n * step), f"{n * step:z,.{decimals}f}") for n in counts]
        return []


class Chart(NamedTuple):
    """One metric's chart: a row for each variant, and the axes of means and differences."""

    rows: list[Row]
    means: Axis
    differences: Axis


def chart(metric: str, statistics: pd.DataFrame, by_seed: np.ndarray) -> Chart:
    """Lay out one metric's chart.

    `statistics` and `by_seed` each have a row per variant. `by_seed` holds the values of the
    individual runs to draw.
    """
    paired = by_seed - by_seed[0]
    own_columns = ["mean", "low", "high"]
    paired_columns = ["difference", "difference_low", "difference_high"]
    own, against = (statistics[c].to_numpy(float) for c in (own_columns, paired_columns))
    means = Axis([*own.ravel(), *by_seed.ravel()])
    differences = Axis([0.0, *against.ravel(), *paired.ravel()])
    rows = [
        Row(
            row.variant,
            _estimate(metric, means, own[k], by_seed[k]),
            _estimate(metric, differences, against[k], paired[k], signed=True) if k else None,
            verdict_text(row, statistics.iloc[0]),
            row.verdict in (Verdict.HIGHER, Verdict.LOWER),
        )
        for k, row in enumerate(statistics.itertuples())
    ]
    return Chart(rows, means, differences)


def _estimate(metric: str, axis: Axis, interval: Any, seeds: Any, signed: bool = False) -> Estimate:
    def positions(values: Iterable[float]) -> list[float]:
        return [axis.position(value) for value in values if math.isfinite(value)]

    text, low, high = (format_value(value, metric, signed) for value in interval)
    position = axis.position(interval[0]) if math.isfinite(interval[0]) else None
    bounds_text = f"{low} to {high}" if low != high else ""
    return Estimate(text, bounds_text, position, positions(interval[1:]), positions(seeds))
