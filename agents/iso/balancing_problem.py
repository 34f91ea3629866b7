"""The balancing problem for one window, made from the operator's view."""

from statistics import median

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.balancing import BalancingProblem, Penalties
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.problems.solution import Schedule
from marketsim.model.units.fleet import Fleet
from marketsim.model.views import WindowView

from .network_constraints import WindowGrid, relieving

# Of demand. Delivery can only lower running units, so some must be above their minimum.
_FOOTROOM_SHARE = 0.02
_BINDING_MW = 0.01


def window_problem(
    view: WindowView, grid: WindowGrid, near_mw: Floats, reserve_mw: Floats, lost_load_price: float
) -> BalancingProblem:
    """With no line rows yet. Every requirement has a price, so it always has a solution."""
    demand_mw = grid.live_mw
    no_room_mw, no_energy_mw = out_of_reach_mw(view.fleet, near_mw)
    return BalancingProblem(
        view.fleet,
        view.ladders,
        demand_mw + grid.fixed_losses_mw,
        headroom_wanted_mw(reserve_mw, no_energy_mw, grid),
        np.minimum(_FOOTROOM_SHARE * demand_mw, reserve_mw)
        + no_room_mw.sum(axis=0) * (reserve_mw > 0),
        grid.rows([]),
        grid.delivery_factor,
        *_later_costs(view),
        penalties_at(lost_load_price),
    )


def penalties_at(lost_load_price: float) -> Penalties:
    # A mismatch has no place in the grid, so it must never look like a cheap way to relieve a line.
    return Penalties(20 * lost_load_price, lost_load_price / 10, lost_load_price / 2)


def headroom_wanted_mw(reserve_mw: Floats, no_energy_mw: Floats, grid: WindowGrid) -> Floats:
    return reserve_mw + (grid.delivery_factor * no_energy_mw).sum(axis=0) * (reserve_mw > 0)


def out_of_reach_mw(fleet: Fleet, near_mw: Floats) -> tuple[Floats, Floats]:
    """By unit and period: the foot and the top of its range that a store's level rules out.

    They are no reserve, so as much more is asked for.
    """
    stores, k = fleet.stores, fleet.stores.units
    foot_mw, top_mw = np.zeros((2, *near_mw.shape))
    if len(stores):
        usable_mw = fleet.usable_mw[k]
        low_mw, high_mw = stores.reach_mw(stores.follow(near_mw[k], usable_mw), usable_mw)
        foot_mw[k] = (low_mw - fleet.limits.p_min_mw[k, None]) * (usable_mw > 0)
        top_mw[k] = usable_mw - high_mw
    return foot_mw, top_mw


def first_period_relief(rows: OutputRows, output_mw: Floats) -> Bools:
    weights = rows.weights[:, :, 0]
    sums_mw = output_mw @ weights
    at_max = sums_mw > rows.max_mw[:, 0] - _BINDING_MW
    at_min = sums_mw < rows.min_mw[:, 0] + _BINDING_MW
    return relieving(np.hstack([weights[:, at_max], -weights[:, at_min]]), output_mw)


def reserve_short_mw(problem: BalancingProblem, plan: Schedule) -> float:
    """In the first period."""
    headroom_mw = plan.on[:, 0] * problem.fleet.usable_mw[:, 0] - plan.output_mw[:, 0]
    short_mw = float(problem.reserve_mw[0] - problem.delivery_factor[:, 0] @ headroom_mw)
    return short_mw if short_mw > _BINDING_MW else 0.0


def _later_costs(view: WindowView) -> tuple[Floats, Floats]:
    """What a start, and a stop, will cost after the window, while a minimum time runs out.

    Without these, the operator would stop a large unit at night and miss it in the morning.
    """
    fleet, ladders, later_mw = view.fleet, view.ladders, view.later_notified_mw
    limits, periods = fleet.limits, np.arange(fleet.periods)
    offered = ladders.edges_mw[..., 1:] > ladders.notified_mw[..., None] + 1e-6
    first_offer = np.where(offered, ladders.prices, np.inf).min(axis=-1)
    first_offer = np.where(np.isfinite(first_offer), first_offer, ladders.prices[..., -1])
    running = ladders.notified_mw > 0
    typical = median(
        np.abs(first_offer[running] if running.any() else first_offer).ravel().tolist()
    )

    # For each later period: whether it is still within a minimum time begun in each period.
    since = fleet.periods - periods[:, None] + np.arange(later_mw.shape[1])
    held_on, held_off = (since < least[:, None, None] for least in (limits.min_up, limits.min_down))
    unwanted_mw = (later_mw == 0) * limits.p_min_mw[:, None]
    unwanted_mwh = (held_on @ unwanted_mw[..., None])[..., 0] * fleet.period_h
    missed_mwh = (held_off @ later_mw[..., None])[..., 0] * fleet.period_h
    return unwanted_mwh * np.maximum(first_offer - typical, 0), missed_mwh * typical
