"""Cost-based bid-offer pairs for the balancing mechanism."""

from collections.abc import Callable

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.time.clock import GATE_PERIODS
from marketsim.model.units.unit import Unit
from marketsim.model.views import Plan

from ..unit_status import status_h
from . import costs
from .stores import storage_pairs

# Prices are firm for this long, so a start or a stop is paid for throughout.
_FIRM_H = GATE_PERIODS * PERIOD_H


def cost_based_pairs(plan: Plan, margin: float, surplus_share: float = 0.0) -> Ladders:
    """Price every unit's offers above cost, and its bids below cost, by the share `margin`.

    Wind and solar output above the physical notification is offered at no less than `surplus_share`
    of the expected price.
    """
    edges_mw, prices = _generator_pairs(plan, margin, surplus_share)
    if len(k := plan.fleet.stores.units):
        edges_mw[k], prices[k] = storage_pairs(plan, margin)
    return Ladders(plan.schedule.output_mw, edges_mw, prices)


def _column(plan: Plan, value: Callable[[Unit], float]) -> Floats:
    return np.array([value(unit) for unit in plan.fleet.units], dtype=float)[:, None]


def _cycling_costs(plan: Plan, least_mw: Floats) -> tuple[Floats, Floats]:
    """What a start adds to offers, and what a restart takes off bids, per MWh by unit and period.

    The system operator pays nothing for a start as such. An idle unit therefore recovers a start
    and a stop over a minimum run, and a running unit recovers a restart over a minimum time off.
    Neither is charged again once it has been recovered.
    """
    planned_h = status_h(plan.fleet.state, plan.schedule.on)
    expected_h = planned_h if plan.status_h is None else plan.status_h
    off_h = -np.where(expected_h < 0, expected_h, planned_h).clip(max=0)
    cycle_cost = [
        u.costs_to_start(h) + u.stop_cost for u, h in zip(plan.fleet.units, off_h, strict=True)
    ]
    run_mwh = least_mw * _column(plan, lambda unit: max(unit.min_up_h, _FIRM_H))
    so_far_mwh = expected_h * least_mw if plan.run_mwh is None else plan.run_mwh
    rest_h = _column(plan, lambda unit: max(unit.min_down_h, _FIRM_H))
    return (
        np.array(cycle_cost) / run_mwh * (so_far_mwh < run_mwh - 1e-6),
        _column(plan, costs.restart_cost_per_mwh) * (-expected_h < rest_h),
    )


def _generator_pairs(plan: Plan, margin: float, surplus_share: float) -> tuple[Floats, Floats]:
    """Edges in MW and prices, by unit, period and step, as if no unit stored energy."""
    limits, on, notified_mw = plan.fleet.limits, plan.schedule.on, plan.schedule.output_mw
    curves, p_max_mw = costs.CostCurves(plan.fleet.units), limits.p_max_mw[:, None]
    least_mw = _column(plan, lambda unit: unit.least_mw)
    average_cost = _column(plan, costs.average_cost_at_minimum)
    start_cost, restart_cost = _cycling_costs(plan, least_mw)

    # The lowest bid shuts the unit down.
    minimum_mw = np.minimum(_column(plan, lambda unit: unit.p_min_mw), notified_mw)
    bid_edges_mw, bids = costs.marginal_cost_steps(
        curves, minimum_mw, notified_mw, STEPS_A_SIDE - 1
    )
    bids = np.dstack([np.minimum(average_cost - restart_cost, bids[..., 0]), bids])

    # An idle unit's first offer starts the unit.
    first_mw = np.where(on, notified_mw + (p_max_mw - notified_mw) / STEPS_A_SIDE, least_mw)
    offer_edges_mw, offers = costs.marginal_cost_steps(curves, first_mw, p_max_mw, STEPS_A_SIDE - 1)
    running_offer = costs.marginal_cost_steps(curves, notified_mw, first_mw, 1)[1][..., 0]
    first_offer = np.where(on, running_offer, average_cost + start_cost)
    offers = np.maximum.accumulate(np.dstack([first_offer, offers]), axis=-1)

    offers, bids = offers + margin * np.abs(offers), bids - margin * np.abs(bids)
    if surplus_share:
        least_offer = np.minimum(surplus_share * plan.price, plan.price)[:, None]
        offers[~limits.is_committed] = np.maximum(offers[~limits.is_committed], least_offer)
    bids = np.minimum(bids, offers[..., :1])
    # Nearly equal prices can round in opposite directions, so restore their order afterwards.
    prices = np.maximum.accumulate(np.dstack([bids, offers]).round(2), axis=-1)
    return np.dstack([np.zeros(on.shape), bid_edges_mw, offer_edges_mw]), prices
