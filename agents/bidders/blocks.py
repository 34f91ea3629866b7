"""Blocks for a unit in the periods that its plan leaves idle."""

from collections.abc import Iterator

import numpy as np

from marketsim.model.arrays import Floats, stretches
from marketsim.model.orders import Block
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan

from . import costs

_DEMAND_LEVELS = 12
_HEADROOM_STEPS = 2


def idle_blocks(view: GencoView, plan: Plan, i: int) -> Iterator[Block]:
    """Alternatives of several lengths, so that one start is not charged many times over."""
    unit, fleet, on = view.units[i], plan.fleet, plan.schedule.on[i]
    if costs.is_free_to_run(unit):
        return
    off_h = costs.hours_off_before(on, fleet.state.hours[i])
    idle = (~on & ~fleet.must_off[i])[: view.day.periods]
    spans = set()
    for gap in stretches(idle):
        for first, end in _busy_spans(view.demand_forecast_mw[: view.day.periods], gap):
            if off_h[first] > 0 and not on[end]:
                first, end = _lengthened(first, end, int(fleet.limits.min_up[i]), gap)
            spans.add((first, end))
    mw = np.minimum(unit.least_mw, fleet.usable_mw[i])
    edges_mw, marginal = costs.steps(unit, mw, fleet.usable_mw[i], _HEADROOM_STEPS)
    per_h, headroom_mw = unit.costs_per_h(mw), np.diff(edges_mw)
    for first, end in sorted(spans):
        # A block that lengthens a planned run needs no start of its own.
        joins_a_run = off_h[first] == 0 or on[end]
        start = 0.0 if joins_a_run else unit.cost_to_start(off_h[first]) + unit.stop_cost
        t = slice(first, end)
        price = (per_h[t].sum() + start / PERIOD_H) / mw[t].sum()
        yield Block(unit.name, first, mw[t], price, headroom_mw[t], marginal[t])


def _busy_spans(demand_mw: Floats, gap: tuple[int, int]) -> set[tuple[int, int]]:
    """Within a gap, the stretches where forecast demand is above each of several levels."""
    levels_mw = np.linspace(demand_mw.min(), demand_mw.max(), _DEMAND_LEVELS, endpoint=False)
    busy = demand_mw[gap[0] : gap[1]] >= levels_mw[:, None]
    edges = (gap[0] + np.diff(busy, prepend=False, append=False).nonzero()[1]).tolist()
    return set(zip(edges[::2], edges[1::2], strict=True))


def _lengthened(first: int, end: int, periods: int, gap: tuple[int, int]) -> tuple[int, int]:
    """At least `periods` long, as far as the gap allows."""
    length = min(max(end - first, periods), gap[1] - gap[0])
    first = min(max((first + end - length) // 2, gap[0]), gap[1] - length)
    return first, first + length
