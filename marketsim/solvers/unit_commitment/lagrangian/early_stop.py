"""Ends a search before it begins, where the Lagrangian bound shows that it could gain little."""

from marketsim.model.problems.solution import Solution
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.lagrangian.dual import LagrangianRelaxation
from marketsim.solvers.unit_commitment.lagrangian.subgradient import subgradient_descent

_STEPS = 6


def solution_within_tolerance(
    relaxation: LagrangianRelaxation, deadline: Deadline
) -> Solution | None:
    """Return a schedule that is proved to be within the problem's `tolerance`, if one is found.

    Most of a market's problems are of this kind, since most units are far from the margin.
    """
    problem = relaxation.problem
    if not problem.tolerance:
        return None
    relaxation.recover_plans()
    history = subgradient_descent(relaxation, _STEPS, 0.0, deadline, problem.tolerance)
    if relaxation.bound - relaxation.value > problem.tolerance and not relaxation.is_separable:
        return None
    candidates = CandidatePool(problem, relaxation.arrays, relaxation.bound)
    candidates.admit_as_it_is(relaxation.best_schedule())
    is_proved = relaxation.bound - candidates.value <= problem.tolerance
    return candidates.solution(history) if is_proved else None
