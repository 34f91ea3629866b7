"""Lagrangian relaxation by subgradient steps: the baseline, and the others' warm start."""

import numpy as np
from pydantic import Field

from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.schema import Count, NonNegative, Schema
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.formulation.commitment_arrays import leaves_few_choices
from marketsim.solvers.options import TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.lagrangian.dual import Relaxation

_PATIENCE = 3
_FIRST_STEPS = 8
# Until a good schedule is known, aim no further below the bound than this share of it.
_BOLDEST_AIM = 0.1


def descend(
    relaxation: Relaxation, steps: int, gap: float, deadline: Deadline
) -> list[tuple[float, float]]:
    """Polyak steps toward the best value known. Returns the value and the bound after each."""
    multipliers, boldness, failures, history = relaxation.multipliers, 1.0, 0, []
    for _ in range(steps):
        bound_before = relaxation.bound
        dual, slope = relaxation.evaluate(multipliers)
        history.append((relaxation.value, relaxation.bound))
        failures = 0 if dual < bound_before else failures + 1
        if failures == _PATIENCE:
            boldness, failures = boldness / 2, 0
        blocked = np.where(
            slope > 0, multipliers <= relaxation.lowest, multipliers >= relaxation.highest
        )
        slope[blocked] = 0
        if relaxation.gap <= gap or np.abs(slope).max() < 1e-9 or deadline.has_passed:
            break
        aim = max(relaxation.value, relaxation.bound - _BOLDEST_AIM * (abs(relaxation.bound) + 1))
        step = boldness * max(dual - aim, 0) / (slope**2).sum()
        multipliers = np.clip(multipliers - step * slope, relaxation.lowest, relaxation.highest)
    return history


def warm_start(
    relaxation: Relaxation, steps: int, gap: float, deadline: Deadline
) -> list[tuple[float, float]]:
    """A descent, with the short cuts that the baseline does without."""
    relaxation.recover_plans()
    history = descend(relaxation, _FIRST_STEPS, gap, deadline)
    if relaxation.gap > gap and not (deadline.has_passed or len(relaxation.problem.fleet.stores)):
        relaxation.try_dispatch_prices()
    if relaxation.gap > gap and not leaves_few_choices(relaxation.portfolio, relaxation.gap):
        history += descend(relaxation, steps - _FIRST_STEPS, gap, deadline)
    return history


class Subgradient(Schema):
    """Lagrangian relaxation with subgradient steps: the papers' baseline."""

    iterations: Count = Field(100, description="The most steps.")
    gap: NonNegative = Field(0.005, description="Stop at this duality gap, as a share.")
    time_limit_s: TimeLimit = None

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        relaxation = Relaxation(problem)
        history = descend(relaxation, self.iterations, self.gap, Deadline(self.time_limit_s))
        finalists = CandidatePool(problem, relaxation.portfolio, relaxation.bound)
        finalists.admit_best(relaxation.evaluator(), count=1)
        return finalists.solution(history)
