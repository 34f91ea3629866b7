"""One window of the balancing mechanism as a mixed-integer linear program.

The formulation is based on Dahal et al. (2004), equations 1 to 12. The units' constraints and the
solver's basis are kept in the problem's `memory` for the next window.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.balancing import BalancingProblem, Penalties
from marketsim.model.problems.solution import Iteration, Schedule, Solution
from marketsim.model.validation.validator import validate_requirements
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.linear_program import Matrices, Program, Term
from marketsim.solvers.formulation.store_constraints import add_stores
from marketsim.solvers.formulation.system_constraints import add_output_constraints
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


def _unit_model(problem: BalancingProblem) -> _UnitModel:
    """Build the units' constraints, or reuse the last window's if availability is unchanged."""
    fleet, last = problem.fleet, problem.memory.get("units")
    key = b"".join(np.asarray(a).tobytes() for a in (*vars(fleet.limits).values(), fleet.usable_mw))
    if isinstance(last, _UnitModel) and last.key == key:
        return last
    program, span_mw = Program(), (fleet.usable_mw - fleet.limits.p_min_mw[:, None]).clip(0)
    switching = add_commitment_variables(program, fleet)
    above_min = program.variables(span_mw.shape, upper=span_mw)
    add_range_and_ramps(program, fleet, switching, above_min)
    units = problem.memory["units"] = _UnitModel(key, program, switching, above_min)
    return units


class WindowProgram:
    """The program of one window. Its objective plus `offset` is the balancing problem's cost."""

    def __init__(self, problem: BalancingProblem) -> None:
        self.problem = problem
        units = _unit_model(problem)
        program = units.program.copy()
        self.is_on = units.switching.is_on
        self._above_min = units.above_min
        add_initial_state(program, problem.fleet, units.switching, units.above_min)
        program.add_cost(units.switching.starts, problem.start_penalty)
        program.add_cost(units.switching.stops, problem.stop_penalty)
        self._add_bid_offer_pairs(program)
        self._add_requirements(program)
        self.matrices = program.matrices()
        self.binaries = np.flatnonzero(self.matrices.integer)
        self.offset = cost_of_no_output(problem)

    @cached_property
    def highs(self) -> Highs:
        """The HiGHS instance that a day's windows share, so that each has a warm start."""
        memory = self.problem.memory
        if "highs" not in memory:
            memory["highs"] = Highs(presolve="off")
        memory["highs"].load(self.matrices, warm=True)
        return memory["highs"]

    def at_likely_prices(self) -> Matrices:
        """Return an equivalent program with costs reduced by an estimate of the marginal prices.

        Most variables are then optimal at their cheaper bound, where the dual simplex method
        starts.
        """
        problem, duals = self.problem, np.zeros(len(self.matrices.row_lower))
        duals[self._balance] = price = _merit_order_price(problem) * problem.fleet.period_h
        duals[self._links] = -price * problem.delivery_factor
        return self.matrices.priced(duals)

    def relax(self, fixed: dict[int, float] | None = None) -> Outcome | None:
        """Solve the linear relaxation with some binaries fixed. Return None if it is infeasible."""
        lower, upper = self.matrices.lower.copy(), self.matrices.upper.copy()
        for column, value in (fixed or {}).items():
            lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
        if (lower > upper).any():
            return None
        self.highs.set_bounds(self.binaries, lower[self.binaries], upper[self.binaries])
        return self.highs.solve()

    def dispatch(self, on: Bools) -> Outcome | None:
        """Solve the economic dispatch of the commitment `on`. Return None if it is infeasible."""
        fixed = dict(zip(self.is_on.ravel().tolist(), (on.ravel() * 1.0).tolist(), strict=True))
        outcome = self.relax(fixed)
        if outcome and len(fractional := self.fractional(outcome.x)):
            # The remaining binaries let a derating override a ramp limit, so they are rounded up.
            return self.relax(fixed | dict.fromkeys(fractional.tolist(), 1.0))
        return outcome

    def unit_prices(self) -> Floats:
        """Return the value of a MW by unit and period, from the last LP's shadow prices.

        The value is per period, not per hour.
        """
        duals, problem = self.highs.row_duals(), self.problem
        by_rows = (problem.rows.weights * duals[self._rows]).sum(axis=1)
        return problem.delivery_factor * duals[self._balance] + by_rows

    def fractional(self, x: Floats) -> Ints:
        """Return the binary variables that are fractional in the solution `x`."""
        return self.binaries[np.abs(x[self.binaries] - 0.5) < 0.5 - 1e-6]

    def output_mw(self, x: Floats) -> Floats:
        """Return the output by unit and period in the solution `x`."""
        return self.problem.fleet.limits.p_min_mw[:, None] * x[self.is_on] + x[self._above_min]

    def schedule(self, x: Floats) -> Schedule:
        """Convert an integer solution to a schedule, clipping rounding errors at the limits."""
        on, fleet = x[self.is_on] > 0.5, self.problem.fleet
        output_mw = np.clip(self.output_mw(x), fleet.limits.p_min_mw[:, None], fleet.usable_mw)
        return Schedule(on, output_mw * on, np.zeros(on.shape))

    def _add_bid_offer_pairs(self, program: Program) -> None:
        fleet, ladders = self.problem.fleet, self.problem.ladders
        p_min_mw, edges_mw = fleet.limits.p_min_mw[:, None], ladders.edges_mw
        below_min_mw, costs = ladders.filled_mw(p_min_mw), ladders.prices * fleet.period_h
        program.add_cost(self.is_on, (below_min_mw * costs).sum(axis=-1))
        width_mw = np.maximum(ladders.step_mw - below_min_mw, 0).transpose(2, 0, 1)
        steps = program.variables(width_mw.shape, upper=width_mw, cost=costs.transpose(2, 0, 1))
        # Output is the bottom of the lowest price step, plus the MW used of each step.
        bottom_mw = np.where(fleet.out, 0.0, np.minimum(edges_mw[..., 0], fleet.usable_mw))
        unpriced_mw = p_min_mw - below_min_mw.sum(axis=-1)
        terms = (1, self._above_min), (-1, steps), (unpriced_mw, self.is_on)
        self._links = program.constrain(bottom_mw.shape, *terms, lower=bottom_mw, upper=bottom_mw)

    def _add_requirements(self, program: Program) -> None:
        problem, fleet, rows = self.problem, self.problem.fleet, self.problem.rows
        is_on, above_min, by_period = self.is_on, self._above_min, (fleet.periods,)
        p_min_mw, factor = fleet.limits.p_min_mw[:, None], problem.delivery_factor
        mismatch, reserve, row = problem.penalties or (0.0, 0.0, 0.0)
        max_slack_mw = np.inf if problem.penalties else 0.0

        def slack(shape: tuple[int, ...], price: float) -> Ints:
            return program.variables(shape, upper=max_slack_mw, cost=price * fleet.period_h)

        short, over = slack((2, *by_period), mismatch)
        delivered = (factor * p_min_mw, is_on), (factor, above_min), (1, short), (-1, over)
        self._balance = program.constrain(
            by_period, *delivered, lower=problem.demand_mw, upper=problem.demand_mw
        )
        up, down = slack((2, *by_period), reserve)
        capacity_mw, standing_mw = factor * fleet.usable_mw, factor * problem.standing_mw
        headroom = (capacity_mw - standing_mw, is_on), (1, short), (-1, over), (1, up)
        needed_mw = problem.demand_mw + problem.reserve_mw - standing_mw.sum(axis=0)
        program.constrain(by_period, *headroom, lower=needed_mw)
        # A valid inequality that stops the relaxation from committing a sliver of a large unit.
        idle = problem.ladders.notified_mw == 0
        least_mw = np.maximum(problem.demand_mw, needed_mw)
        shortfall_mw = (least_mw - (capacity_mw * ~idle).sum(axis=0)).clip(0)
        capacity_cut = (np.minimum(capacity_mw, shortfall_mw) * idle, is_on), (1, short), (1, up)
        program.constrain(by_period, *capacity_cut, lower=shortfall_mw)
        program.constrain(by_period, (1, above_min), (1, down), lower=problem.footroom_mw)
        output: list[Term] = [(p_min_mw, is_on), (1, above_min)]
        self._rows = add_output_constraints(
            program, rows, output, row * fleet.period_h if problem.penalties else None
        )
        add_stores(program, fleet, output, "cautious")


def _merit_order_price(problem: BalancingProblem) -> Floats:
    """Estimate each period's marginal price from the merit order of running or notified units."""
    ladders, periods = problem.ladders, np.arange(problem.fleet.periods)
    runs = (ladders.notified_mw != 0) | problem.fleet.state.on[:, None]
    factor = problem.delivery_factor[..., None]
    mw, prices = (
        by_step.swapaxes(0, 1).reshape(len(periods), -1)
        for by_step in (ladders.step_mw * factor * runs[..., None], ladders.prices / factor)
    )
    order = prices.argsort(axis=1)
    supply_mw = mw[periods[:, None], order].cumsum(axis=1)
    bottom_mw = problem.delivery_factor * runs * ladders.edges_mw[..., 0]
    shortfall_mw = np.minimum(problem.demand_mw - bottom_mw.sum(axis=0), supply_mw[:, -1])
    price = prices[periods, order[periods, (supply_mw >= shortfall_mw[:, None]).argmax(axis=1)]]
    # Beyond the mismatch penalty, a slack variable's cheaper bound would be infinite.
    most = problem.penalties.mismatch / 2 if problem.penalties else np.inf
    return price.clip(-most, most)


def cost_of_no_output(problem: BalancingProblem) -> float:
    """Return the cost if every bid were accepted, from which the solvers measure their costs."""
    fleet, ladders = problem.fleet, problem.ladders
    bid_mw = ladders.filled_mw(np.minimum(ladders.notified_mw, fleet.usable_mw))
    return -float((bid_mw * ladders.prices).sum() * fleet.period_h)


def gap_scale(problem: BalancingProblem) -> float:
    """Return the value of the window's demand at the lower quartile of bid and offer prices.

    Optimality gaps are shares of this value, because the balancing cost itself can be zero.
    """
    ladders = problem.ladders
    prices = np.sort(np.abs(ladders.prices[ladders.step_mw > 0]))
    price = prices[(len(prices) - 1) // 4] if len(prices) else 0.0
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
