"""The balancing mechanism as a mixed-integer linear program, solved by branch and bound."""

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.solution import Solution
from marketsim.model.schema import NonNegative, Schema
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.simplex.search import search, suits
from marketsim.solvers.balancing.window_program import (
    WindowProgram,
    gap_scale,
    validated,
    with_soft_constraints,
)
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.options import TimeLimit


class BranchAndBound(Schema):
    """Branch and bound on each window of the balancing mechanism.

    The mixed-integer linear program is based on Dahal et al. (2004), equations 1 to 12. Unlike in
    the paper, stopping a unit accepts its bids. A small program is searched depth first on a dual
    simplex tableau. HiGHS takes over if the program is large, or that search is long or loses
    precision.

    Attributes:
        gap: Optimality gap at which to stop, as a share of the value of the window's demand at the
            lower quartile of the bid and offer prices. The objective itself may be zero.
        time_limit_s: Time limit for each window in seconds, or None for no limit.
    """

    gap: NonNegative = Field(
        1e-5,
        description="Optimality gap at which to stop, as a share of the value of the energy "
        "demanded in the window.",
    )
    time_limit_s: TimeLimit = None

    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        """Find the least-cost bid-offer acceptances over one window.

        Args:
            problem: The window to balance.
            rng: Unused, because the method is deterministic.

        Returns:
            The schedule, its cost and a lower bound on the optimum.

        Raises:
            InfeasibleError: No schedule was found that meets every hard constraint.
        """
        # If the problem is infeasible, solving it with soft constraints shows which one fails.
        for is_soft in (False, True):
            program = WindowProgram(with_soft_constraints(problem) if is_soft else problem)
            if best := self._search(program, Deadline(self.time_limit_s)):
                bound, cost = best.bound + program.offset, best.objective + program.offset
                return validated(problem, program.schedule(best.x), bound, [cost])
        raise InfeasibleError(
            "no output keeps every unit within both its limits and its bids and offers"
        )

    def _search(self, program: WindowProgram, deadline: Deadline) -> Outcome | None:
        """Search on the tableau while it is quick and precise, then by HiGHS's branch and cut."""
        m, tolerance, best = program.matrices, self.gap * gap_scale(program.problem), None
        if suits(m):
            best, is_final = search(
                program.at_likely_prices(), _priority(program), tolerance, deadline
            )
            if is_final:
                return best
        elif (relaxed := program.relax()) is None or not len(program.fractional(relaxed.x)):
            return relaxed
        highs = Highs(mip_rel_gap=0.0, mip_abs_gap=tolerance, time_limit=deadline.seconds_left)
        highs.load(m, integer=True)
        if best:
            highs.suggest(np.arange(len(best.x)), best.x)
        return highs.solve() or best


def _priority(program: WindowProgram) -> Floats:
    """Branch on large units first: once they are fixed, little capacity is left to decide."""
    priority = np.zeros(len(program.matrices.cost))
    priority[program.is_on] = program.problem.fleet.usable_mw
    return priority
