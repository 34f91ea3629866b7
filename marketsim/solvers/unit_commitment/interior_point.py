"""Commitment by interior point in two stages, after Troncoso et al. (2008)."""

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

# Of a unit's cost for a period at full load: the penalty's first weight, and its last.
_FIRST_WEIGHT, _LAST_WEIGHT = 0.02, 50.0
_WHOLE = 1e-3
_STUCK = 0.02
_GOOD_ENOUGH = 0.02


class TwoStage(Schema):
    """Interior point: relax each state U, and then drive U(1 - U) to zero."""

    rounds: Count = Field(100, description="The most rounds of the penalty.")
    time_limit_s: TimeLimit = None

    def solve(self, problem: CostProblem, rng: np.random.Generator) -> Solution:
        deadline = Deadline(self.time_limit_s)
        model = CommitmentModel(problem)
        fleet = problem.fleet
        m, is_on = model.build(strict=False), model.is_on
        finalists = CandidatePool(problem, model.portfolio, np.inf)
        hessian = sparse.csc_matrix((len(m.cost),) * 2)
        scale = np.array([[abs(unit.cost_per_h(unit.p_max_mw)) + 1] for unit in fleet.units])
        # Like units would otherwise share a fraction for ever.
        scale = scale * fleet.period_h * (1 + 0.1 * np.arange(len(scale))[:, None] / len(scale))
        cost, before, weight = m.cost, np.full(is_on.shape, np.inf), _FIRST_WEIGHT
        iterations, history = 0, list[tuple[float, float]]()
        for _ in range(self.rounds + 1):
            if (solved := solve_quadratic(m._replace(cost=cost), hessian)) is None:
                break
            share, iterations = solved.x[is_on], iterations + solved.iterations
            if not history:
                relaxed_cost = float(m.cost @ solved.x) + m.constant
                finalists.bound = -relaxed_cost + 1e-7 * abs(relaxed_cost)
            on = (share > _WHOLE)[None].copy()
            repair_all(model.portfolio.units, model.portfolio.slots, on)
            finalists.value_of(on[0])
            history.append((finalists.value, finalists.bound))
            is_open = np.abs(share - 0.5) < 0.5 - _WHOLE
            if (not is_open.any() and finalists.gap <= _GOOD_ENOUGH) or deadline.has_passed:
                break
            if not is_open.any():
                # It ended far from the bound, so it sets out again, the weights a little changed.
                cost, weight = m.cost, _FIRST_WEIGHT
                scale = scale * rng.uniform(0.5, 2, scale.shape)
                continue
            # The penalty is concave, so each round minimises its tangent.
            slope, cost = 1 - 2 * share, m.cost.copy()
            # A fraction that a requirement holds in place can become whole only by going past it.
            stuck = np.where(is_open & (np.abs(share - before) < _STUCK), share, 0)
            largest = (np.arange(len(stuck))[:, None] == stuck.argmax(axis=0)) & (stuck > 0)
            slope[largest] = np.where(
                slope > 0, -1 - 4 * rng.random(slope.shape), 1 + 4 * rng.random(slope.shape)
            )[largest]
            cost[is_on] += weight * scale * slope
            before, weight = share, min(2 * weight, _LAST_WEIGHT)
        if not history:
            raise InfeasibleError("no commitment keeps the units' own rules")
        return replace(finalists.solution(history), evaluations=iterations)
