"""Least-cost unit commitment by a two-stage interior-point method, after Troncoso et al. (2008).

The first stage relaxes each on/off state U to 0 <= U <= 1 (the paper's equation 13). The second
stage enforces U(1 - U) = 0 (equation 14), here by a penalty whose weight doubles each round.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy import sparse

from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.model.schema import Count, Schema
from marketsim.solvers.backends.piqp import solve_quadratic
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.formulation.commitment_repair import repair_all
from marketsim.solvers.options import TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.milp.model import CommitmentModel

# The first and the largest weight of the penalty, as multiples of a unit's cost for one period at
# full load.
_FIRST_WEIGHT, _LAST_WEIGHT = 0.02, 50.0
_INTEGRALITY_TOLERANCE = 1e-3
_STUCK_CHANGE = 0.02
_TARGET_GAP = 0.02


class TwoStage(Schema):
    """Two-stage interior point: relax the on/off states, then penalise fractional ones."""

    rounds: Count = Field(100, description="Maximum number of rounds of the integrality penalty.")
    time_limit_s: TimeLimit = None

    def solve(self, problem: CostProblem, rng: np.random.Generator) -> Solution:
        """Return the cheapest feasible schedule found by rounding the states after each round."""
        deadline = Deadline(self.time_limit_s)
        model = CommitmentModel(problem)
        fleet = problem.fleet
        m, is_on = model.build(strict=False), model.is_on
        candidates = CandidatePool(problem, model.arrays, np.inf)
        hessian = sparse.csc_matrix((len(m.cost),) * 2)
        scale = np.array([[abs(unit.cost_per_h(unit.p_max_mw)) + 1] for unit in fleet.units])
        # Break symmetry: identical units would otherwise share a fractional state for ever.
        scale = scale * fleet.period_h * (1 + 0.1 * np.arange(len(scale))[:, None] / len(scale))
        cost, before, weight = m.cost, np.full(is_on.shape, np.inf), _FIRST_WEIGHT
        iterations, history = 0, list[tuple[float, float]]()
        for _ in range(self.rounds + 1):
            if (solved := solve_quadratic(m._replace(cost=cost), hessian)) is None:
                break
            share, iterations = solved.x[is_on], iterations + solved.iterations
            if not history:
                relaxed_cost = float(m.cost @ solved.x) + m.constant
                candidates.bound = -relaxed_cost + 1e-7 * abs(relaxed_cost)
            on = (share > _INTEGRALITY_TOLERANCE)[None].copy()
            repair_all(model.arrays.units, model.arrays.unit_periods, on)
            candidates.value_of(on[0])
            history.append((candidates.value, candidates.bound))
            is_fractional = np.abs(share - 0.5) < 0.5 - _INTEGRALITY_TOLERANCE
            if (not is_fractional.any() and candidates.gap <= _TARGET_GAP) or deadline.has_passed:
                break
            if not is_fractional.any():
                # The states are integral but far from the bound, so restart with perturbed weights.
                cost, weight = m.cost, _FIRST_WEIGHT
                scale = scale * rng.uniform(0.5, 2, scale.shape)
                continue
            # The penalty is concave, so each round minimises its tangent.
            slope, cost = 1 - 2 * share, m.cost.copy()
            # A fractional state that a constraint holds in place can become integral only by moving
            # the other way, so reverse the penalty on the largest such state in each period.
            stuck = np.where(is_fractional & (np.abs(share - before) < _STUCK_CHANGE), share, 0)
            largest = (np.arange(len(stuck))[:, None] == stuck.argmax(axis=0)) & (stuck > 0)
            slope[largest] = np.where(
                slope > 0, -1 - 4 * rng.random(slope.shape), 1 + 4 * rng.random(slope.shape)
            )[largest]
            cost[is_on] += weight * scale * slope
            before, weight = share, min(2 * weight, _LAST_WEIGHT)
        if not history:
            raise InfeasibleError("no commitment satisfies the units' operating constraints")
        return replace(candidates.solution(history), evaluations=iterations)
