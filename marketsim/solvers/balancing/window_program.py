"""One window of the balancing mechanism as a mixed-integer linear program.

The formulation is based on Dahal et al. (2004), equations 1 to 12. The units' constraints and the
solver's basis are kept in the problem's `memory` for the next window.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.balancing import BalancingProblem, Penalties
from marketsim.model.problems.solution import Iteration, Schedule, Solution
from marketsim.model.units.fleet import Fleet
from marketsim.model.validation.validator import validate_requirements
from marketsim.solvers.backends.depth_first import SearchResult, depth_first
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.linear_program import NO_VARIABLE, Program, Term, merged_widths
from marketsim.solvers.balancing.requirements import (
    BALANCE,
    CAPACITY,
    FIRST_LIMIT,
    FOOTROOM,
    HEADROOM,
    Requirements,
)
from marketsim.solvers.balancing.screening import Held
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.formulation.store_constraints import add_stores
from marketsim.solvers.formulation.unit_constraints import (
    CommitmentVariables,
    add_commitment_variables,
    add_initial_state,
    add_range_and_ramps,
)


class _UnitModel(NamedTuple):
    """The part of the program that depends on neither the initial state nor bids and offers."""

    key: bytes  # the limits and availability that it was built for
    program: Program
    switching: CommitmentVariables
    above_min: Ints


def _unit_model(fleet: Fleet, memory: dict[str, Any]) -> _UnitModel:
    """Build the units' constraints, or reuse the last window's if availability is unchanged."""
    last = memory.get("units")
    key = b"".join(np.asarray(a).tobytes() for a in (*vars(fleet.limits).values(), fleet.usable_mw))
    if isinstance(last, _UnitModel) and last.key == key:
        return last
    program, span_mw = Program(), (fleet.usable_mw - fleet.limits.p_min_mw[:, None]).clip(0)
    switching = add_commitment_variables(program, fleet)
    above_min = program.variables(span_mw.shape, upper=span_mw)
    add_range_and_ramps(program, fleet, switching, above_min)
    units = memory["units"] = _UnitModel(key, program, switching, above_min)
    return units


class WindowProgram:
    """The program of one window. Its objective plus `offset` is the balancing problem's cost.

    Units that are `held` have no variables. `fleet` has the other units, as has every array of
    variables.
    """

    def __init__(
        self,
        problem: BalancingProblem,
        requirements: Requirements | None = None,
        held: Held | None = None,
    ) -> None:
        self.problem, self._held = problem, held
        self._requirements = requirements or Requirements.of(problem)
        self._free: Ints | slice = np.flatnonzero(~held.is_held) if held else slice(None)
        self.fleet = problem.fleet.part(np.flatnonzero(~held.is_held)) if held else problem.fleet
        units = _unit_model(self.fleet, problem.memory)
        program = units.program.copy()
        self.is_on = units.switching.is_on
        self._above_min = units.above_min
        add_initial_state(program, self.fleet, units.switching, units.above_min)
        program.add_cost(units.switching.starts, problem.start_penalty[self._free])
        program.add_cost(units.switching.stops, problem.stop_penalty[self._free])
        self._add_bid_offer_pairs(program)
        self._add_requirements(program)
        output: list[Term] = [
            (self.fleet.limits.p_min_mw[:, None], self.is_on),
            (1, self._above_min),
        ]
        self._stores = add_stores(program, self.fleet, output, "cautious")
        self.matrices = program.matrices()
        self.binaries = np.flatnonzero(self.matrices.integer)
        self.offset = cost_of_no_output(problem) + (
            float(held.cost @ held.is_held) if held else 0.0
        )

    @cached_property
    def highs(self) -> Highs:
        """The HiGHS instance that a day's windows share, so that each has a warm start."""
        memory = self.problem.memory
        if "highs" not in memory:
            memory["highs"] = Highs(presolve="off")
        memory["highs"].load(self.matrices, warm=not self._held)
        if self._held:
            # The units change from window to window, so the last basis does not fit. Solving each
            # equation for the variable that it defines saves half of the pivots.
            stores = self._stores
            rows = np.vstack([self._links, stores.link, stores.balance])
            memory["highs"].start_from(
                rows, np.vstack([self._above_min, stores.released, stores.level])
            )
        return memory["highs"]

    def relax(self, fixed: dict[int, float] | None = None) -> Outcome | None:
        """Solve the linear relaxation with some binaries fixed. Return None if it is infeasible."""
        lower, upper = self.matrices.lower.copy(), self.matrices.upper.copy()
        for column, value in (fixed or {}).items():
            lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
        if (lower > upper).any():
            return None
        self.highs.set_bounds(self.binaries, lower[self.binaries], upper[self.binaries])
        return self.highs.solve()

    def search(self, tolerance: float, nodes: int, deadline: Deadline) -> SearchResult:
        """Branch on large units first: once they are fixed, little capacity is left to decide."""
        priority = np.zeros(len(self.matrices.cost))
        # A period in the middle goes first, as minimum times and ramps then settle its neighbours.
        off_centre = np.abs(np.linspace(-1e-3, 1e-3, self.fleet.periods))
        priority[self.is_on] = self.fleet.usable_mw - off_centre
        return depth_first(self.highs, self.matrices, priority, tolerance, nodes, deadline)

    def dispatch(self, on: Bools) -> Outcome | None:
        """Solve the economic dispatch of the commitment `on`. Return None if it is infeasible."""
        fixed = dict(zip(self.is_on.ravel().tolist(), (on.ravel() * 1.0).tolist(), strict=True))
        outcome = self.relax(fixed)
        if outcome and len(fractional := self.fractional(outcome.x)):
            # The remaining binaries let a derating override a ramp limit, so they are rounded up.
            return self.relax(fixed | dict.fromkeys(fractional.tolist(), 1.0))
        return outcome

    def duals(self) -> Floats:
        """Return the last LP's shadow prices of the requirements, by row and period."""
        return self.highs.row_duals()[self._rows]

    def unit_prices(self) -> Floats:
        """Return the value of a MW by unit and period, from the balance's and the limits' duals.

        The value is per period, not per hour.
        """
        duals = self.duals()
        duals[FOOTROOM] = 0
        return self._requirements.values(duals)[1]

    def fractional(self, x: Floats) -> Ints:
        """Return the binary variables that are fractional in the solution `x`."""
        return self.binaries[np.abs(x[self.binaries] - 0.5) < 0.5 - 1e-6]

    def output_mw(self, x: Floats) -> Floats:
        """Return the output by unit and period in the solution `x`."""
        return self.fleet.limits.p_min_mw[:, None] * x[self.is_on] + x[self._above_min]

    def schedule(self, x: Floats) -> Schedule:
        """Convert an integer solution to the whole fleet's schedule, clipping rounding errors."""
        on, fleet = x[self.is_on] > 0.5, self.fleet
        output_mw = on * self.output_mw(x).clip(fleet.limits.p_min_mw[:, None], fleet.usable_mw)
        if self._held:
            all_on, all_mw = self._held.on.copy(), self._held.output_mw.copy()
            all_on[self._free], all_mw[self._free] = on, output_mw
            on, output_mw = all_on, all_mw
        return Schedule(on, output_mw, np.zeros(on.shape))

    def _add_bid_offer_pairs(self, program: Program) -> None:
        fleet = self.fleet
        ladders = Ladders(*(array[self._free] for array in vars(self.problem.ladders).values()))
        p_min_mw, edges_mw = fleet.limits.p_min_mw[:, None], ladders.edges_mw
        below_min_mw, costs = ladders.filled_mw(p_min_mw), ladders.prices * fleet.period_h
        program.add_cost(self.is_on, (below_min_mw * costs).sum(axis=-1))
        width_mw = np.maximum(ladders.step_mw - below_min_mw, 0).transpose(2, 0, 1)
        costs = costs.transpose(2, 0, 1)
        if self._held:
            # A whole fleet's program keeps every step, so that the last window's basis fits it.
            width_mw = merged_widths(width_mw, costs) * ~fleet.out
        is_used = width_mw > 0 if self._held else np.ones(width_mw.shape, bool)
        steps = program.variables_where(is_used, upper=width_mw, cost=costs)
        # Output is the bottom of the lowest price step, plus the MW used of each step.
        bottom_mw = np.where(fleet.out, 0.0, np.minimum(edges_mw[..., 0], fleet.usable_mw))
        unpriced_mw = p_min_mw - below_min_mw.sum(axis=-1)
        terms = (1, self._above_min), (-1, steps), (unpriced_mw, self.is_on)
        self._links = program.constrain(bottom_mw.shape, *terms, lower=bottom_mw, upper=bottom_mw)

    def _add_requirements(self, program: Program) -> None:
        problem, (per_on, per_mw, min_mw, max_mw) = self.problem, self._requirements
        if held := self._held:
            mask = held.is_held[:, None]
            held_mw = self._requirements.sums_mw(1.0 * held.on * mask, held.output_mw * mask)
            min_mw, max_mw = min_mw - held_mw, max_mw - held_mw
        mismatch, reserve, row = problem.penalties or (0.0, 0.0, 0.0)
        max_slack_mw, periods = np.inf if problem.penalties else 0.0, self.fleet.periods

        def slacks(count: int, price: float) -> Ints:
            cost = price * self.fleet.period_h
            return program.variables((2, count, periods), upper=max_slack_mw, cost=cost)

        (short, over), (up, down) = slacks(1, mismatch), slacks(1, reserve)
        added, taken = np.full((2, *min_mw.shape), NO_VARIABLE), np.full(min_mw.shape, NO_VARIABLE)
        added[0, [BALANCE, HEADROOM, CAPACITY]], taken[[BALANCE, HEADROOM]] = short, over
        added[1, [HEADROOM, CAPACITY]], added[1, FOOTROOM] = up, down
        added[0, FIRST_LIMIT:], taken[FIRST_LIMIT:] = slacks(len(problem.rows.names), row)
        per_mw = per_mw[self._free]
        per_on = per_on[self._free] + per_mw * self.fleet.limits.p_min_mw[:, None, None]
        sums = (per_on, self.is_on[:, None]), (per_mw, self._above_min[:, None])
        self._rows = program.constrain(
            min_mw.shape, *sums, (1, added), (-1, taken), lower=min_mw, upper=max_mw
        )


def cost_of_no_output(problem: BalancingProblem) -> float:
    """Return the cost if every bid were accepted, from which the solvers measure their costs."""
    fleet, ladders = problem.fleet, problem.ladders
    bid_mw = ladders.filled_mw(np.minimum(ladders.notified_mw, fleet.usable_mw))
    return -float((bid_mw * ladders.prices).sum() * fleet.period_h)


def gap_scale(problem: BalancingProblem) -> float:
    """Return the value of the window's demand at the lower quartile of the nonzero prices.

    Optimality gaps are shares of this value, because the balancing cost itself can be zero.
    """
    ladders = problem.ladders
    prices = np.abs(ladders.prices[(ladders.step_mw > 0) & (ladders.prices != 0)])
    quartile = (len(prices) - 1) // 4
    price = np.partition(prices, quartile)[quartile] if len(prices) else 0.0
    return max(float(price * problem.demand_mw.sum() * problem.fleet.period_h), 1.0)


def penalties_for(problem: BalancingProblem) -> Penalties:
    """Return the problem's own penalties or, if it has none, prices far above any offer."""
    price = 1000 * (float(np.abs(problem.ladders.prices).max()) + 1)
    return problem.penalties or Penalties(3 * price, price, price)


def with_soft_constraints(problem: BalancingProblem) -> BalancingProblem:
    """Return the problem with demand, reserve and row constraints that may be missed at a price."""
    return replace(problem, penalties=penalties_for(problem))


def validated(
    problem: BalancingProblem, schedule: Schedule, bound: float | None, history: list[float]
) -> Solution:
    """Price a schedule, and return it as a solution with its cost history.

    The units' own constraints are left to the guard, which checks every method's answer.

    Raises:
        InfeasibleWindowError: The schedule misses demand, reserve or a line limit.
    """
    validation = validate_requirements(problem, schedule)
    if validation.violations:
        raise InfeasibleWindowError(validation.violations[0])
    bound = None if bound is None else min(bound, validation.objective)
    steps = [Iteration(cost if np.isfinite(cost) else None, bound) for cost in history]
    return Solution(schedule, validation.objective, bound, tuple(steps))


class InfeasibleWindowError(InfeasibleError):
    """No feasible schedule was found. The argument is the best schedule's first `Violation`."""
