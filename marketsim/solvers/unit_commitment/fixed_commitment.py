"""From a wished-for commitment to a solution, for schedulers that decide no more than that."""

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of
from marketsim.solvers.formulation.commitment_repair import repair
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool


def dispatch(problem: CommitmentProblem, on: ArrayLike) -> Solution:
    """The best outputs for a commitment, which is by unit and period.

    A switch that would break a unit's rules is put off until it does not.
    """
    portfolio, wished = commitment_arrays_of(problem), np.array([on], dtype=bool, order="C")
    if wished.shape[1:] != (due := portfolio.slots.shape):
        raise ValueError(f"the commitment has the shape {wished.shape[1:]}, where {due} is due")
    if not np.isin(on, (0, 1)).all():
        raise ValueError("the commitment must hold only True and False, or 1 and 0")
    repair(portfolio, wished)
    finalists = CandidatePool(problem, portfolio, np.inf)
    finalists.value_of(wished[0])
    return finalists.solution(())
