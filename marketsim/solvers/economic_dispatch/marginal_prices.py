"""System marginal prices: the cost of one more MWh in each period, for a fixed commitment."""

from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.solvers.backends.highs import Highs
from marketsim.solvers.backends.piqp import solve_quadratic
from marketsim.solvers.economic_dispatch.quadratic import DispatchProgram
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of

_NUDGE_MW = 0.01


def marginal_prices(problem: CostProblem, schedule: Schedule) -> list[float | None]:
    """Return the marginal cost of demand in each period, per MWh.

    If no committed unit can produce more, the price is the cost of the last MWh. If no unit can
    produce less either, the price is None.

    At a breakpoint of the supply curve, the dual may lie anywhere between the marginal costs on the
    two sides. To choose the side, the quadratic program is linearised at its optimum and solved
    again with demand slightly changed.
    """
    dispatch = DispatchProgram(problem, commitment_arrays_of(problem), schedule)
    m, hessian, highs = dispatch.matrices, dispatch.hessian, Highs()
    if (solved := solve_quadratic(m, hessian)) is None:
        return [None] * problem.fleet.periods
    gradient = m.cost + (hessian + hessian.T) @ solved.x - hessian.diagonal() * solved.x
    highs.load(m._replace(cost=gradient))

    def price_at(row: int, nudge_mw: float, penalty_price: float) -> float | None:
        highs.set_row_bounds(row, m.row_lower[row] + nudge_mw, m.row_upper[row] + nudge_mw)
        price = highs.solve() and float(highs.row_duals()[row]) / problem.fleet.period_h
        highs.set_row_bounds(row, m.row_lower[row], m.row_upper[row])
        return price + 0.0 if isinstance(price, float) and abs(price) < penalty_price else None

    prices = []
    for row, penalty_price in zip(
        dispatch.system.balance, problem.reserve_shortfall_price / 2, strict=True
    ):
        above = price_at(row, _NUDGE_MW, penalty_price)
        prices.append(price_at(row, -_NUDGE_MW, penalty_price) if above is None else above)
    return prices
