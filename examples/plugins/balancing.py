"""A balancing method: it holds extra reserve while demand is climbing."""

from dataclasses import dataclass, replace

import numpy as np

from marketsim.strategies import BalancingProblem, BranchAndBound, Solution


@dataclass
class RampReserve:
    share: float = 0.5  # of the rise into the next period

    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        rise_mw = np.diff(problem.demand_mw, append=problem.demand_mw[-1]).clip(0)
        cautious = replace(problem, reserve_mw=problem.reserve_mw + self.share * rise_mw)
        return BranchAndBound().solve(cautious, rng)
