"""The end of every commitment search: exact dispatch, the validator, and the answer."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems import CommitmentProblem
from marketsim.model.schedule import Iteration, RunnerUp, Schedule, Solution, relative_gap
from marketsim.model.validator import Violation, validate
from marketsim.solvers.dispatch.quadratic import dispatch_exactly
from marketsim.solvers.evaluator import Evaluator
from marketsim.solvers.portfolio import Portfolio, objective_of

# Below this gap, the rest is rounding.
CLOSED_GAP = 1e-7


class Finalist(NamedTuple):
    value: float
    schedule: Schedule
    multipliers: Floats | None  # of the exact dispatch, if it was needed


class Finalists:
    def __init__(self, problem: CommitmentProblem, portfolio: Portfolio, bound: float) -> None:
        self.problem, self.portfolio, self.bound = problem, portfolio, bound
        self._valid: dict[bytes, Finalist] = {}
        self._tried: set[bytes] = set()
        self._first_violation: Violation | None = None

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
            exact := dispatch_exactly(self.portfolio, rough)
        ):
            self._keep(*exact)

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

    def _keep(self, schedule: Schedule, multipliers: Floats | None) -> bool:
        verdict = validate(self.problem, schedule)
        if verdict.violations:
            self._first_violation = self._first_violation or verdict.violations[0]
            return False
        key, value = schedule.on.tobytes(), objective_of(self.problem, verdict.objective)
        if key not in self._valid or value > self._valid[key].value:
            self._valid[key] = Finalist(value, schedule, multipliers)
        elif multipliers is not None:
            self._valid[key] = self._valid[key]._replace(multipliers=multipliers)
        return True
