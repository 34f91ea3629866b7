"""Screening of a large fleet: units far from the margin stay out of the window's program.

At given shadow prices, each unit has a best schedule of its own (Lagrangian relaxation). A unit is
held at that schedule if it is the same over a band of prices, and is feasible. The program's true
shadow prices then show whether any held unit could gain by moving, and so must be released.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, before
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.stores import NOWHERE
from marketsim.solvers.backends.kernel import kernel
from marketsim.solvers.balancing.requirements import BALANCE, FIRST_LIMIT, Requirements

# A unit is near the margin if it would move for a change in demand of this share.
_BAND_SHARE = 0.005
_BISECTIONS = 12
_LEAST_RELEASED = 10
_TINY = 1e-7
_LEAST_GAIN = 1e-4
_OFF, _ON = 0, 1


class Held(NamedTuple):
    """Which units are held, and every unit's status, output and cost if it is held."""

    is_held: Bools
    on: Bools
    output_mw: Floats
    cost: Floats  # by unit, from the cost of no output

    def without(self, gains: Floats) -> "Held":
        """Release the units that would gain most, so that the free units at most double."""
        count = max(int(np.count_nonzero(~self.is_held)), _LEAST_RELEASED)
        most, is_held = np.argsort(-gains, kind="stable")[:count], self.is_held.copy()
        is_held[most[gains[most] > 0]] = False
        return self._replace(is_held=is_held)


class _Choices(NamedTuple):
    """What each unit may do in each period, ignoring its minimum times and most of its ramps."""

    edges_mw: Floats
    costs: Floats  # per MW of each step, for a period
    notified_mw: Floats
    low_mw: Floats  # while on
    high_mw: Floats
    can_be: Bools  # off and on, by unit and period
    switch_cost: Floats  # for a stop and a start, by unit and period
    was_on: Bools


class Screen:
    """Prices the units of one window."""

    def __init__(self, problem: BalancingProblem, requirements: Requirements) -> None:
        self._problem, self._requirements, self._choices = problem, requirements, _choices(problem)

    def far_from_margin(self) -> Held:
        """Hold the units that are far from the margin.

        The price of energy is found by bisection. The other prices are the last window's.
        """
        problem, duals = self._problem, self._recalled_duals()
        duals[BALANCE] = 0
        values = self._requirements.values(duals)
        factor = np.ascontiguousarray(problem.delivery_factor)
        most = np.arcsinh(problem.penalties.mismatch if problem.penalties else 1e9)
        ends = []
        for sign in (-1, 1):
            demand_mw = problem.demand_mw * (1 + sign * _BAND_SHARE)
            price = _bracket(self._choices, *values, factor, demand_mw, most)[int(sign > 0)]
            ends.append(_own_best(self._choices, values[0], values[1] + factor * price))
        (on, output_mw, _), (other_on, other_mw, _) = ends
        is_held = ((on == other_on) & (output_mw == other_mw)).all(axis=1)
        is_held &= _is_feasible(problem.fleet, on, output_mw)
        is_held[0] &= not is_held.all()  # a program needs a unit
        was_on = before(on, problem.fleet.state.on)
        cost = np.einsum("itk,itk->i", problem.ladders.filled_mw(output_mw), self._choices.costs)
        cost += (np.where(on, problem.start_penalty, problem.stop_penalty) * (on != was_on)).sum(1)
        return Held(is_held, on, output_mw, cost)

    def gains(self, held: Held, duals: Floats) -> Floats:
        """Return the most that each held unit could gain at `duals` by leaving its schedule."""
        of_on, of_mw = self._requirements.values(duals)
        net_cost = held.cost - (of_on * held.on + of_mw * held.output_mw).sum(axis=1)
        gains = net_cost - _own_best(self._choices, of_on, of_mw)[2]
        return np.where(held.is_held & (gains > _LEAST_GAIN), gains, 0.0)

    def remember(self, duals: Floats) -> None:
        """Keep the window's duals, by row and period, for the next window."""
        self._problem.memory["duals"] = self._problem.first_period, self._problem.rows.names, duals

    def _recalled_duals(self) -> Floats:
        """The last window's duals, moved on to this window's periods. New rows have none."""
        problem, duals = self._problem, np.zeros(self._requirements.min_mw.shape)
        if "duals" in problem.memory:
            first, names, last = problem.memory["duals"]
            periods = np.arange(problem.fleet.periods) + problem.first_period - first
            last = last.take(periods, axis=1, mode="clip")
            duals[:FIRST_LIMIT] = last[:FIRST_LIMIT]
            by_name = dict(zip(names, last[FIRST_LIMIT:], strict=True))
            for k, name in enumerate(problem.rows.names, FIRST_LIMIT):
                duals[k] = by_name.get(name, 0.0)
        return duals


def _choices(problem: BalancingProblem) -> _Choices:
    fleet, ladders, limits = problem.fleet, problem.ladders, problem.fleet.limits
    state, periods, up_mw = fleet.state, np.arange(fleet.periods), limits.ramp_up_mw[:, None]
    waiting = np.logical_and.accumulate(
        np.where(state.on[:, None], fleet.must_on, fleet.must_off), 1
    )
    since_start = periods - (waiting.sum(axis=1) + limits.min_down * state.on)[:, None]
    if_started_mw = np.where(since_start >= 0, limits.startup_mw[:, None] + up_mw * since_start, 0)
    if_running_mw = (state.output_mw[:, None] + up_mw * (periods + 1)) * state.on[:, None]
    high_mw = np.minimum(np.maximum(if_started_mw, if_running_mw), fleet.usable_mw)
    low_mw = np.where(since_start >= 0, -np.inf, fleet.floor_mw).clip(fleet.lowest_mw)
    if len(stores := fleet.stores):
        k, stored_mwh = stores.units, stores.column("max_mwh")[:, None] + 0 * stores.inflow_mw
        stored_mwh[:, 0] = stores.level_mwh
        stored_mw = (stored_mwh - stores.column("min_mwh")[:, None]) / fleet.period_h
        high_mw[k] = np.minimum(high_mw[k], stored_mw + stores.inflow_mw)
        low_mw[k] = np.where(stores.least_mw > 0, stores.least_mw, low_mw[k])
    bottom_mw = np.minimum(ladders.edges_mw[..., 0], fleet.usable_mw)
    low_mw, high_mw = np.maximum(low_mw, bottom_mw), np.minimum(high_mw, ladders.edges_mw[..., -1])
    can_be = ~fleet.must_on & (bottom_mw <= 0), ~fleet.must_off & (low_mw <= high_mw + _TINY)
    arrays = ladders.edges_mw, ladders.prices * fleet.period_h, ladders.notified_mw, low_mw, high_mw
    edges_mw, costs, notified_mw, low_mw, high_mw = (np.array(a, float, order="C") for a in arrays)
    switch_cost = np.array([problem.stop_penalty, problem.start_penalty], float, order="C")
    return _Choices(
        edges_mw,
        costs,
        notified_mw,
        low_mw,
        high_mw,
        np.array(can_be, order="C"),
        switch_cost,
        state.on,
    )


def _is_feasible(fleet: Fleet, on: Bools, output_mw: Floats) -> Bools:
    """Whether each unit's schedule surely meets the limits that `_Choices` leaves out."""
    limits, was_on = fleet.limits, before(on, fleet.state.on)
    before_mw = before(output_mw, fleet.state.output_mw)
    most_mw = np.where(was_on, before_mw + limits.ramp_up_mw[:, None], limits.startup_mw[:, None])
    least_mw = np.minimum(before_mw - limits.ramp_down_mw[:, None], fleet.usable_mw)
    in_ramps = (output_mw <= most_mw + _TINY) & (~was_on | (output_mw >= least_mw - _TINY))
    can_stop = ~was_on | fleet.out | (before_mw <= limits.shutdown_mw[:, None] + _TINY)
    is_feasible = np.where(on, in_ramps & ~fleet.must_off, can_stop & ~fleet.must_on).all(axis=1)
    # With one start or stop, only the initial state can break a minimum time.
    is_feasible &= ((on != was_on).sum(axis=1) <= 1) & (limits.climb + limits.fall == 0)
    if len(stores := fleet.stores):
        mw, k = output_mw[stores.units], stores.units
        drawn_mw = mw * np.where(mw < 0, stores.column("efficiency")[:, None], 1)
        level_mwh = stores.level_mwh[:, None] + fleet.period_h * (
            stores.inflow_mw - drawn_mw
        ).cumsum(1)
        excess_mwh = (level_mwh - stores.column("max_mwh")[:, None]).clip(0)
        level_mwh -= np.maximum.accumulate(excess_mwh, axis=1)
        floor_mwh = np.maximum(stores.column("min_mwh"), stores.column("final_mwh"))
        is_feasible[k] &= level_mwh.min(axis=1) >= floor_mwh - _TINY
        is_feasible[k] &= (stores.column("spills") > 0) | (excess_mwh.max(axis=1) <= _TINY)
        # A cascade ties its plants together, and a valuation adds to their costs.
        is_tied = (stores.downstream != NOWHERE) | np.isin(np.arange(len(k)), stores.downstream)
        is_feasible[k] &= ~is_tied & (not stores.valuations)
    return is_feasible


@kernel
def _bracket(
    choices: _Choices, of_on: Floats, of_mw: Floats, factor: Floats, demand_mw: Floats, most: float
) -> Floats:
    """Return prices below and above those at which the units' own schedules meet demand.

    The bisection is on the inverse hyperbolic sine of the price, between -`most` and `most`.
    """
    units, periods = factor.shape
    ends, value = np.empty((2, periods)), np.empty((units, periods))
    for t in range(periods):
        ends[0, t], ends[1, t] = -most, most
    for _ in range(_BISECTIONS):
        for t in range(periods):
            price = np.sinh((ends[0, t] + ends[1, t]) / 2)
            for i in range(units):
                value[i, t] = of_mw[i, t] + factor[i, t] * price
        output_mw = _own_best(choices, of_on, value)[1]
        for t in range(periods):
            supply_mw = 0.0
            for i in range(units):
                supply_mw += factor[i, t] * output_mw[i, t]
            ends[int(supply_mw >= demand_mw[t]), t] = (ends[0, t] + ends[1, t]) / 2
    for t in range(periods):
        ends[0, t], ends[1, t] = np.sinh(ends[0, t]), np.sinh(ends[1, t])
    return ends


@kernel
def _own_best(c: _Choices, of_on: Floats, of_mw: Floats) -> tuple[Bools, Floats, Floats]:
    """Return each unit's best status and output by dynamic programming, and their net cost."""
    units, periods = of_on.shape
    on, output_mw = np.empty((units, periods), np.bool_), np.empty((units, periods))
    least, came_on = np.empty(units), np.empty((2, periods), np.bool_)
    for i in range(units):
        if_off, if_on = (np.inf, 0.0) if c.was_on[i] else (0.0, np.inf)
        for t in range(periods):
            mw, on_cost, off_cost = c.edges_mw[i, t, 0], 0.0, 0.0
            for k in range(c.costs.shape[2]):
                if c.costs[i, t, k] < of_mw[i, t]:
                    mw = c.edges_mw[i, t, k + 1]
            mw = output_mw[i, t] = min(max(mw, c.low_mw[i, t]), c.high_mw[i, t])
            for k in range(c.costs.shape[2]):
                foot, top = c.edges_mw[i, t, k], c.edges_mw[i, t, k + 1]
                on_cost += c.costs[i, t, k] * (min(max(mw, foot), top) - foot)
                off_cost += c.costs[i, t, k] * (min(max(0.0, foot), top) - foot)
            # Of two equal choices, a unit takes the status that it notified.
            on_cost += _TINY if c.notified_mw[i, t] == 0 else -_TINY
            on_cost -= of_on[i, t] + of_mw[i, t] * mw
            by_stop, by_start = if_on + c.switch_cost[_OFF, i, t], if_off + c.switch_cost[_ON, i, t]
            came_on[_OFF, t], came_on[_ON, t] = by_stop < if_off, if_on <= by_start
            if_off = min(if_off, by_stop) + off_cost if c.can_be[_OFF, i, t] else np.inf
            if_on = min(if_on, by_start) + on_cost if c.can_be[_ON, i, t] else np.inf
        least[i], is_on = min(if_off, if_on), if_on < if_off
        for t in range(periods - 1, -1, -1):
            on[i, t], output_mw[i, t] = is_on, output_mw[i, t] * is_on
            is_on = came_on[int(is_on), t]
    return on, output_mw, least
