"""Balancing ladders from costs."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import Plan

from . import costs
from .stores import StoreBids


def cost_ladders(plan: Plan, margin: float, surplus_share: float = 0.0) -> Ladders:
    """Offers are `margin` above cost, and bids as far below it.

    Wind and sun beyond their notification are offered at `surplus_share` of the expected price.
    """
    stores, units = StoreBids(plan), enumerate(plan.fleet.units)
    ladders = (
        stores.ladder(i, margin) if u.store else _ladder(plan, i, margin, surplus_share)
        for i, u in units
    )
    edges_mw, prices = zip(*ladders, strict=True)
    return Ladders(plan.schedule.output_mw, np.array(edges_mw), np.array(prices))


def _ladder(plan: Plan, i: int, margin: float, surplus_share: float) -> tuple[Floats, Floats]:
    unit, on, notified_mw = plan.fleet.units[i], plan.schedule.on[i], plan.schedule.output_mw[i]
    p_max_mw, zeros = np.full(len(on), unit.p_max_mw), np.zeros((len(on), 1))

    # The last bid stops the unit, so it deducts the restart.
    least_mw = np.minimum(unit.p_min_mw, notified_mw)
    bid_edges_mw, bids = costs.steps(unit, least_mw, notified_mw, STEPS_A_SIDE - 1)
    stop_bid = costs.average_at_least(unit) - costs.restart_per_mwh(unit)
    bids = np.column_stack([np.minimum(stop_bid, bids[:, 0]), bids])

    # The operator pays no start, so an idle unit's offers carry it, over a minimum run.
    first_mw = np.where(on, notified_mw + (p_max_mw - notified_mw) / STEPS_A_SIDE, unit.least_mw)
    offer_edges_mw, offers = costs.steps(unit, first_mw, p_max_mw, STEPS_A_SIDE - 1)
    off_h = costs.hours_off_before(on, plan.fleet.state.hours[i])
    start = unit.costs_to_start(off_h) + unit.stop_cost
    run_mwh = unit.least_mw * max(unit.min_up_h, PERIOD_H)
    idle_offer = costs.average_at_least(unit) + start / run_mwh
    first_offer = np.where(on, costs.steps(unit, notified_mw, first_mw, 1)[1][:, 0], idle_offer)
    offers = np.maximum.accumulate(np.column_stack([first_offer, offers]), axis=1)

    offers, bids = offers + margin * np.abs(offers), bids - margin * np.abs(bids)
    if surplus_share and not unit.is_committed:
        offers = np.maximum(offers, np.minimum(surplus_share * plan.price, plan.price)[:, None])
    bids = np.minimum(bids, offers[:, :1])
    # Equal prices at half a penny can round different ways.
    prices = np.maximum.accumulate(np.hstack([bids, offers]).round(2), axis=1)
    return np.hstack([zeros, bid_edges_mw, offer_edges_mw]), prices
