"""Kernels that move output between sources in one period: to balance, relieve rows, or save."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.solvers.backends.kernel import inner_kernel, kernel, light_kernel

_TINY_MW = 1e-7
_UP, _DOWN = 0, 1
_PRICE, _SLOPE, _ROOM = 0, 1, 2
_MOST_MOVES = 60
_LEAST_RELIEF = 1e-4
# With many sources against many rows, pairs of moves achieve little, so their search is cut short.
_MOST_ROW_CHECKS = 50_000


class SupplyCurves(NamedTuple):
    """Sources with stepped marginal costs, and rows that bound weighted sums of their output."""

    edges_mw: Floats  # by source and edge
    prices: Floats  # at the foot of each step
    slopes: Floats
    low_mw: Floats
    high_mw: Floats
    factor: Floats  # MW delivered per MW of output
    weights: Floats  # by source and row
    min_mw: Floats
    max_mw: Floats


@kernel
def cost_per_h(m: SupplyCurves, mw: Floats) -> float:
    """Above the cost at each source's lowest edge."""
    cost = 0.0
    for i in range(len(mw)):
        for k in range(m.prices.shape[1]):
            filled_mw = max(min(mw[i], m.edges_mw[i, k + 1]) - m.edges_mw[i, k], 0.0)
            cost += filled_mw * (m.prices[i, k] + m.slopes[i, k] * filled_mw / 2)
    return cost


@light_kernel
def _look_both_ways(m: SupplyCurves, mw: Floats, i: int, out: Floats) -> None:
    """The price, slope and room of the next step up and down, per MW delivered."""
    out[_UP, _ROOM, i] = out[_DOWN, _ROOM, i] = 0.0
    factor = m.factor[i]
    for k in range(m.prices.shape[1]):
        foot, top = m.edges_mw[i, k], m.edges_mw[i, k + 1]
        for side in (_UP, _DOWN):
            beside_mw = mw[i] + (_TINY_MW if side == _UP else -_TINY_MW)
            if foot <= beside_mw < top:
                end_mw = min(top, m.high_mw[i]) if side == _UP else max(foot, m.low_mw[i])
                out[side, _ROOM, i] = (end_mw - mw[i] if side == _UP else mw[i] - end_mw) * factor
                out[side, _PRICE, i] = (m.prices[i, k] + m.slopes[i, k] * (mw[i] - foot)) / factor
                out[side, _SLOPE, i] = m.slopes[i, k] / factor**2


@inner_kernel
def _next_steps(m: SupplyCurves, mw: Floats) -> Floats:
    steps = np.zeros((2, 3, len(mw)))
    for i in range(len(mw)):
        _look_both_ways(m, mw, i, steps)
    return steps


@kernel
def balance(m: SupplyCurves, mw: Floats, demand_mw: float) -> float:
    """Meet demand in merit order. Returns the MW still short, negative for a surplus."""
    steps, short_mw = _next_steps(m, mw), demand_mw
    for i in range(len(mw)):
        short_mw -= m.factor[i] * mw[i]
    side, sign = (_UP, 1.0) if short_mw > 0 else (_DOWN, -1.0)
    while sign * short_mw > _TINY_MW:
        best, best_price = -1, np.inf
        for i in range(len(mw)):
            if steps[side, _ROOM, i] > _TINY_MW and sign * steps[side, _PRICE, i] < best_price:
                best, best_price = i, sign * steps[side, _PRICE, i]
        if best < 0:
            break
        moved_mw = sign * min(sign * short_mw, steps[side, _ROOM, best])
        mw[best] += moved_mw / m.factor[best]
        short_mw -= moved_mw
        _look_both_ways(m, mw, best, steps)
    return short_mw


@light_kernel
def share_mismatch(m: SupplyCurves, mw: Floats, demand_mw: float) -> float:
    """Meet demand in proportion to each source's room, blind to cost. Returns the MW short."""
    short_mw, room_mw = demand_mw, 0.0
    for i in range(len(mw)):
        short_mw -= m.factor[i] * mw[i]
    end_mw = m.high_mw if short_mw > 0 else m.low_mw
    for i in range(len(mw)):
        room_mw += m.factor[i] * (end_mw[i] - mw[i])
    share = min(short_mw / room_mw, 1.0) if abs(room_mw) > _TINY_MW else 0.0
    for i in range(len(mw)):
        mw[i] += share * (end_mw[i] - mw[i])
    return short_mw - share * room_mw


@kernel
def constraint_sums_mw(m: SupplyCurves, mw: Floats) -> Floats:
    sums_mw = np.zeros(len(m.min_mw))
    for i in range(len(mw)):
        for r in range(len(sums_mw)):
            sums_mw[r] += m.weights[i, r] * mw[i]
    return sums_mw


@inner_kernel
def excess_mw(m: SupplyCurves, mw: Floats) -> float:
    total_mw = 0.0
    for r, sum_mw in enumerate(constraint_sums_mw(m, mw)):
        total_mw += max(sum_mw - m.max_mw[r], m.min_mw[r] - sum_mw, 0.0)
    return total_mw


@light_kernel
def _effect(m: SupplyCurves, sums_mw: Floats, up: int, down: int) -> tuple[float, float]:
    """Moving delivery between two sources: the excess removed per MW, and how far that holds."""
    relief, reach_mw = 0.0, np.inf
    for r in range(len(sums_mw)):
        rate = m.weights[up, r] / m.factor[up] - m.weights[down, r] / m.factor[down]
        if abs(rate) < 1e-9:
            continue
        to_max, to_min = (m.max_mw[r] - sums_mw[r]) / rate, (m.min_mw[r] - sums_mw[r]) / rate
        enters_mw, leaves_mw = min(to_max, to_min), max(to_max, to_min)
        if enters_mw > _TINY_MW:
            relief, reach_mw = relief + abs(rate), min(reach_mw, enters_mw)
        elif leaves_mw > _TINY_MW:
            reach_mw = min(reach_mw, leaves_mw)
        else:
            relief -= abs(rate)
    return relief, reach_mw


@light_kernel
def _move(m: SupplyCurves, mw: Floats, up: int, down: int, wanted_mw: float, steps: Floats) -> None:
    moved_mw = min(wanted_mw, steps[_UP, _ROOM, up], steps[_DOWN, _ROOM, down])
    mw[up] += moved_mw / m.factor[up]
    mw[down] -= moved_mw / m.factor[down]
    _look_both_ways(m, mw, up, steps)
    _look_both_ways(m, mw, down, steps)


@inner_kernel
def _pressures(m: SupplyCurves, sums_mw: Floats) -> Floats:
    """By source: the excess added to the rows now out of bounds, per MW delivered."""
    pressure = np.zeros(len(m.factor))
    for r, sum_mw in enumerate(sums_mw):
        sign = 1.0 * (sum_mw > m.max_mw[r] + _TINY_MW) - 1.0 * (sum_mw < m.min_mw[r] - _TINY_MW)
        for i in range(len(pressure) if sign else 0):
            pressure[i] += sign * m.weights[i, r] / m.factor[i]
    return pressure


@inner_kernel
def relieve_violations(m: SupplyCurves, mw: Floats, row_price: float) -> None:
    """Bring rows within bounds, by the moves that cost least per MW of relief, up to a price."""
    if excess_mw(m, mw) <= _TINY_MW:
        return
    steps, checks = _next_steps(m, mw), 0
    for _ in range(_MOST_MOVES):
        sums_mw, best_price, best = constraint_sums_mw(m, mw), row_price, (-1, -1, 0.0)
        pressure = _pressures(m, sums_mw)
        for down in range(len(mw)):
            for up in range(len(mw) if steps[_DOWN, _ROOM, down] > _TINY_MW else 0):
                # Rows that are just at a bound can only lessen the relief.
                most_relief = pressure[down] - pressure[up]
                cost = steps[_UP, _PRICE, up] - steps[_DOWN, _PRICE, down]
                hopeful = most_relief > _LEAST_RELIEF and cost < best_price * most_relief
                if hopeful and steps[_UP, _ROOM, up] > _TINY_MW:
                    relief, reach_mw = _effect(m, sums_mw, up, down)
                    checks += len(sums_mw)
                    if relief > _LEAST_RELIEF and cost < best_price * relief:
                        best_price, best = cost / relief, (up, down, reach_mw)
        up, down, reach_mw = best
        if up < 0 or checks > _MOST_ROW_CHECKS:
            return
        # On sloping steps the best pair changes along the way.
        curved = steps[_UP, _SLOPE, up] + steps[_DOWN, _SLOPE, down] > 0
        _move(m, mw, up, down, reach_mw / 3 if curved and reach_mw > 0.1 else reach_mw, steps)


@kernel
def shift_to_cheaper(m: SupplyCurves, mw: Floats, heed_rows: bool) -> None:
    """Move delivery from dear sources to cheap ones."""
    steps, checks = _next_steps(m, mw), 0
    for _ in range(_MOST_MOVES):
        sums_mw, best_saving, best = constraint_sums_mw(m, mw), 1e-4, (-1, -1, 0.0)
        for down in range(len(mw)):
            for up in range(len(mw) if steps[_DOWN, _ROOM, down] > _TINY_MW else 0):
                saving = steps[_DOWN, _PRICE, down] - steps[_UP, _PRICE, up]
                if steps[_UP, _ROOM, up] > _TINY_MW and saving > best_saving:
                    relief, reach_mw = _effect(m, sums_mw, up, down) if heed_rows else (0.0, np.inf)
                    checks += len(sums_mw)
                    if relief >= 0:
                        best_saving, best = saving, (up, down, reach_mw)
        up, down, reach_mw = best
        if up < 0 or checks > _MOST_ROW_CHECKS:
            return
        # Flat steps never level out. At negative prices their slope can be minus zero.
        level_mw = best_saving / abs(steps[_UP, _SLOPE, up] + steps[_DOWN, _SLOPE, down])
        _move(m, mw, up, down, min(reach_mw, level_mw), steps)
