"""An example scheduler that solves the price-based unit commitment with a price threshold."""

from dataclasses import dataclass

import numpy as np

from marketsim.strategies import ProfitProblem, Solution, dispatch


@dataclass
class PriceThreshold:
    """Commits each unit whenever the price exceeds its average cost at full load."""

    margin: float = 0.0  # The share by which the price must exceed the average cost.

    def solve(self, problem: ProfitProblem, rng: np.random.Generator) -> Solution:
        """Return the threshold commitment, with its economic dispatch."""
        cost = np.array([unit.full_load_cost_per_mwh for unit in problem.fleet.units])
        on = problem.price > (1 + self.margin) * cost[:, None]
        # `dispatch` enforces minimum up and down times and ramp limits, and optimises the outputs.
        return dispatch(problem, on)
