"""Block orders that offer a unit in the periods when it is scheduled to be off."""

from collections.abc import Iterator

import numpy as np

from marketsim.model.arrays import Floats, stretches
from marketsim.model.orders import Block
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan

from . import costs

_DEMAND_LEVELS = 12
_HEADROOM_STEPS = 2


def idle_unit_blocks(view: GencoView, plan: Plan, i: int) -> Iterator[Block]:
    """Yield block orders for the idle periods of unit `i`, priced to recover all their costs.

    The blocks are alternatives of several lengths. The auction can then buy a whole run as one
    block, and pay for only one start.
    """
    unit, fleet, on = view.units[i], plan.fleet, plan.schedule.on[i]
    if costs.needs_no_commitment(unit):
        return
    off_h = costs.hours_off_before(on, fleet.state.hours[i])
    idle = (~on & ~fleet.must_off[i])[: view.day.periods]
    spans = set()
    for idle_span in stretches(idle):
        for first, end in _high_demand_spans(
            view.demand_forecast_mw[: view.day.periods], idle_span
        ):
            if off_h[first] > 0 and not on[end]:
                first, end = _extended_span(first, end, int(fleet.limits.min_up[i]), idle_span)
            spans.add((first, end))
    mw = np.minimum(unit.least_mw, fleet.usable_mw[i])
    edges_mw, marginal = costs.marginal_cost_steps(unit, mw, fleet.usable_mw[i], _HEADROOM_STEPS)
    cost_per_h, headroom_mw = unit.costs_per_h(mw), np.diff(edges_mw)
    for first, end in sorted(spans):
        # A block that extends a scheduled run needs no extra start or stop.
        joins_a_run = off_h[first] == 0 or on[end]
        cycle_cost = 0.0 if joins_a_run else unit.cost_to_start(off_h[first]) + unit.stop_cost
        t = slice(first, end)
        price = (cost_per_h[t].sum() + cycle_cost / PERIOD_H) / mw[t].sum()
        yield Block(unit.name, first, mw[t], price, headroom_mw[t], marginal[t])


def _high_demand_spans(demand_mw: Floats, idle_span: tuple[int, int]) -> set[tuple[int, int]]:
    """The spans within `idle_span` in which forecast demand reaches each of several levels."""
    levels_mw = np.linspace(demand_mw.min(), demand_mw.max(), _DEMAND_LEVELS, endpoint=False)
    is_high = demand_mw[idle_span[0] : idle_span[1]] >= levels_mw[:, None]
    edges = (idle_span[0] + np.diff(is_high, prepend=False, append=False).nonzero()[1]).tolist()
    return set(zip(edges[::2], edges[1::2], strict=True))


def _extended_span(
    first: int, end: int, periods: int, idle_span: tuple[int, int]
) -> tuple[int, int]:
    """Extend a span about its centre to at least `periods`, as far as `idle_span` allows."""
    length = min(max(end - first, periods), idle_span[1] - idle_span[0])
    first = min(max((first + end - length) // 2, idle_span[0]), idle_span[1] - length)
    return first, first + length
