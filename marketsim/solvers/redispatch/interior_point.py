"""The exact re-dispatch of a local problem, by quadratic programming."""

import numpy as np
from scipy import sparse

from marketsim.model.arrays import Floats
from marketsim.model.schema import Schema
from marketsim.solvers.dispatch.quadratic import solve_quadratic
from marketsim.solvers.program import Program
from marketsim.solvers.redispatch.local_model import LocalProblem


class ExactRedispatch(Schema):
    """An interior-point quadratic program, refined against the AC flow."""

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> tuple[Floats, bool]:
        sources, near_mw, (weights, min_mw, max_mw) = problem.sources, problem.near_mw, problem.rows
        feet_mw = sources.edges_mw[:, :-1]
        edges_mw = np.clip(sources.edges_mw, sources.low_mw[:, None], sources.high_mw[:, None])
        width_mw = np.diff(edges_mw)
        owner, step = np.nonzero(width_mw > 1e-9)
        slopes = sources.slopes[owner, step]
        prices = sources.prices[owner, step] + slopes * (edges_mw[:, :-1] - feet_mw)[owner, step]
        # The curvature of losses costs what the marginal source charges to cover it.
        filled = (near_mw[owner] > edges_mw[owner, step] + 1e-6) * prices
        in_part = near_mw[owner] < edges_mw[owner, step + 1] - 1e-6
        worth = max(
            np.median(filled[in_part & (filled != 0)]) if (filled * in_part).any() else 1, 0
        )
        pull = 2 * worth * problem.loss_b @ (sources.low_mw - near_mw)

        program = Program()
        fills = program.variables(
            owner.shape, upper=width_mw[owner, step], cost=prices + pull[owner]
        )
        short, over = program.variables((2,), cost=problem.mismatch_price)
        wanted_mw = problem.short_mw + problem.factor @ (near_mw - sources.low_mw)
        supply = (problem.factor[owner], fills), (1, short), (-1, over)
        program.constrain((), *supply, lower=wanted_mw, upper=wanted_mw)
        excess, at_low_mw = (
            program.variables(max_mw.shape, cost=problem.row_price),
            sources.low_mw @ weights,
        )
        sums = (weights[owner], fills[:, None]), (-1, excess)
        program.constrain(max_mw.shape, *sums, lower=min_mw - at_low_mw, upper=max_mw - at_low_mw)

        hessian = sparse.csc_matrix(
            np.triu(np.diag(slopes) + 2 * worth * problem.loss_b[owner][:, owner])
        )
        hessian.resize((program.column_count, program.column_count))
        if (solved := solve_quadratic(program.matrices(), hessian)) is None:
            return near_mw, False
        # An interior point stops a hair inside its bounds.
        filled_mw = np.where(solved[0][fills] < 1e-6, 0.0, solved[0][fills])
        mw = sources.low_mw + np.bincount(owner, filled_mw, len(sources))
        return np.minimum(mw, sources.high_mw), True
