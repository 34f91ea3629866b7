"""The exact dispatch of a commitment, by interior-point quadratic programming."""

from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.schedule import Schedule
from marketsim.solvers.portfolio import Portfolio, loss_tangent
from marketsim.solvers.program import NO_VARIABLE, Matrices, Program, earlier

_LOSS_ROUNDS = 25
_SETTLED_MW = 1e-3


class _Range(NamedTuple):
    low_mw: Floats
    high_mw: Floats
    rise_mw: Floats  # from the period before, where the unit is on in both
    fall_mw: Floats


def dispatch_exactly(portfolio: Portfolio, rough: Schedule) -> tuple[Schedule, Floats] | None:
    """The best schedule with `rough`'s commitment, and its multipliers. None if there is none.

    Losses are linearised at `rough` and then at each result, until it settles. Where a derate
    overrides a ramp in `rough`, it does so here too.
    """
    limits = _range(portfolio, rough)
    schedule, worth, result = rough, portfolio.periods["loss_price"], None
    for _ in range(_LOSS_ROUNDS if portfolio.loss_b.size else 1):
        if (found := _solve(portfolio, limits, schedule, worth)) is None:
            break
        moved_mw = np.abs(found[0].output_mw - schedule.output_mw).max()
        result, schedule, worth = found, found[0], found[1][0]
        if moved_mw < _SETTLED_MW:
            break
    return result


def _range(portfolio: Portfolio, rough: Schedule) -> _Range:
    units, slots, on = portfolio.units[:, None], portfolio.slots, rough.on
    was_on = np.column_stack([units["initial_on"], on[:, :-1]])
    before_mw = np.column_stack([units["initial_mw"], rough.output_mw[:, :-1]])
    forced = on & was_on & (before_mw - rough.output_mw > units["ramp_down_mw"] + 1e-4)
    stops_next = np.column_stack([~on[:, 1:] & ~slots["out"][:, 1:], np.zeros(len(on), bool)])
    high_mw = np.minimum(slots["usable_mw"], np.where(was_on, np.inf, units["startup_mw"]))
    high_mw = np.minimum(high_mw, np.where(stops_next, units["shutdown_mw"], np.inf))
    low_mw = np.where(forced, slots["usable_mw"], units["p_min_mw"])
    rise_mw = np.where(on & was_on, units["ramp_up_mw"], np.inf)
    fall_mw = np.where(on & was_on & ~forced, units["ramp_down_mw"], np.inf)
    high_mw[:, 0] = np.minimum(high_mw[:, 0], before_mw[:, 0] + rise_mw[:, 0])
    low_mw[:, 0] = np.maximum(low_mw[:, 0], before_mw[:, 0] - fall_mw[:, 0])
    rise_mw[:, 0] = fall_mw[:, 0] = np.inf
    return _Range(np.minimum(low_mw, high_mw) * on, high_mw * on, rise_mw, fall_mw)


def _solve(
    portfolio: Portfolio, limits: _Range, near: Schedule, worth: Floats
) -> tuple[Schedule, Floats] | None:
    periods, r, on = portfolio.periods, portfolio.call_probability, near.on
    program, by_period = Program(), periods.shape
    factor, constant_mw = loss_tangent(portfolio, near.output_mw)
    # Losses that cost money add their curvature. Those that earn it are only linearised.
    curvature = np.maximum(worth - periods["loss_price"], 0)
    pull = 2 * curvature * (portfolio.loss_b @ near.output_mw) if portfolio.loss_b.size else 0
    revenue = periods["price_below"] * (1 - factor) + periods["loss_price"] * factor + pull
    holds = on & (periods["reserve_mw"] > 0)
    weight = 1 - r * holds
    linear = periods["reserve_price"] * holds - revenue
    output = _add_costed(program, portfolio, on, weight, linear, limits.low_mw, limits.high_mw)
    usable_mw, linear = portfolio.slots["usable_mw"], -periods["reserve_price"] * holds
    top = _add_costed(program, portfolio, holds, r * holds, linear, limits.low_mw, usable_mw)

    span_mw = limits.high_mw.max(axis=1, keepdims=True) - portfolio.units["p_min_mw"][:, None]
    k = np.minimum(limits.rise_mw, limits.fall_mw) < span_mw
    change = (1, output[k]), (-1, earlier(output)[k])
    program.constrain((k.sum(),), *change, lower=-limits.fall_mw[k], upper=limits.rise_mw[k])
    program.constrain((holds.sum(),), (1, top[holds]), (-1, output[holds]), lower=0)
    # Under a cap, the surplus has a price too, so high that only a failure pays it.
    surplus = program.variables(by_period, cost=periods["price_below"] - periods["price_above"])
    may_exceed = periods["price_below"] > periods["price_above"]
    target_mw = np.where(may_exceed, periods["target_mw"] + constant_mw, np.inf)
    exceeds = -1.0 * (not portfolio.capped or portfolio.loss_b.size > 0)
    balance = program.constrain(
        by_period, (1 - factor, output), (exceeds, surplus), upper=target_mw
    )
    reserve_cap_mw = np.where(holds.any(axis=0), periods["reserve_mw"], np.inf)
    held = program.constrain(by_period, (1, top), (-1.0 * holds, output), upper=reserve_cap_mw)

    hessian = _hessian(program, portfolio, curvature, (output, weight), (top, r * holds))
    if (solved := solve_quadratic(program.matrices(), hessian)) is None:
        return None
    x, shadow = solved
    output_mw = np.clip(x[output], limits.low_mw, limits.high_mw)
    reserve_mw = np.clip(x[top] - output_mw, 0, usable_mw - output_mw) * holds
    prices = np.array(
        [periods["price_below"], periods["reserve_price"] * (periods["reserve_mw"] > 0)]
    )
    return Schedule(on, output_mw, reserve_mw), prices - shadow[np.array([balance, held])]


def _add_costed(
    program: Program,
    portfolio: Portfolio,
    where: Bools,
    weight: Floats,
    linear: Floats,
    low_mw: Floats,
    high_mw: Floats,
) -> Ints:
    """Variables that pay `linear` and `weight` times the unit's running cost."""
    curves, pieces = portfolio.curves, portfolio.units["pieces"]
    is_plain = (pieces == 1)[:, None]
    cost = linear + weight * is_plain * curves["linear"][:, :1]
    mw = np.full(where.shape, NO_VARIABLE)
    mw[where] = program.variables((where.sum(),), low_mw[where], high_mw[where], cost[where])
    for i in np.flatnonzero(pieces > 1):
        own, t = curves[i, : pieces[i], None], np.flatnonzero(where[i] & (weight[i] > 0))
        per_h = program.variables(t.shape, lower=-np.inf, cost=weight[i, t])
        lines = (1, per_h), (-own["linear"], mw[i, t])
        program.constrain((len(own), len(t)), *lines, lower=own["fixed"])
    return mw


def _hessian(
    program: Program, portfolio: Portfolio, curvature: Floats, *weighted: tuple[Ints, Floats]
) -> Any:
    quadratic = portfolio.curves["quadratic"][:, :1]
    entries = [(mw, mw, 2 * weight * quadratic) for mw, weight in weighted]
    if portfolio.loss_b.size:
        output = weighted[0][0]
        cross = 2 * portfolio.loss_b[:, :, None] * curvature
        rows, columns, cross = np.broadcast_arrays(output[:, None], output[None], cross)
        entries.append((rows, columns, cross))
    rows, columns, values = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
    kept = (rows != NO_VARIABLE) & (rows <= columns)
    size = program.column_count
    return sparse.csc_matrix((values[kept], (rows[kept], columns[kept])), shape=(size, size))


def solve_quadratic(m: Matrices, upper_hessian: Any) -> tuple[Floats, Floats] | None:
    """The solution, and each row's shadow price (positive at its upper bound)."""
    shape = len(m.row_lower), len(m.cost)
    bounded = np.isfinite(m.row_lower) | np.isfinite(m.row_upper)
    matrix = sparse.csr_matrix((m.values, (m.rows, m.columns)), shape=shape)[bounded].tocsc()
    solver = piqp.SparseSolver()
    rows = {"G": matrix, "h_l": m.row_lower[bounded], "h_u": m.row_upper[bounded]}
    solver.setup(upper_hessian, m.cost, x_l=m.lower, x_u=m.upper, **(rows if bounded.any() else {}))
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        return None
    shadow = np.zeros(len(bounded))
    shadow[bounded] = solver.result.z_u - solver.result.z_l
    return np.array(solver.result.x), shadow
