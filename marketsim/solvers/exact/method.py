"""The exact method. HiGHS has no quadratic integer solver, so cuts close in on the curves."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems import CommitmentProblem
from marketsim.model.schedule import OPTIMAL_GAP, Schedule, Solution
from marketsim.model.schema import Count, Positive, Schema
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.exact.costs import Tangents, add_start_costs
from marketsim.solvers.exact.losses import LossEnvelope
from marketsim.solvers.finalists import Finalists
from marketsim.solvers.highs import Highs
from marketsim.solvers.portfolio import objective_of, portfolio_of
from marketsim.solvers.program import Matrices, Program, Term
from marketsim.solvers.rows import least_commitment
from marketsim.solvers.switching import add_range_and_ramps, add_switching

_RELAXED_ROUNDS = 6


class Exact(Schema):
    """Mixed-integer programming, to a proven gap."""

    gap: Positive = OPTIMAL_GAP
    rounds: Count = 20
    time_limit_s: Positive | None = None

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        deadline = Deadline(self.time_limit_s)
        model = _Model(problem)
        finalists, history = Finalists(problem, model.portfolio, np.inf), []
        # Cuts at the relaxation's solutions are cheap, and spare most integer rounds.
        for _ in range(_RELAXED_ROUNDS):
            highs = Highs()
            highs.load(model.build())
            if not (outcome := highs.solve()):
                break
            finalists.bound = -outcome.bound
            if model.is_whole(outcome.x):
                finalists.admit(model.schedule(outcome.x))
                history.append((finalists.value, finalists.bound))
            if finalists.gap <= self.gap or deadline.has_passed:
                break
            if not model.refine(outcome.x, self._tolerance(problem, finalists.bound)):
                break
        for _ in range(0 if finalists.gap <= self.gap else self.rounds):
            allowed = self._tolerance(problem, finalists.bound)
            highs = Highs(mip_rel_gap=0.0, mip_abs_gap=allowed / 2)
            if self.time_limit_s:
                # The search may be cut short, so a good schedule early is worth its price.
                highs.set(mip_heuristic_run_rens=True, mip_heuristic_run_rins=True)
                highs.set(time_limit=deadline.seconds_left)
            highs.load(model.build(), integer=True)
            if ranked := finalists.ranked():
                highs.suggest(model.variables.is_on.ravel(), ranked[0].schedule.on.ravel() * 1.0)
            if not (outcome := highs.solve()):
                break
            finalists.bound = min(finalists.bound, -outcome.bound)
            finalists.admit(model.schedule(outcome.x))
            history.append((finalists.value, finalists.bound))
            if finalists.gap <= self.gap or deadline.has_passed:
                break
            cuts = model.refine(outcome.x, self._tolerance(problem, finalists.bound) / 4)
            if not cuts and self._tolerance(problem, finalists.bound) >= allowed:
                break
        if not history and deadline.has_passed:
            raise InfeasibleError(f"time_limit_s ({self.time_limit_s:g}) ended before any schedule")
        if not history:
            finalists.reject(least_commitment(model.portfolio))
        return finalists.solution(history)

    def _tolerance(self, problem: CommitmentProblem, value: float) -> float:
        """The gap, in money."""
        size = abs(objective_of(problem, value)) if np.isfinite(value) else 0.0
        return self.gap * max(size, 1.0)


class _Variables(NamedTuple):
    is_on: Ints
    above_min: Ints
    reserve: Ints


class _Model:
    """The program for a portfolio, built anew as its cuts grow. It minimises minus the value."""

    variables: _Variables

    def __init__(self, problem: CommitmentProblem) -> None:
        self.fleet, self.portfolio = problem.fleet, portfolio_of(problem)
        self._p_min_mw = self.fleet.limits.p_min_mw[:, None]
        self._idle, self._called = Tangents(self.portfolio), Tangents(self.portfolio)
        self._losses = LossEnvelope(self.portfolio) if self.portfolio.loss_b.size else None

    def build(self) -> Matrices:
        fleet, portfolio, program = self.fleet, self.portfolio, Program()
        periods, shape, r = portfolio.periods, portfolio.slots.shape, portfolio.call_probability
        switching = add_switching(program, fleet, 0.0, 0.0, portfolio.units["stop_cost"][:, None])
        is_on, above_min = switching.is_on, program.variables(shape)
        add_range_and_ramps(program, fleet, switching, above_min)
        add_start_costs(program, fleet, switching)

        earns = periods["reserve_price"] * fleet.period_h
        reserve = program.variables(shape, upper=periods["reserve_mw"], cost=-earns)
        if periods["reserve_mw"].any():
            span_mw = np.maximum(fleet.usable_mw - self._p_min_mw, 0)
            program.constrain(shape, (1, above_min), (1, reserve), (-span_mw, is_on), upper=0)
            program.constrain(periods.shape, (1, reserve), upper=periods["reserve_mw"])
        self._idle.add_cost(program, is_on, [above_min], 1 - r)
        if r > 0:
            self._called.add_cost(program, is_on, [above_min, reserve], r)
        self._add_sales(program, [(self._p_min_mw, is_on), (np.ones((shape[0], 1)), above_min)])
        self.variables = _Variables(is_on, above_min, reserve)
        return program.matrices()

    def _add_sales(self, program: Program, output: list[Term]) -> None:
        portfolio, periods, period_h = self.portfolio, self.portfolio.periods, self.fleet.period_h
        earns = periods["price_below"] * period_h
        within = program.variables(periods.shape, -np.inf, periods["target_mw"], -earns)
        most_mw, earns = 0 if portfolio.capped else np.inf, periods["price_above"] * period_h
        beyond = program.variables(periods.shape, upper=most_mw, cost=-earns)
        net = [*output, (-1, within), (-1, beyond)]
        if self._losses:
            losses = self._losses.add_losses(program, output)
            program.add_cost(losses, -periods["loss_price"] * period_h)
            net.append((-1, losses))
        program.constrain(periods.shape, *net, lower=0, upper=0)

    def is_whole(self, x: Floats) -> bool:
        return bool(np.abs(x[self.variables.is_on] - 0.5).min() > 0.5 - 1e-6)

    def schedule(self, x: Floats) -> Schedule:
        is_on, above_min, reserve = self.variables
        on = x[is_on] > 0.5
        output_mw = np.clip(self._p_min_mw + x[above_min], self._p_min_mw, self.fleet.usable_mw)
        return Schedule(on, output_mw * on, np.maximum(x[reserve], 0) * on)

    def refine(self, x: Floats, tolerance: float) -> int:
        """Add cuts until a solution's errors, in money, would sum to under `tolerance`."""
        is_on, above_min, reserve = (x[variables] for variables in self.variables)
        r, period_h = self.portfolio.call_probability, self.fleet.period_h
        per_slot = tolerance / period_h / max(is_on.sum(), 1)
        share, p_max_mw = np.maximum(is_on, 1e-6), self.fleet.limits.p_max_mw[:, None]
        added = 0
        for tangents, mw, weight in (
            (self._idle, above_min, 1 - r),
            (self._called, above_min + reserve, r),
        ):
            while_on_mw = np.clip(self._p_min_mw + mw / share, self._p_min_mw, p_max_mw)
            added += tangents.refine(while_on_mw, weight * is_on, per_slot)
        if self._losses:
            price = np.abs(self.portfolio.periods["price_below"]).max() + 1
            added += self._losses.refine(x, self._p_min_mw * is_on + above_min, per_slot / price)
        return added
