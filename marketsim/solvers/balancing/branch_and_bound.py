"""A window by branch and bound on one warm linear program."""

import numpy as np
from pydantic import Field

from marketsim.model.errors import InfeasibleError
from marketsim.model.problems import BalancingProblem
from marketsim.model.schedule import Solution
from marketsim.model.schema import NonNegative, Schema
from marketsim.solvers.balancing.window import (
    WindowProgram,
    softened,
    turnover,
    validated,
    warm_highs,
)
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.highs import Highs, Outcome
from marketsim.solvers.options import TimeLimit

# Most windows close in a few nodes. One that does not is worth HiGHS's presolve and cuts.
_PLAIN_NODES = 20


class BranchAndBound(Schema):
    """Branch and bound on each window."""

    gap: NonNegative = Field(
        1e-5,
        description="Stop this near the bound, as a share of the worth of the window's energy.",
    )
    time_limit_s: TimeLimit = None

    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        # Where nothing meets the requirements, the nearest miss shows which one is at fault.
        for attempt in (problem, softened(problem)):
            program = WindowProgram(attempt, warm_highs(problem))
            if best := self._search(program, Deadline(self.time_limit_s)):
                bound, cost = best.bound + program.offset, best.objective + program.offset
                return validated(problem, program.schedule(best.x), bound, [cost])
        raise InfeasibleError("no output keeps every unit within both its limits and its ladders")

    def _search(self, program: WindowProgram, deadline: Deadline) -> Outcome | None:
        """Depth first, toward the nearer whole value of the most fractional binary."""
        best: Outcome | None = None
        bound, cutoff, tolerance = np.inf, np.inf, self.gap * turnover(program.problem)
        open_nodes: list[tuple[float, dict[int, float]]] = [(-np.inf, {})]
        for _ in range(_PLAIN_NODES):
            while open_nodes and open_nodes[-1][0] >= cutoff:
                bound = min(bound, open_nodes.pop()[0])
            if not open_nodes or (best and deadline.has_passed):
                bound = min([bound, *(node[0] for node in open_nodes)])
                return best._replace(bound=bound) if best else None
            _, fixed = open_nodes.pop()
            if (node := program.relax(fixed)) is None:
                continue
            fractional = program.fractional(node.x)
            if node.objective >= cutoff or not len(fractional):
                bound = min(bound, node.objective)
                if node.objective < cutoff:
                    best, cutoff = node, node.objective - tolerance
                continue
            column = int(fractional[np.abs(node.x[fractional] - 0.5).argmin()])
            nearer = float(node.x[column] >= 0.5)
            open_nodes += [(node.objective, fixed | {column: v}) for v in (1 - nearer, nearer)]
        highs = Highs(mip_rel_gap=0.0, mip_abs_gap=tolerance, time_limit=deadline.seconds_left)
        highs.load(program.matrices, integer=True)
        if best:
            highs.suggest(np.arange(len(best.x)), best.x)
        return highs.solve() or (best and best._replace(bound=-np.inf))
