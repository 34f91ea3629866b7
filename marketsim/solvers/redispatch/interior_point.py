"""The exact solution of a local re-dispatch problem, by interior-point quadratic programming."""

import numpy as np
from scipy import sparse

from marketsim.model.arrays import Floats
from marketsim.model.schema import Schema
from marketsim.solvers.backends.linear_program import Program
from marketsim.solvers.backends.piqp import solve_quadratic
from marketsim.solvers.redispatch.local_model import LocalProblem


class ExactRedispatch(Schema):
    """An interior-point quadratic program, refined against the AC power flow."""

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> Floats:
        """Return the least-cost output of each source, in MW."""
        mw = _minimise(problem, 2 * _marginal_price(problem) * problem.loss_b)
        # If the solver fails, the present dispatch is still valid, and the gap shows its cost.
        return problem.near_mw if mw is None else mw


def most_saving_per_h(problem: LocalProblem) -> float | None:
    """Return an upper bound on what any dispatch could save per hour, or None if the LP fails.

    Losses and flows are convex near a normal operating point, so their tangents give a relaxation.
    """
    if (mw := _minimise(problem, 0 * problem.loss_b)) is None:
        return None
    return max(problem.sources.cost_per_h(problem.near_mw) - problem.sources.cost_per_h(mw), 0.0)


def _marginal_price(problem: LocalProblem) -> float:
    """The marginal cost of losses, estimated as the median price of the partly used steps."""
    sources, mw = problem.sources, problem.near_mw[:, None]
    is_marginal = (sources.edges_mw[:, :-1] + 1e-6 < mw) & (mw < sources.edges_mw[:, 1:] - 1e-6)
    prices = sources.prices + sources.slopes * (mw - sources.edges_mw[:, :-1])
    return max(float(np.median(prices[is_marginal])), 0.0) if is_marginal.any() else 1.0


def _minimise(problem: LocalProblem, curvature: Floats) -> Floats | None:
    """Solve the program, whose variables are the MW used of each step above the lower limits."""
    sources, (weights, min_mw, max_mw) = problem.sources, problem.rows
    low_mw, program = sources.low_mw, Program()
    edges_mw = np.clip(sources.edges_mw, low_mw[:, None], sources.high_mw[:, None])
    prices = sources.prices + sources.slopes * (edges_mw - sources.edges_mw)[:, :-1]
    prices += (curvature @ (low_mw - problem.near_mw))[:, None]
    is_open = np.diff(edges_mw) > 1e-9
    owner = np.nonzero(is_open)[0]
    fills = program.variables(owner.shape, upper=np.diff(edges_mw)[is_open], cost=prices[is_open])

    short, over = program.variables((2,), cost=problem.mismatch_price)
    wanted_mw = problem.short_mw + problem.factor @ (problem.near_mw - low_mw)
    supply = (problem.factor[owner], fills), (1, short), (-1, over)
    program.constrain((), *supply, lower=wanted_mw, upper=wanted_mw)
    excess, at_low_mw = program.variables(max_mw.shape, cost=problem.row_price), low_mw @ weights
    sums = (weights[owner], fills[:, None]), (-1, excess)
    program.constrain(max_mw.shape, *sums, lower=min_mw - at_low_mw, upper=max_mw - at_low_mw)

    hessian = sparse.triu(np.diag(sources.slopes[is_open]) + curvature[np.ix_(owner, owner)])
    hessian.resize((program.column_count, program.column_count))
    if (solved := solve_quadratic(program.matrices(), hessian.tocsc())) is None:
        return None
    # An interior-point method stops slightly inside the bounds.
    filled_mw = np.where(solved.x[fills] < 1e-6, 0.0, solved.x[fills])
    return np.minimum(low_mw + np.bincount(owner, filled_mw, len(sources)), sources.high_mw)
