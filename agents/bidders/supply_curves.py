"""A generating unit's day-ahead supply curve, as a competitive firm offers it."""

import math

import numpy as np

from marketsim.model.arrays import Floats, stretches
from marketsim.model.orders import CostRecovery, Curve
from marketsim.model.time.calendar import LOOK_AHEAD_PERIODS, PERIOD_H
from marketsim.model.units.unit import Unit
from marketsim.model.views import GencoView, Plan

from . import costs

# A quadratic cost needs only one rising step. More steps keep the curve close to the cost for a
# plug-in that rebuilds the curve from its volumes and prices alone.
_QUADRATIC_STEPS = 4
# An unforeseen fall in prices is taken to last this long.
_SURPRISE_TROUGH_H = 12.0


def supply_curve(view: GencoView, plan: Plan, i: int, max_mw: Floats) -> Curve:
    """Offer unit `i` up to `max_mw`: at its lowest average cost, and above that at marginal cost.

    This is the convex hull of the unit's cost. Where staying on would avoid a restart, that saving
    comes off the cost, and where the unit must run, its minimum is offered at the price floor.
    """
    unit, fleet, day = view.units[i], plan.fleet, slice(view.day.periods)
    must_on = fleet.must_on[i, day] & unit.is_committed
    max_mw = np.minimum(max_mw, _reachable_mw(plan, i))[day] * ~fleet.must_off[i, day]
    min_mw = np.minimum(
        np.where(must_on, fleet.floor_mw[i, day], 0).clip(fleet.lowest_mw[i, day]), max_mw
    )
    needs_commitment = not costs.needs_no_commitment(unit)
    saving_per_h = _saving_per_h(view, plan, i)[day] if needs_commitment else 0 * max_mw
    best_mw, level = _lowest_average_cost(unit, saving_per_h, min_mw, max_mw)
    best_mw = np.where(must_on, min_mw, best_mw)

    corners_mw = _corners_mw(unit, best_mw, max_mw)
    edges_mw = np.column_stack([0 * min_mw, min_mw, corners_mw])
    marginal = _marginal_costs(unit, edges_mw)
    price, rise = marginal.copy(), 2 * unit.cost_quadratic * np.diff(edges_mw)
    price[:, :2], rise[:, :2] = np.where(must_on, view.rules.price_floor, level)[:, None], 0
    price = np.maximum.accumulate(price, axis=1)
    recovery = _recovery(view, plan, i, price - marginal) if needs_commitment else None
    return Curve(unit.name, np.diff(edges_mw), price, rise, recovery)


def _reachable_mw(plan: Plan, i: int) -> Floats:
    """The output that the unit can ramp up to, from its state at the start of the day."""
    fleet = plan.fleet
    if not fleet.state.on[i] or fleet.usable_mw[i, 0] < fleet.limits.p_max_mw[i]:
        return np.full(fleet.periods, np.inf)
    ramp_mw = fleet.limits.ramp_up_mw[i]
    return fleet.first_range_mw()[1][i] + np.append(0, np.full(fleet.periods - 1, ramp_mw).cumsum())


def _lowest_average_cost(
    unit: Unit, saving_per_h: Floats, min_mw: Floats, max_mw: Floats
) -> tuple[Floats, Floats]:
    """The output at which the average cost, less the saving, is lowest, and that cost."""
    candidates = [min_mw, *(piece.to_mw + 0 * min_mw for piece in unit.cost_pieces())]
    if unit.cost_quadratic:
        candidates.append(np.sqrt((unit.cost_fixed - saving_per_h).clip(0) / unit.cost_quadratic))
    mw = np.clip(candidates, min_mw, max_mw)
    # With no minimum output, a saving cannot make the first MW cheaper than its marginal cost.
    saved_per_h = saving_per_h if unit.p_min_mw else np.minimum(saving_per_h, unit.cost_per_h(0))
    sliver_mw = mw.clip(1e-7 * unit.p_max_mw)
    average = (unit.costs_per_h(sliver_mw) - saved_per_h) / sliver_mw
    best = average.argmin(axis=0), np.arange(len(min_mw))
    return mw[best], average[best]


def _corners_mw(unit: Unit, from_mw: Floats, to_mw: Floats) -> Floats:
    """The edges of the steps between two outputs, with one at each corner of the cost curve."""
    if unit.cost_quadratic:
        return np.linspace(from_mw, to_mw, _QUADRATIC_STEPS + 1, axis=1)
    corners_mw = [0.0, *(piece.to_mw for piece in unit.cost_pieces())]
    return np.clip(corners_mw, from_mw[:, None], to_mw[:, None])


def _marginal_costs(unit: Unit, edges_mw: Floats) -> Floats:
    """The mean marginal cost of each step."""
    if unit.cost_points is None:
        return unit.cost_linear + unit.cost_quadratic * (edges_mw[:, :-1] + edges_mw[:, 1:])
    width_mw = np.diff(edges_mw).clip(1e-6 * unit.p_max_mw)
    low_mw = edges_mw[:, :-1]
    return (unit.costs_per_h(low_mw + width_mw) - unit.costs_per_h(low_mw)) / width_mw


def _hourly_profit(unit: Unit, price: Floats) -> Floats:
    """What the running unit earns in an hour at each price, at its best output."""
    best = np.full(len(price), -np.inf)
    for low_mw, high_mw, a, b, c in unit.cost_pieces():
        mw = np.clip((price - b) / max(2 * a, 1e-12), low_mw, high_mw)
        best = np.maximum(best, (price - b - a * mw) * mw - c)
    return best


def _saving_per_h(view: GencoView, plan: Plan, i: int) -> Floats:
    """By period, what staying on is worth for the restart that it avoids.

    Through each expected trough in prices, the savings add up to the cost of a restart, and follow
    the expected losses. The unit is then accepted for all of the trough or for none of it, unless
    the trough has another shape than was forecast.
    """
    unit, fleet, on = view.units[i], plan.fleet, plan.schedule.on[i]
    profit_per_h, saving_per_h = _hourly_profit(unit, plan.price), np.zeros(len(on))
    was_on = np.append(fleet.state.on[i], on)
    for first, end in stretches(on):
        if was_on[first] and end == len(on):
            restart = unit.stop_cost + unit.cost_to_start(_SURPRISE_TROUGH_H)
            saving_per_h[first:end] = restart / _SURPRISE_TROUGH_H
    for first, end in stretches(profit_per_h < 0):
        if was_on[first] and end < len(on) and on[end:].any():
            hours, loss_per_h = (end - first) * PERIOD_H, -profit_per_h[first:end]
            restart = unit.stop_cost + unit.cost_to_start(hours)
            spare_per_h = restart / hours - loss_per_h.mean()
            if on[first:end].all():
                spare_per_h = max(spare_per_h, 0.0)
            saving_per_h[first:end] = (loss_per_h + spare_per_h).clip(0)
    return saving_per_h


def _closing_loss(unit: Unit, price: Floats) -> float:
    """What a running unit loses in the unbroken stretch of low prices with which `price` ends."""
    profit_per_h = _hourly_profit(unit, price[::-1][:LOOK_AHEAD_PERIODS])
    return -float(profit_per_h[np.logical_and.accumulate(profit_per_h < 0)].sum()) * PERIOD_H


def _recovery(view: GencoView, plan: Plan, i: int, margin: Floats) -> CostRecovery:
    """A run that crosses midnight takes the losses of that night's trough into the next day."""
    unit, fleet, periods = view.units[i], plan.fleet, view.day.periods
    hours, on = float(fleet.state.hours[i]), plan.schedule.on[i]
    off_h = costs.hours_off_before(on[:periods], hours)
    start_cost = unit.costs_to_start(off_h.clip(unit.min_down_h)) + unit.stop_cost
    if hours > 0:
        price_while_on = view.history.day_ahead_price[-math.ceil(hours / PERIOD_H) :]
        start_cost[0] = _closing_loss(unit, price_while_on)
    # If the unit is marginal tomorrow, it can count on selling only its minimum.
    later_per_h = (plan.price[periods:] - costs.average_cost_at_minimum(unit)) * unit.p_min_mw
    later = (later_per_h * ~fleet.out[i, periods:]).cumsum().max(initial=0) * PERIOD_H
    return CostRecovery(
        no_load_cost_per_h=unit.cost_per_h(0),
        start_cost=start_cost,
        margin=margin,
        min_mw=unit.p_min_mw,
        min_up_periods=int(fleet.limits.min_up[i]),
        min_down_periods=int(fleet.limits.min_down[i]),
        was_on=bool(fleet.state.on[i]),
        must_run=fleet.must_on[i, :periods],
        later_surplus=later + _closing_loss(unit, plan.price[:periods]) * on[periods],
    )
