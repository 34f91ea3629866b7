"""One window of the balancing problem as a linear program, and what carries to the next."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.balancing import BalancingProblem, Penalties
from marketsim.model.problems.solution import Iteration, Schedule, Solution
from marketsim.model.units.fleet import Fleet
from marketsim.model.validation.validator import validate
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


class _Units(NamedTuple):
    """The part of a window's program that neither the state nor the ladders change."""

    fleet: Fleet
    program: Program
    switching: CommitmentVariables
    above_min: Ints


def _units_of(problem: BalancingProblem) -> _Units:
    """The last window's, while availability stays the same."""
    fleet, last = problem.fleet, problem.memory.get("units")
    if (
        isinstance(last, _Units)
        and last.fleet.limits is fleet.limits
        and np.array_equal(last.fleet.usable_mw, fleet.usable_mw)
    ):
        return last
    program, span_mw = Program(), (fleet.usable_mw - fleet.limits.p_min_mw[:, None]).clip(0)
    switching = add_commitment_variables(program, fleet)
    above_min = program.variables(span_mw.shape, upper=span_mw)
    add_range_and_ramps(program, fleet, switching, above_min)
    units = problem.memory["units"] = _Units(fleet, program, switching, above_min)
    return units


class WindowProgram:
    """Its objective is the problem's, less `offset`."""

    def __init__(self, problem: BalancingProblem) -> None:
        self.problem = problem
        units = _units_of(problem)
        program = units.program.copy()
        self.is_on = units.switching.is_on
        self._above_min = units.above_min
        add_initial_state(program, problem.fleet, units.switching, units.above_min)
        program.add_cost(units.switching.starts, problem.start_penalty)
        program.add_cost(units.switching.stops, problem.stop_penalty)
        self._add_ladders(program)
        self._add_requirements(program)
        self.matrices = program.matrices()
        self.binaries = np.flatnonzero(self.matrices.integer)
        self.offset = cost_of_no_output(problem)

    @cached_property
    def highs(self) -> Highs:
        """One solver for a day's windows, so that each starts from the last one's basis."""
        memory = self.problem.memory
        if "highs" not in memory:
            memory["highs"] = Highs(presolve="off")
        memory["highs"].load(self.matrices, warm=True)
        return memory["highs"]

    def at_likely_prices(self) -> Matrices:
        """The same program, where each variable's cheaper bound is likely its optimal one."""
        problem, duals = self.problem, np.zeros(len(self.matrices.row_lower))
        duals[self._balance] = price = _merit_order_price(problem) * problem.fleet.period_h
        duals[self._links] = -price * problem.delivery_factor
        return self.matrices.priced(duals)

    def relax(self, fixed: dict[int, float] | None = None) -> Outcome | None:
        """The linear relaxation, with some binaries fixed."""
        lower, upper = self.matrices.lower.copy(), self.matrices.upper.copy()
        for column, value in (fixed or {}).items():
            lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
        if (lower > upper).any():
            return None
        self.highs.set_bounds(self.binaries, lower[self.binaries], upper[self.binaries])
        return self.highs.solve()

    def dispatch(self, on: Bools) -> Outcome | None:
        """The best output for a commitment."""
        fixed = dict(zip(self.is_on.ravel().tolist(), (on.ravel() * 1.0).tolist(), strict=True))
        outcome = self.relax(fixed)
        if outcome and len(partly := self.fractional(outcome.x)):
            # What is left says whether a derate overrides a ramp. If it does at all, it does.
            return self.relax(fixed | dict.fromkeys(partly.tolist(), 1.0))
        return outcome

    def unit_prices(self) -> Floats:
        """In the last solution: what a MW from each unit is worth, per period."""
        duals, problem = self.highs.row_duals(), self.problem
        by_rows = (problem.rows.weights * duals[self._rows]).sum(axis=1)
        return problem.delivery_factor * duals[self._balance] + by_rows

    def fractional(self, x: Floats) -> Ints:
        return self.binaries[np.abs(x[self.binaries] - 0.5) < 0.5 - 1e-6]

    def output_mw(self, x: Floats) -> Floats:
        return self.problem.fleet.limits.p_min_mw[:, None] * x[self.is_on] + x[self._above_min]

    def schedule(self, x: Floats) -> Schedule:
        on, fleet = x[self.is_on] > 0.5, self.problem.fleet
        output_mw = np.clip(self.output_mw(x), fleet.limits.p_min_mw[:, None], fleet.usable_mw)
        return Schedule(on, output_mw * on, np.zeros(on.shape))

    def _add_ladders(self, program: Program) -> None:
        fleet, ladders = self.problem.fleet, self.problem.ladders
        p_min_mw, edges_mw = fleet.limits.p_min_mw[:, None], ladders.edges_mw
        below_min_mw, costs = ladders.filled_mw(p_min_mw), ladders.prices * fleet.period_h
        program.add_cost(self.is_on, (below_min_mw * costs).sum(axis=-1))
        width_mw = np.maximum(ladders.step_mw - below_min_mw, 0).transpose(2, 0, 1)
        steps = program.variables(width_mw.shape, upper=width_mw, cost=costs.transpose(2, 0, 1))
        # Output is the foot of the ladders, plus what fills their steps.
        foot_mw = np.where(fleet.out, 0.0, np.minimum(edges_mw[..., 0], fleet.usable_mw))
        unpriced_mw = p_min_mw - below_min_mw.sum(axis=-1)
        terms = (1, self._above_min), (-1, steps), (unpriced_mw, self.is_on)
        self._links = program.constrain(foot_mw.shape, *terms, lower=foot_mw, upper=foot_mw)

    def _add_requirements(self, program: Program) -> None:
        problem, fleet, rows = self.problem, self.problem.fleet, self.problem.rows
        is_on, above_min, by_period = self.is_on, self._above_min, (fleet.periods,)
        p_min_mw, factor = fleet.limits.p_min_mw[:, None], problem.delivery_factor
        mismatch, reserve, row = problem.penalties or (0.0, 0.0, 0.0)
        most_mw = np.inf if problem.penalties else 0.0

        def missed(shape: tuple[int, ...], price: float) -> Ints:
            return program.variables(shape, upper=most_mw, cost=price * fleet.period_h)

        short, over = missed((2, *by_period), mismatch)
        delivered = (factor * p_min_mw, is_on), (factor, above_min), (1, short), (-1, over)
        self._balance = program.constrain(
            by_period, *delivered, lower=problem.demand_mw, upper=problem.demand_mw
        )
        up, down = missed((2, *by_period), reserve)
        capacity_mw, needed_mw = factor * fleet.usable_mw, problem.demand_mw + problem.reserve_mw
        headroom = (capacity_mw, is_on), (1, short), (-1, over), (1, up)
        program.constrain(by_period, *headroom, lower=needed_mw)
        # Implied by that, but it stops the relaxation from starting a sliver of a large unit.
        idle = problem.ladders.notified_mw == 0
        lacking_mw = (needed_mw - (capacity_mw * ~idle).sum(axis=0)).clip(0)
        cover = (np.minimum(capacity_mw, lacking_mw) * idle, is_on), (1, short), (1, up)
        program.constrain(by_period, *cover, lower=lacking_mw)
        program.constrain(by_period, (1, above_min), (1, down), lower=problem.footroom_mw)
        output: list[Term] = [(p_min_mw, is_on), (1, above_min)]
        self._rows = add_output_constraints(
            program, rows, output, row * fleet.period_h if problem.penalties else None
        )
        add_stores(program, fleet, output, "cautious")


def _merit_order_price(problem: BalancingProblem) -> Floats:
    """By period: where the ladders of the units that are running, or notified to, meet demand."""
    ladders, periods = problem.ladders, np.arange(problem.fleet.periods)
    runs = (ladders.notified_mw != 0) | problem.fleet.state.on[:, None]
    factor = problem.delivery_factor[..., None]
    mw, prices = (
        by_step.swapaxes(0, 1).reshape(len(periods), -1)
        for by_step in (ladders.step_mw * factor * runs[..., None], ladders.prices / factor)
    )
    order = prices.argsort(axis=1)
    supply_mw = mw[periods[:, None], order].cumsum(axis=1)
    foot_mw = problem.delivery_factor * runs * ladders.edges_mw[..., 0]
    lacking_mw = np.minimum(problem.demand_mw - foot_mw.sum(axis=0), supply_mw[:, -1])
    price = prices[periods, order[periods, (supply_mw >= lacking_mw[:, None]).argmax(axis=1)]]
    # Beyond the price of a mismatch, the cheaper bound of one would be infinite.
    most = problem.penalties.mismatch / 2 if problem.penalties else np.inf
    return price.clip(-most, most)


def cost_of_no_output(problem: BalancingProblem) -> float:
    """With every bid accepted. Solvers count their costs up from here."""
    fleet, ladders = problem.fleet, problem.ladders
    bid_mw = ladders.filled_mw(np.minimum(ladders.notified_mw, fleet.usable_mw))
    return -float((bid_mw * ladders.prices).sum() * fleet.period_h)


def turnover(problem: BalancingProblem) -> float:
    """The window's demand at a low ladder price. Gaps are shares of it: the cost can be zero."""
    ladders = problem.ladders
    prices = np.sort(np.abs(ladders.prices[ladders.step_mw > 0]))
    price = prices[(len(prices) - 1) // 4] if len(prices) else 0.0
    return max(float(price * problem.demand_mw.sum() * problem.fleet.period_h), 1.0)


def penalties_for(problem: BalancingProblem) -> Penalties:
    """Its own, or else prices far above any offer."""
    price = 1000 * (float(np.abs(problem.ladders.prices).max()) + 1)
    return problem.penalties or Penalties(3 * price, price, price)


def softened(problem: BalancingProblem) -> BalancingProblem:
    """The same, where any requirement can be missed at a price."""
    return replace(problem, penalties=penalties_for(problem))


def validated(
    problem: BalancingProblem, schedule: Schedule, bound: float | None, history: list[float]
) -> Solution:
    verdict = validate(problem, schedule)
    if verdict.violations:
        raise UnmetWindowError(verdict.violations[0])
    bound = None if bound is None else min(bound, verdict.objective)
    steps = [Iteration(cost if np.isfinite(cost) else None, bound) for cost in history]
    return Solution(schedule, verdict.objective, bound, tuple(steps))


class UnmetWindowError(InfeasibleError):
    """Its argument is the first `Violation` of the best schedule found."""
