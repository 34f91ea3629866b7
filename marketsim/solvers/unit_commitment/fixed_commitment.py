"""Economic dispatch of a given commitment, for schedulers that decide only which units are on."""

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of
from marketsim.solvers.formulation.commitment_repair import repair
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool


def dispatch(problem: CommitmentProblem, on: ArrayLike) -> Solution:
    """Repair a commitment and return its optimal economic dispatch.

    A start or stop that would violate a unit's constraints, such as a minimum up or down time, is
    delayed until it is allowed. Must-run periods and outages override `on`. Units are also switched
    off, most expensive first, if their minimum outputs exceed a demand cap, and switched on in
    merit order if firm demand and reserve need more capacity.

    Args:
        problem: A price-based (`ProfitProblem`) or least-cost (`CostProblem`) unit commitment
            problem.
        on: Whether each unit is on in each period, as True and False or as 1 and 0, with the
            shape (units, periods).

    Returns:
        A validated solution. Its schedule holds the repaired commitment, with output and reserve in
        MW. Its objective is the profit or the cost, in money. It has no bound.

    Raises:
        ValueError: If `on` has the wrong shape, or holds other values.
        InfeasibleError: If no feasible dispatch of the repaired commitment is found.

    Example:
        A scheduler that runs every unit whenever it is available:

        ```python
        from marketsim.strategies import dispatch

        class AlwaysOn:
            def solve(self, problem, rng):
                return dispatch(problem, problem.fleet.usable_mw > 0)
        ```
    """
    arrays, commitments = commitment_arrays_of(problem), np.array([on], dtype=bool, order="C")
    if commitments.shape[1:] != (expected := arrays.unit_periods.shape):
        raise ValueError(
            f"the commitment has the shape {commitments.shape[1:]}, "
            f"but (units, periods) is {expected}"
        )
    if not np.isin(on, (0, 1)).all():
        raise ValueError("the commitment must hold only True and False, or 1 and 0")
    repair(arrays, commitments)
    candidates = CandidatePool(problem, arrays, np.inf)
    candidates.value_of(commitments[0])
    return candidates.solution(())
