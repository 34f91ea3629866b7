"""The end of every commitment search: exact dispatch, the validator, and the answer."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems import CommitmentProblem, CostProblem
from marketsim.model.schedule import Iteration, RunnerUp, Schedule, Solution, relative_gap
from marketsim.model.validator import Violation, validate
from marketsim.solvers.dispatch.quadratic import Dispatched, dispatch_exactly
from marketsim.solvers.evaluator import Evaluator
from marketsim.solvers.portfolio import Portfolio, objective_of
from marketsim.solvers.requirements import Prices

# Below this gap, the rest is rounding.
CLOSED_GAP = 1e-7


class Finalist(NamedTuple):
    value: float
    schedule: Schedule
    prices: Prices | None  # of the exact dispatch, if it was needed


class Finalists:
    def __init__(self, problem: CommitmentProblem, portfolio: Portfolio, bound: float) -> None:
        self.problem, self.portfolio, self.bound = problem, portfolio, bound
        self._valid: dict[bytes, Finalist] = {}
        self._tried: set[bytes] = set()
        self.exact_values: dict[bytes, float] = {}
        self._best_exact: tuple[float, Dispatched] | None = None
        self._first_violation: Violation | None = None
        self._is_blame_exact = False

    def ranked(self) -> list[Finalist]:
        return sorted(self._valid.values(), key=lambda finalist: -finalist.value)

    @property
    def value(self) -> float:
        return max((finalist.value for finalist in self._valid.values()), default=-np.inf)

    @property
    def gap(self) -> float:
        if not np.isfinite(self.value - self.bound):
            return np.inf
        return relative_gap(*(objective_of(self.problem, v) for v in (self.value, self.bound)))

    def admit_best(self, evaluator: Evaluator, count: int) -> None:
        for on in evaluator.best(count):
            if on.tobytes() not in self._tried:
                self._tried.add(on.tobytes())
                self.admit(evaluator.schedule(on))

    def admit(self, rough: Schedule) -> None:
        """Keep the better of a rough schedule and the exact dispatch of its commitment."""
        is_valid = self._keep(rough, None)
        if (not is_valid or self.gap > CLOSED_GAP) and (
            exact := dispatch_exactly(self.problem, self.portfolio, rough)
        ):
            self._keep(*exact)

    def exact_value(self, on: Bools) -> float:
        """For a firm problem: admit a commitment, and price what it misses too."""
        if (key := on.tobytes()) not in self.exact_values:
            problem, least_mw = self.problem, self.problem.fleet.least_mw(on)
            rough = Schedule(on.copy(), least_mw, 0 * least_mw)
            exact = dispatch_exactly(problem, self.portfolio, rough)
            if exact and self._keep(*exact):
                value = self._valid[key].value
            else:
                assert isinstance(problem, CostProblem)
                priced = replace(problem, is_firm=False)
                value = -validate(priced, exact.schedule if exact else rough).objective
            self.exact_values[key] = value
            if exact and (self._best_exact is None or value > self._best_exact[0]):
                self._best_exact = value, exact
        return self.exact_values[key]

    def best_commitment(self) -> Bools:
        return self._best_dispatch().schedule.on.copy()

    def best_evaluator(self) -> Evaluator:
        """Centred on the best exact dispatch. What is known exactly is not estimated."""
        evaluator = self.evaluator_at(*self._best_dispatch())
        shape = self.portfolio.slots.shape
        for key, value in self.exact_values.items():
            evaluator.remember(np.frombuffer(key, bool).reshape(shape), value)
        return evaluator

    def _best_dispatch(self) -> Dispatched:
        if self._best_exact is None:
            raise InfeasibleError("no commitment that was tried keeps the units' own rules")
        return self._best_exact[1]

    def evaluator_at(self, schedule: Schedule, prices: Prices) -> Evaluator:
        return Evaluator.around(self.portfolio, self.problem.fleet, prices, schedule.output_mw)

    def reject(self, on: Bools) -> None:
        """Learn why a commitment fails even at its least output."""
        least_mw = self.problem.fleet.least_mw(on)
        verdict = validate(self.problem, Schedule(on, least_mw, np.zeros(on.shape)))
        self._first_violation = next(iter(verdict.violations), None)

    def solution(self, history: Iterable[tuple[float, float]], runners_up: int = 0) -> Solution:
        """`history` holds a value and a bound for each step of the search, infinite if unknown."""
        if not self._valid:
            raise InfeasibleError(
                f"no schedule that keeps every rule was found; the best fails in "
                f"{self._first_violation}"
            )
        best, *others = self.ranked()
        # Rounding can leave a tight bound a hair on the wrong side.
        bound = max(self.bound, best.value) if self.gap <= 1e-5 else self.bound
        steps = [*history, (best.value, bound)]
        return Solution(
            best.schedule,
            objective_of(self.problem, best.value),
            self._objective(bound),
            tuple(Iteration(self._objective(v), self._objective(b)) for v, b in steps),
            tuple(
                RunnerUp(other.schedule, objective_of(self.problem, other.value))
                for other in others[:runners_up]
            ),
        )

    def _objective(self, value: float) -> float | None:
        return objective_of(self.problem, float(value)) if np.isfinite(value) else None

    def _keep(self, schedule: Schedule, prices: Prices | None) -> bool:
        verdict = validate(self.problem, schedule)
        if verdict.violations:
            # An exact dispatch's fault is the commitment's, and a rough one's may not be.
            if self._first_violation is None or (prices and not self._is_blame_exact):
                self._first_violation, self._is_blame_exact = verdict.violations[0], bool(prices)
            return False
        key, value = schedule.on.tobytes(), objective_of(self.problem, verdict.objective)
        if key not in self._valid or value > self._valid[key].value:
            self._valid[key] = Finalist(value, schedule, prices)
        elif prices is not None:
            self._valid[key] = self._valid[key]._replace(prices=prices)
        return True
