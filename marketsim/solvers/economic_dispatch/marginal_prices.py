"""Marginal prices: the cost of one more MWh in each period, with the commitment as it is."""

from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.solvers.backends.highs import Highs
from marketsim.solvers.backends.piqp import solve_quadratic
from marketsim.solvers.economic_dispatch.quadratic import DispatchProgram
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of

_NUDGE_MW = 0.01


def marginal_prices(problem: CostProblem, schedule: Schedule) -> list[float | None]:
    """Where no running unit can give more, it is the last MWh's cost, or else None.

    At a corner of the supply curve a dual may lie anywhere between the two sides. Nudging demand in
    the program's tangent picks the side.
    """
    dispatch = DispatchProgram(problem, commitment_arrays_of(problem), schedule)
    m, hessian, highs = dispatch.matrices, dispatch.hessian, Highs()
    if (solved := solve_quadratic(m, hessian)) is None:
        return [None] * problem.fleet.periods
    gradient = m.cost + (hessian + hessian.T) @ solved.x - hessian.diagonal() * solved.x
    highs.load(m._replace(cost=gradient))

    def price_at(row: int, nudge_mw: float, fictitious: float) -> float | None:
        highs.set_row_bounds(row, m.row_lower[row] + nudge_mw, m.row_upper[row] + nudge_mw)
        price = highs.solve() and float(highs.row_duals()[row]) / problem.fleet.period_h
        highs.set_row_bounds(row, m.row_lower[row], m.row_upper[row])
        return price + 0.0 if isinstance(price, float) and abs(price) < fictitious else None

    prices = []
    for row, fictitious in zip(
        dispatch.needs.balance, problem.reserve_shortfall_price / 2, strict=True
    ):
        above = price_at(row, _NUDGE_MW, fictitious)
        prices.append(price_at(row, -_NUDGE_MW, fictitious) if above is None else above)
    return prices
