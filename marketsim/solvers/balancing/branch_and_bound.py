"""A window by branch and bound."""

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.solution import Solution
from marketsim.model.schema import NonNegative, Schema
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.simplex.search import search, suits
from marketsim.solvers.balancing.window_program import WindowProgram, softened, turnover, validated
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.options import TimeLimit


class BranchAndBound(Schema):
    """Branch and bound on each window."""

    gap: NonNegative = Field(
        1e-5,
        description="Stop this near the bound, as a share of the worth of the window's energy.",
    )
    time_limit_s: TimeLimit = None

    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        # Where nothing meets the requirements, the nearest miss shows which one is at fault.
        for is_soft in (False, True):
            program = WindowProgram(softened(problem) if is_soft else problem)
            if best := self._search(program, Deadline(self.time_limit_s)):
                bound, cost = best.bound + program.offset, best.objective + program.offset
                return validated(problem, program.schedule(best.x), bound, [cost])
        raise InfeasibleError("no output keeps every unit within both its limits and its ladders")

    def _search(self, program: WindowProgram, deadline: Deadline) -> Outcome | None:
        """On a tableau while that is quick and precise, and then with HiGHS's presolve and cuts."""
        m, tolerance, best = program.matrices, self.gap * turnover(program.problem), None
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
    """Large units first: once they are settled, little capacity is left to find."""
    priority = np.zeros(len(program.matrices.cost))
    priority[program.is_on] = program.problem.fleet.usable_mw
    return priority
