"""Lagrangian relaxation by the subgradient method: a baseline, and other methods' warm start."""

import numpy as np
from pydantic import Field

from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.schema import Count, NonNegative, Schema
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.formulation.commitment_arrays import is_small_and_near_optimal
from marketsim.solvers.options import TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.lagrangian.dual import LagrangianRelaxation

# The step size is halved after this many steps that do not improve the bound.
_PATIENCE = 3
_FIRST_STEPS = 8
# Until a good schedule is known, Polyak's target is at most this fraction below the bound.
_MAX_TARGET_GAP = 0.1


def subgradient_descent(
    relaxation: LagrangianRelaxation,
    steps: int,
    gap: float,
    deadline: Deadline,
    tolerance: float = 0.0,
) -> list[tuple[float, float]]:
    """Take up to `steps` projected subgradient steps, sized by Polyak's rule.

    Stops early at the relative duality gap `gap`, or the absolute gap `tolerance`. Returns the
    value and the bound after each step.
    """
    multipliers, step_scale, failures, history = relaxation.multipliers, 1.0, 0, []
    for _ in range(steps):
        bound_before = relaxation.bound
        dual, subgradient = relaxation.evaluate(multipliers)
        history.append((relaxation.value, relaxation.bound))
        failures = 0 if dual < bound_before else failures + 1
        if failures == _PATIENCE:
            step_scale, failures = step_scale / 2, 0
        blocked = np.where(
            subgradient > 0, multipliers <= relaxation.lowest, multipliers >= relaxation.highest
        )
        subgradient[blocked] = 0
        is_closed = relaxation.gap <= gap or relaxation.bound - relaxation.value <= tolerance
        if is_closed or np.abs(subgradient).max() < 1e-9 or deadline.has_passed:
            break
        target_value = max(
            relaxation.value, relaxation.bound - _MAX_TARGET_GAP * (abs(relaxation.bound) + 1)
        )
        step = step_scale * max(dual - target_value, 0) / (subgradient**2).sum()
        multipliers = np.clip(
            multipliers - step * subgradient, relaxation.lowest, relaxation.highest
        )
    return history


def warm_start(
    relaxation: LagrangianRelaxation, steps: int, gap: float, deadline: Deadline
) -> list[tuple[float, float]]:
    """Run subgradient descent, helped by earlier commitments and an exact dispatch's prices.

    The baseline method, `Subgradient`, uses neither. Returns the value and the bound after each
    step.
    """
    relaxation.recover_plans()
    history = subgradient_descent(relaxation, _FIRST_STEPS, gap, deadline)
    if relaxation.gap > gap and not (deadline.has_passed or len(relaxation.problem.fleet.stores)):
        relaxation.try_dispatch_prices()
    if relaxation.gap > gap and not is_small_and_near_optimal(relaxation.arrays, relaxation.gap):
        history += subgradient_descent(relaxation, steps - _FIRST_STEPS, gap, deadline)
    return history


class Subgradient(Schema):
    """Lagrangian relaxation with subgradient steps, the usual baseline."""

    iterations: Count = Field(100, description="Maximum number of subgradient steps.")
    gap: NonNegative = Field(0.005, description="Stop at this relative duality gap (0.01 is 1%).")
    time_limit_s: TimeLimit = None

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        """Return the best commitment that the steps recover, dispatched, with its bound."""
        relaxation = LagrangianRelaxation(problem)
        history = subgradient_descent(
            relaxation, self.iterations, self.gap, Deadline(self.time_limit_s)
        )
        candidates = CandidatePool(problem, relaxation.arrays, relaxation.bound)
        candidates.admit_best(relaxation.evaluator(), count=1)
        return candidates.solution(history)
