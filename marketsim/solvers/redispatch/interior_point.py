"""The exact re-dispatch of a local problem, by quadratic programming."""

import numpy as np
from scipy import sparse

from marketsim.model.arrays import Floats
from marketsim.model.schema import Schema
from marketsim.solvers.backends.linear_program import Program
from marketsim.solvers.backends.piqp import solve_quadratic
from marketsim.solvers.redispatch.local_model import LocalProblem


class ExactRedispatch(Schema):
    """An interior-point quadratic program, refined against the AC flow."""

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> Floats:
        mw = _minimise(problem, 2 * _marginal_price(problem) * problem.loss_b)
        # Staying put is a valid step, and the gap to the bound shows what it costs.
        return problem.near_mw if mw is None else mw


def most_saving_per_h(problem: LocalProblem) -> float | None:
    """Losses and flows are convex near a sound operating point, so their tangents give a bound."""
    if (mw := _minimise(problem, 0 * problem.loss_b)) is None:
        return None
    return max(problem.sources.cost_per_h(problem.near_mw) - problem.sources.cost_per_h(mw), 0.0)


def _marginal_price(problem: LocalProblem) -> float:
    """What covering a MW more of losses costs: the price of the steps that are in part use."""
    sources, mw = problem.sources, problem.near_mw[:, None]
    in_part = (sources.edges_mw[:, :-1] + 1e-6 < mw) & (mw < sources.edges_mw[:, 1:] - 1e-6)
    prices = sources.prices + sources.slopes * (mw - sources.edges_mw[:, :-1])
    return max(float(np.median(prices[in_part])), 0.0) if in_part.any() else 1.0


def _minimise(problem: LocalProblem, curvature: Floats) -> Floats | None:
    """The variables are how far each step is filled, above the sources' least output."""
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
    # An interior point stops a hair inside its bounds.
    filled_mw = np.where(solved.x[fills] < 1e-6, 0.0, solved.x[fills])
    return np.minimum(low_mw + np.bincount(owner, filled_mw, len(sources)), sources.high_mw)
