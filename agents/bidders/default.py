"""The default bidder: all available capacity, at what it costs."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.calendar import PERIOD_H
from marketsim.model.ladders import Ladders
from marketsim.model.orders import Award, Block, Curve, Orders
from marketsim.model.schema import Fraction, Schema
from marketsim.model.views import GencoView, Plan

from . import costs
from .ladders import cost_ladders

_STEPS = 4
_SHORTEST_BLOCK_H = 2.0


class DefaultBidder(Schema):
    """Planned units at marginal cost, and the others as blocks that recover their start."""

    balancing_margin: Fraction = 0.1  # offers above cost, and bids below it

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        units = range(len(view.units))
        return Orders(
            sell=tuple(planned_curve(view, plan, i, plan.fleet.usable_mw[i]) for i in units),
            blocks=tuple(block for i in units for block in _blocks(view, plan, i)),
        )

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Each running unit's headroom, as far as it can ramp, at its no-load cost per MW."""
        rules, fleet, offers = view.rules, plan.fleet, []
        # Reserve that is paid only when called must earn the same in fewer hours.
        paid_share = rules.reserve_call_probability if rules.reserve_payment == "delivered" else 1
        for i, unit in enumerate(view.units):
            sold_mw = award.sold_mw.get(unit.name, 0 * award.price)
            headroom_mw = fleet.usable_mw[i, : view.day.periods] - sold_mw
            runs = sold_mw >= max(unit.p_min_mw - 1e-6, 1e-6)
            mw = runs * headroom_mw.clip(0, fleet.limits.ramp_up_mw[i])
            price = max(unit.cost_pieces()[0].fixed, 0) / unit.p_max_mw / paid_share
            offers.append(Curve(unit.name, mw[:, None], np.full((len(mw), 1), price)))
        return tuple(offers)

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        return cost_ladders(plan, self.balancing_margin)


def planned_curve(view: GencoView, plan: Plan, i: int, top_mw: Floats) -> Curve:
    """Where a unit is planned to run: its minimum cheaply, and the rest at marginal cost."""
    unit, on, day = view.units[i], plan.schedule.on[i], slice(view.day.periods)
    least_mw = np.minimum(costs.least_mw(unit), top_mw)
    first_price = np.full(len(on), costs.average_at_least(unit) - costs.restart_per_mwh(unit))
    off_h = costs.hours_off_before(on, plan.fleet.state.hours[i])
    for first, end in costs.stretches(on):
        if off_h[first] > 0:
            run_mwh = costs.least_mw(unit) * (end - first) * PERIOD_H
            first_price[first:end] += unit.cost_to_start(off_h[first]) / run_mwh
    if unit.p_min_mw > 0:
        first_price[plan.fleet.must_on[i]] = view.rules.price_floor
    edges_mw, marginal = costs.steps(unit, least_mw, top_mw, _STEPS)
    mw = np.column_stack([least_mw, np.diff(edges_mw)]) * on[:, None]
    price = costs.ironed(mw, np.column_stack([first_price, marginal]))
    return Curve(unit.name, mw[day], price[day])


def _blocks(view: GencoView, plan: Plan, i: int) -> Iterator[Block]:
    """Each stretch outside the plan is tiled with blocks of at least the minimum up time."""
    unit, fleet, on = view.units[i], plan.fleet, plan.schedule.on[i]
    shortest = max(fleet.limits.min_up[i], math.ceil(_SHORTEST_BLOCK_H / PERIOD_H))
    off_h = costs.hours_off_before(on, fleet.state.hours[i])
    for gap_first, gap_end in costs.stretches((~on & ~fleet.must_off[i])[: view.day.periods]):
        tiles = max((gap_end - gap_first) // shortest, 1)
        edges = np.linspace(gap_first, gap_end, tiles + 1).round().astype(int).tolist()
        for first, end in pairwise(edges):
            top_mw = fleet.usable_mw[i, first:end]
            mw = np.minimum(costs.least_mw(unit), top_mw)
            # A block that lengthens a planned run needs no start of its own.
            joins_a_run = off_h[first] == 0 or on[end]
            start = 0.0 if joins_a_run else unit.cost_to_start(off_h[first]) + unit.stop_cost
            price = (costs.cost_per_h(unit, mw).sum() + start / PERIOD_H) / mw.sum()
            edges_mw, marginal = costs.steps(unit, mw, top_mw, _STEPS)
            yield Block(unit.name, first, mw, price, np.diff(edges_mw), marginal)
