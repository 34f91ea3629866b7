"""The end of every commitment search: exact dispatch, the validator, and the answer."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.solution import Iteration, RunnerUp, Schedule, Solution, relative_gap
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.validation.validator import Violation, validate
from marketsim.solvers.economic_dispatch.quadratic import dispatch_exactly
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, objective_of
from marketsim.solvers.formulation.system_constraints import Prices
from marketsim.solvers.unit_commitment.evaluator import Evaluator

# Below this gap, the rest is rounding.
CLOSED_GAP = 1e-7
_HOPELESS = 1e30


class Candidate(NamedTuple):
    value: float  # less, for a firm problem, the price of what it misses
    schedule: Schedule
    prices: Prices | None  # of the exact dispatch, if it was needed
    violation: Violation | None

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """An exact dispatch's fault is the commitment's, and a rough one's may not be."""
        return not self.violation, not self.violation or self.prices is not None, self.value


class CandidatePool:
    def __init__(
        self, problem: CommitmentProblem, portfolio: CommitmentArrays, bound: float
    ) -> None:
        self.problem, self.portfolio, self.bound = problem, portfolio, bound
        self._seen: dict[bytes, Candidate] = {}
        self._centred: Evaluator | None = None
        self.value = -np.inf  # of the best valid one

    def __len__(self) -> int:
        return len(self._seen)

    def __contains__(self, on: Bools) -> bool:
        return on.tobytes() in self._seen

    def ranked(self) -> list[Candidate]:
        """The valid ones."""
        valid = (finalist for finalist in self._seen.values() if not finalist.violation)
        return sorted(valid, key=lambda finalist: -finalist.value)

    @property
    def best(self) -> Candidate:
        """The best valid one, or else the nearest miss."""
        return max(self._seen.values(), key=lambda finalist: finalist.rank)

    @property
    def gap(self) -> float:
        if not np.isfinite(self.value - self.bound):
            return np.inf
        return relative_gap(*(objective_of(self.problem, v) for v in (self.value, self.bound)))

    def admit_best(self, evaluator: Evaluator, count: int, *, as_runners_up: bool = False) -> None:
        """One that cannot beat the best is left out, or else keeps its fast dispatch."""
        for on in evaluator.best(count):
            if on in self:
                continue
            judges = (judge for judge in (self._centred, evaluator) if judge is not None)
            if np.isinf(self.value) or all(judge.bound_on(on) > self.value for judge in judges):
                self.value_of(on, evaluator)
            elif as_runners_up:
                self._keep(_within_levels(evaluator.schedule(on), self.problem.fleet), None)

    def value_of(self, on: Bools, evaluator: Evaluator | None = None) -> float:
        """Admits the commitment, if it is new."""
        if on not in self:
            self.admit(self._at_least(on) if evaluator is None else evaluator.schedule(on))
        return self._seen[on.tobytes()].value

    def admit(self, rough: Schedule) -> None:
        """Keep the better of a rough schedule and the exact dispatch of its commitment."""
        rough = _within_levels(rough, self.problem.fleet)
        if (not self._keep(rough, None) or self.gap > CLOSED_GAP) and (
            exact := dispatch_exactly(self.problem, self.portfolio, rough)
        ):
            self._keep(*exact)

    def reject(self, on: Bools) -> None:
        """Learn why a commitment fails even at its least output."""
        self._keep(self._at_least(on), None)

    def recentre(self) -> Evaluator | None:
        """An evaluator around the best, if that has prices. It screens later admissions too.

        What is known exactly is not estimated.
        """
        if (best := self.best).prices is None:
            return None
        fleet = self.problem.fleet
        evaluator = Evaluator.around(self.portfolio, fleet, best.prices, best.schedule.output_mw)
        for finalist in self._seen.values() if self.portfolio.firm else ():
            evaluator.remember(finalist.schedule.on, finalist.value)
        self._centred = evaluator
        return evaluator

    def solution(self, history: Iterable[tuple[float, float]], runners_up: int = 0) -> Solution:
        """`history` holds a value and a bound for each step of the search, infinite if unknown."""
        if not self.ranked():
            fault = f"; the best fails in {self.best.violation}" if self._seen else ""
            raise InfeasibleError(f"no schedule that keeps every rule was found{fault}")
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

    def _at_least(self, on: Bools) -> Schedule:
        return Schedule(on.copy(), self.problem.fleet.least_mw(on), np.zeros(on.shape))

    def _objective(self, value: float) -> float | None:
        return objective_of(self.problem, float(value)) if np.isfinite(value) else None

    def _keep(self, schedule: Schedule, prices: Prices | None) -> bool:
        problem, key = self.problem, schedule.on.tobytes()
        verdict = validate(problem, schedule)
        value = objective_of(problem, verdict.objective)
        violation = min(verdict.violations, default=None)
        if violation and self.portfolio.firm and not prices:
            value = -_HOPELESS
        elif violation and isinstance(problem, CostProblem) and problem.is_firm:
            value = -validate(replace(problem, is_firm=False), schedule).objective
        new = Candidate(value, schedule, prices, violation)
        best = max(self._seen.get(key, new), new, key=lambda finalist: finalist.rank)
        self._seen[key] = best._replace(prices=prices or best.prices)
        self.value = self.value if violation else max(self.value, value)
        return not violation


def _within_levels(rough: Schedule, fleet: Fleet) -> Schedule:
    """The fast dispatch does not follow the stores' levels."""
    if not len(k := fleet.stores.units):
        return rough
    output_mw = rough.output_mw.copy()
    output_mw[k] = fleet.stores.follow(output_mw[k], fleet.usable_mw[k]).output_mw
    return Schedule(
        rough.on, output_mw, np.minimum(rough.reserve_mw, fleet.usable_mw - output_mw).clip(0)
    )
