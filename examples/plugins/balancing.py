"""An example balancing method that holds extra reserve while demand is rising."""

from dataclasses import dataclass, replace

import numpy as np

from marketsim.strategies import BalancingProblem, BranchAndBound, Solution


@dataclass
class RampReserve:
    """Adds a share of the next period's rise in demand to the reserve requirement."""

    share: float = 0.5

    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        """Solve the window by branch and bound, with the larger reserve requirement."""
        rise_mw = np.diff(problem.demand_mw, append=problem.demand_mw[-1]).clip(0)
        cautious = replace(problem, reserve_mw=problem.reserve_mw + self.share * rise_mw)
        return BranchAndBound().solve(cautious, rng)
