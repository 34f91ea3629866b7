"""The default bidder: all available capacity, at what it costs."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats, stretches
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.schema import Fraction, Schema
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan

from . import costs
from .bid_offer_pairs import cost_ladders
from .blocks import idle_blocks
from .stores import StoreBids

_STEPS = 4


class DefaultBidder(Schema):
    """Planned units at marginal cost, and the others as blocks that recover their start."""

    balancing_margin: Fraction = Field(
        0.1, description="The share by which offers are above cost, and bids below it."
    )
    surplus_share: Fraction = Field(
        0.7,
        description="The share of the expected price asked for wind and sun beyond their "
        "notification.",
    )

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        orders = curves(view, plan)
        committed = (i for i, unit in enumerate(view.units) if unit.is_committed)
        return replace(
            orders, blocks=tuple(b for i in committed for b in idle_blocks(view, plan, i))
        )

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Each running unit's headroom, as far as it can ramp, at its no-load cost per MW."""
        rules, fleet, offers = view.rules, plan.fleet, []
        stores = StoreBids(plan)
        for i, unit in enumerate(view.units):
            sold_mw = award.sold_mw.get(unit.name, 0 * award.price)
            top_mw = stores.firm_mw(i) if unit.store else fleet.usable_mw[i]
            headroom_mw = top_mw[: view.day.periods] - sold_mw
            runs = (sold_mw >= max(unit.p_min_mw - 1e-6, 1e-6)) | costs.is_free_to_run(unit)
            mw = runs * headroom_mw.clip(0, fleet.limits.ramp_up_mw[i])
            price = max(unit.cost_pieces()[0].fixed, 0) / unit.p_max_mw / rules.reserve_paid_share
            offers.append(Curve(unit.name, mw[:, None], np.full((len(mw), 1), price)))
        return tuple(offers)

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        return cost_ladders(plan, self.balancing_margin, self.surplus_share)


def curves(view: GencoView, plan: Plan, *, plan_only: bool = False) -> Orders:
    """For every unit where it is planned to run, up to its capacity or only its planned output."""
    stores, top_mw = StoreBids(plan), plan.schedule.output_mw if plan_only else plan.fleet.usable_mw
    sell, buy = [], []
    for i, unit in enumerate(view.units):
        if unit.store:
            sale, purchase = stores.orders(view, i, plan_only=plan_only)
            sell.append(sale)
            buy.append(purchase)
        else:
            sell.append(_planned_curve(view, plan, i, top_mw[i]))
    return Orders(sell=tuple(sell), buy=tuple(buy))


def _planned_curve(view: GencoView, plan: Plan, i: int, top_mw: Floats) -> Curve:
    """Where a unit is planned to run: its minimum cheaply, and the rest at marginal cost."""
    unit, on, day = view.units[i], plan.schedule.on[i], slice(view.day.periods)
    least_mw = np.minimum(unit.least_mw, top_mw)
    first_price = costs.average_at_least(unit) + _switching_per_mwh(view, plan, i)
    if unit.p_min_mw > 0:
        first_price[plan.fleet.must_on[i]] = view.rules.price_floor
    edges_mw, marginal = costs.steps(unit, least_mw, top_mw, _STEPS)
    offered = ~plan.fleet.must_off[i] if costs.is_free_to_run(unit) else on
    mw = np.column_stack([least_mw, np.diff(edges_mw)]) * offered[:, None]
    price = costs.ironed(mw, np.column_stack([first_price, marginal]))
    return Curve(unit.name, mw[day], price[day])


def _switching_per_mwh(view: GencoView, plan: Plan, i: int) -> Floats:
    """A planned start adds to the minimum's price, and a restart that it avoids comes off.

    Deducting a restart everywhere would leave the last unit to start at a loss. It would then
    leave the plan, and prices would swing from day to day.
    """
    unit, on = view.units[i], plan.schedule.on[i]
    off_h, per_mwh = costs.hours_off_before(on, plan.fleet.state.hours[i]), np.zeros(len(on))
    pays = plan.price * plan.schedule.output_mw[i] > unit.costs_per_h(plan.schedule.output_mw[i])
    for first, end in stretches(on):
        starts, paying = off_h[first] > 0, pays[first:end]
        rides_through = np.logical_or.accumulate(paying) | (not starts)
        rides_through &= np.logical_or.accumulate(paying[::-1])[::-1] & ~paying
        runs_all_day = not starts and end >= view.day.periods
        per_mwh[first:end] -= costs.restart_per_mwh(unit) * (rides_through | runs_all_day)
        if starts:
            run_mwh = unit.least_mw * (end - first) * PERIOD_H
            per_mwh[first:end] += unit.cost_to_start(off_h[first]) / run_mwh
    return per_mwh
