"""A scheduler: each unit runs wherever the price covers its average cost at full load."""

from dataclasses import dataclass

import numpy as np

from marketsim.strategies import ProfitProblem, Solution, dispatch


@dataclass
class PriceThreshold:
    margin: float = 0.0  # the share by which the price must pass that cost

    def solve(self, problem: ProfitProblem, rng: np.random.Generator) -> Solution:
        cost = np.array([unit.full_load_cost_per_mwh for unit in problem.fleet.units])
        on = problem.price > (1 + self.margin) * cost[:, None]
        # This keeps the minimum times and the ramps, and finds the best outputs.
        return dispatch(problem, on)
