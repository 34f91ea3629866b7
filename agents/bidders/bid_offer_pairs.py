"""Cost-based bid-offer pairs for the balancing mechanism."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.time.clock import GATE_PERIODS
from marketsim.model.views import Plan

from ..unit_status import status_h
from . import costs
from .stores import StorageBids

# Prices are firm for this long, so a start or a stop is paid for throughout.
_FIRM_H = GATE_PERIODS * PERIOD_H


def cost_based_pairs(plan: Plan, margin: float, surplus_share: float = 0.0) -> Ladders:
    """Price every unit's offers above cost, and its bids below cost, by the share `margin`.

    Wind and solar output above the physical notification is offered at no less than `surplus_share`
    of the expected price.
    """
    stores, units = StorageBids(plan), enumerate(plan.fleet.units)
    start_cost, restart_cost = _cycling_costs(plan)
    ladders = (
        stores.bid_offer_pairs(i, margin)
        if u.store
        else _unit_pairs(plan, i, start_cost[i], restart_cost[i], margin, surplus_share)
        for i, u in units
    )
    edges_mw, prices = zip(*ladders, strict=True)
    return Ladders(plan.schedule.output_mw, np.array(edges_mw), np.array(prices))


def _cycling_costs(plan: Plan) -> Floats:
    """What a start adds to offers, and what a restart takes off bids, per MWh by unit and period.

    The system operator pays nothing for a start as such. An idle unit therefore recovers a start
    and a stop over a minimum run, and a running unit recovers a restart over a minimum time off.
    Neither is charged again once it has been recovered.
    """
    planned_h = status_h(plan.fleet.state, plan.schedule.on)
    expected_h = planned_h if plan.status_h is None else plan.status_h
    off_h = -np.where(expected_h < 0, expected_h, planned_h).clip(max=0)
    per_mwh = np.zeros((2, *planned_h.shape))
    for i, unit in enumerate(plan.fleet.units):
        hours, run_mwh = expected_h[i], unit.least_mw * max(unit.min_up_h, _FIRM_H)
        so_far_mwh = hours * unit.least_mw if plan.run_mwh is None else plan.run_mwh[i]
        cycle_cost = unit.costs_to_start(off_h[i]) + unit.stop_cost
        per_mwh[0, i] = cycle_cost / run_mwh * (so_far_mwh < run_mwh - 1e-6)
        per_mwh[1, i] = costs.restart_cost_per_mwh(unit) * (-hours < max(unit.min_down_h, _FIRM_H))
    return per_mwh


def _unit_pairs(
    plan: Plan,
    i: int,
    start_cost: Floats,
    restart_cost: Floats,
    margin: float,
    surplus_share: float,
) -> tuple[Floats, Floats]:
    """Edges in MW and prices, by period and step, for unit `i`, which stores no energy."""
    unit, on, notified_mw = plan.fleet.units[i], plan.schedule.on[i], plan.schedule.output_mw[i]
    p_max_mw, zeros = np.full(len(on), unit.p_max_mw), np.zeros((len(on), 1))

    # The lowest bid shuts the unit down.
    minimum_mw = np.minimum(unit.p_min_mw, notified_mw)
    bid_edges_mw, bids = costs.marginal_cost_steps(unit, minimum_mw, notified_mw, STEPS_A_SIDE - 1)
    stop_bid = costs.average_cost_at_minimum(unit) - restart_cost
    bids = np.column_stack([np.minimum(stop_bid, bids[:, 0]), bids])

    # An idle unit's first offer starts the unit.
    first_mw = np.where(on, notified_mw + (p_max_mw - notified_mw) / STEPS_A_SIDE, unit.least_mw)
    offer_edges_mw, offers = costs.marginal_cost_steps(unit, first_mw, p_max_mw, STEPS_A_SIDE - 1)
    idle_offer = costs.average_cost_at_minimum(unit) + start_cost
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
