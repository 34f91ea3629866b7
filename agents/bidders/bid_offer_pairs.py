"""Cost-based bid-offer pairs for the balancing mechanism."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import Plan

from . import costs
from .stores import StorageBids


def cost_based_pairs(plan: Plan, margin: float, surplus_share: float = 0.0) -> Ladders:
    """Price every unit's offers above cost, and its bids below cost, by the share `margin`.

    Wind and solar output above the physical notification is offered at no less than `surplus_share`
    of the expected price.
    """
    stores, units = StorageBids(plan), enumerate(plan.fleet.units)
    ladders = (
        stores.bid_offer_pairs(i, margin)
        if u.store
        else _unit_pairs(plan, i, margin, surplus_share)
        for i, u in units
    )
    edges_mw, prices = zip(*ladders, strict=True)
    return Ladders(plan.schedule.output_mw, np.array(edges_mw), np.array(prices))


def _unit_pairs(plan: Plan, i: int, margin: float, surplus_share: float) -> tuple[Floats, Floats]:
    """Edges in MW and prices, by period and step, for unit `i`, which stores no energy."""
    unit, on, notified_mw = plan.fleet.units[i], plan.schedule.on[i], plan.schedule.output_mw[i]
    p_max_mw, zeros = np.full(len(on), unit.p_max_mw), np.zeros((len(on), 1))

    # The lowest bid shuts the unit down, so its price deducts the cost of a restart.
    minimum_mw = np.minimum(unit.p_min_mw, notified_mw)
    bid_edges_mw, bids = costs.marginal_cost_steps(unit, minimum_mw, notified_mw, STEPS_A_SIDE - 1)
    stop_bid = costs.average_cost_at_minimum(unit) - costs.restart_cost_per_mwh(unit)
    bids = np.column_stack([np.minimum(stop_bid, bids[:, 0]), bids])

    # The system operator pays no start costs, so an idle unit's first offer recovers the start and
    # the stop over its minimum up time.
    first_mw = np.where(on, notified_mw + (p_max_mw - notified_mw) / STEPS_A_SIDE, unit.least_mw)
    offer_edges_mw, offers = costs.marginal_cost_steps(unit, first_mw, p_max_mw, STEPS_A_SIDE - 1)
    off_h = costs.hours_off_before(on, plan.fleet.state.hours[i])
    cycle_cost = unit.costs_to_start(off_h) + unit.stop_cost
    run_mwh = unit.least_mw * max(unit.min_up_h, PERIOD_H)
    idle_offer = costs.average_cost_at_minimum(unit) + cycle_cost / run_mwh
    first_offer = np.where(
        on, costs.marginal_cost_steps(unit, notified_mw, first_mw, 1)[1][:, 0], idle_offer
    )
    offers = np.maximum.accumulate(np.column_stack([first_offer, offers]), axis=1)

    offers, bids = offers + margin * np.abs(offers), bids - margin * np.abs(bids)
    if surplus_share and not unit.is_committed:
        offers = np.maximum(offers, np.minimum(surplus_share * plan.price, plan.price)[:, None])
    bids = np.minimum(bids, offers[:, :1])
    # Nearly equal prices can round in opposite directions, so restore their order afterwards.
    prices = np.maximum.accumulate(np.hstack([bids, offers]).round(2), axis=1)
    return np.hstack([zeros, bid_edges_mw, offer_edges_mw]), prices
