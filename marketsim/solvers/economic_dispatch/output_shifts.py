"""Kernels that shift output between sources within one period.

They restore the power balance, relieve violated output constraints such as line limits, or lower
the cost. Each changes `mw`, the output by source, in place.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.solvers.backends.kernel import inner_kernel, kernel, light_kernel

_TINY_MW = 1e-7
_UP, _DOWN = 0, 1
_PRICE, _SLOPE, _ROOM = 0, 1, 2
_MAX_MOVES = 60
_MIN_RELIEF = 1e-4
# With many sources and many constraints, pairwise shifts achieve little, so the search for them is
# cut short.
_MAX_CONSTRAINT_CHECKS = 50_000


class SupplyCurves(NamedTuple):
    """Sources' marginal cost curves and limits, with constraints on weighted sums of output."""

    edges_mw: Floats  # the outputs at which steps begin and end, by source and edge
    prices: Floats  # the marginal cost at the start of each step, by source and step
    slopes: Floats  # the rise in marginal cost per MW along each step
    low_mw: Floats
    high_mw: Floats
    factor: Floats  # MW delivered per MW of output
    weights: Floats  # by source and constraint
    min_mw: Floats
    max_mw: Floats


@kernel
def cost_per_h(curves: SupplyCurves, mw: Floats) -> float:
    """Return the total cost per hour, measured from each source's lowest edge."""
    cost = 0.0
    for i in range(len(mw)):
        for k in range(curves.prices.shape[1]):
            filled_mw = max(min(mw[i], curves.edges_mw[i, k + 1]) - curves.edges_mw[i, k], 0.0)
            cost += filled_mw * (curves.prices[i, k] + curves.slopes[i, k] * filled_mw / 2)
    return cost


@light_kernel
def _update_next_steps(curves: SupplyCurves, mw: Floats, i: int, out: Floats) -> None:
    """Record the price, slope and room of source `i`'s next step up and down, per MW delivered."""
    out[_UP, _ROOM, i] = out[_DOWN, _ROOM, i] = 0.0
    factor = curves.factor[i]
    for k in range(curves.prices.shape[1]):
        foot, top = curves.edges_mw[i, k], curves.edges_mw[i, k + 1]
        for side in (_UP, _DOWN):
            beside_mw = mw[i] + (_TINY_MW if side == _UP else -_TINY_MW)
            if foot <= beside_mw < top:
                end_mw = min(top, curves.high_mw[i]) if side == _UP else max(foot, curves.low_mw[i])
                out[side, _ROOM, i] = (end_mw - mw[i] if side == _UP else mw[i] - end_mw) * factor
                out[side, _PRICE, i] = (
                    curves.prices[i, k] + curves.slopes[i, k] * (mw[i] - foot)
                ) / factor
                out[side, _SLOPE, i] = curves.slopes[i, k] / factor**2


@inner_kernel
def _next_steps(curves: SupplyCurves, mw: Floats) -> Floats:
    steps = np.zeros((2, 3, len(mw)))
    for i in range(len(mw)):
        _update_next_steps(curves, mw, i, steps)
    return steps


@kernel
def balance(curves: SupplyCurves, mw: Floats, demand_mw: float) -> float:
    """Meet demand in merit order. Returns the remaining shortfall in MW, negative for a surplus."""
    steps, short_mw = _next_steps(curves, mw), demand_mw
    for i in range(len(mw)):
        short_mw -= curves.factor[i] * mw[i]
    side, sign = (_UP, 1.0) if short_mw > 0 else (_DOWN, -1.0)
    while sign * short_mw > _TINY_MW:
        best, best_price = -1, np.inf
        for i in range(len(mw)):
            if steps[side, _ROOM, i] > _TINY_MW and sign * steps[side, _PRICE, i] < best_price:
                best, best_price = i, sign * steps[side, _PRICE, i]
        if best < 0:
            break
        moved_mw = sign * min(sign * short_mw, steps[side, _ROOM, best])
        mw[best] += moved_mw / curves.factor[best]
        short_mw -= moved_mw
        _update_next_steps(curves, mw, best, steps)
    return short_mw


@light_kernel
def share_mismatch(curves: SupplyCurves, mw: Floats, demand_mw: float) -> float:
    """Share the imbalance in proportion to each source's room to move, ignoring cost.

    Returns the remaining shortfall in MW, negative for a surplus.
    """
    short_mw, room_mw = demand_mw, 0.0
    for i in range(len(mw)):
        short_mw -= curves.factor[i] * mw[i]
    end_mw = curves.high_mw if short_mw > 0 else curves.low_mw
    for i in range(len(mw)):
        room_mw += curves.factor[i] * (end_mw[i] - mw[i])
    share = min(short_mw / room_mw, 1.0) if abs(room_mw) > _TINY_MW else 0.0
    for i in range(len(mw)):
        mw[i] += share * (end_mw[i] - mw[i])
    return short_mw - share * room_mw


@kernel
def constraint_sums_mw(curves: SupplyCurves, mw: Floats) -> Floats:
    """Return each constraint's weighted sum of output."""
    sums_mw = np.zeros(len(curves.min_mw))
    for i in range(len(mw)):
        for r in range(len(sums_mw)):
            sums_mw[r] += curves.weights[i, r] * mw[i]
    return sums_mw


@inner_kernel
def excess_mw(curves: SupplyCurves, mw: Floats) -> float:
    """Return the total violation of the output constraints."""
    total_mw = 0.0
    for r, sum_mw in enumerate(constraint_sums_mw(curves, mw)):
        total_mw += max(sum_mw - curves.max_mw[r], curves.min_mw[r] - sum_mw, 0.0)
    return total_mw


@light_kernel
def _relief_of_shift(
    curves: SupplyCurves, sums_mw: Floats, up: int, down: int
) -> tuple[float, float]:
    """Return the violation removed per MW shifted from `down` to `up`, and for how many MW."""
    relief, reach_mw = 0.0, np.inf
    for r in range(len(sums_mw)):
        rate = (
            curves.weights[up, r] / curves.factor[up]
            - curves.weights[down, r] / curves.factor[down]
        )
        if abs(rate) < 1e-9:
            continue
        to_max, to_min = (
            (curves.max_mw[r] - sums_mw[r]) / rate,
            (curves.min_mw[r] - sums_mw[r]) / rate,
        )
        enters_mw, leaves_mw = min(to_max, to_min), max(to_max, to_min)
        if enters_mw > _TINY_MW:
            relief, reach_mw = relief + abs(rate), min(reach_mw, enters_mw)
        elif leaves_mw > _TINY_MW:
            reach_mw = min(reach_mw, leaves_mw)
        else:
            relief -= abs(rate)
    return relief, reach_mw


@light_kernel
def _move(
    curves: SupplyCurves, mw: Floats, up: int, down: int, wanted_mw: float, steps: Floats
) -> None:
    moved_mw = min(wanted_mw, steps[_UP, _ROOM, up], steps[_DOWN, _ROOM, down])
    mw[up] += moved_mw / curves.factor[up]
    mw[down] -= moved_mw / curves.factor[down]
    _update_next_steps(curves, mw, up, steps)
    _update_next_steps(curves, mw, down, steps)


@inner_kernel
def _violation_sensitivities(curves: SupplyCurves, sums_mw: Floats) -> Floats:
    """Return the rise in the violated constraints' total violation per MW from each source."""
    sensitivity = np.zeros(len(curves.factor))
    for r, sum_mw in enumerate(sums_mw):
        sign = 1.0 * (sum_mw > curves.max_mw[r] + _TINY_MW) - 1.0 * (
            sum_mw < curves.min_mw[r] - _TINY_MW
        )
        for i in range(len(sensitivity) if sign else 0):
            sensitivity[i] += sign * curves.weights[i, r] / curves.factor[i]
    return sensitivity


@inner_kernel
def relieve_violations(curves: SupplyCurves, mw: Floats, violation_price: float) -> None:
    """Relieve violated constraints by the pairwise shifts that cost least per MW of relief.

    No shift is made that costs `violation_price` or more per MW of relief.
    """
    if excess_mw(curves, mw) <= _TINY_MW:
        return
    steps, checks = _next_steps(curves, mw), 0
    for _ in range(_MAX_MOVES):
        sums_mw, best_price, best = constraint_sums_mw(curves, mw), violation_price, (-1, -1, 0.0)
        sensitivity = _violation_sensitivities(curves, sums_mw)
        for down in range(len(mw)):
            for up in range(len(mw) if steps[_DOWN, _ROOM, down] > _TINY_MW else 0):
                # This is an upper bound: constraints that are exactly at a limit can only reduce
                # the relief.
                most_relief = sensitivity[down] - sensitivity[up]
                cost = steps[_UP, _PRICE, up] - steps[_DOWN, _PRICE, down]
                is_promising = most_relief > _MIN_RELIEF and cost < best_price * most_relief
                if is_promising and steps[_UP, _ROOM, up] > _TINY_MW:
                    relief, reach_mw = _relief_of_shift(curves, sums_mw, up, down)
                    checks += len(sums_mw)
                    if relief > _MIN_RELIEF and cost < best_price * relief:
                        best_price, best = cost / relief, (up, down, reach_mw)
        up, down, reach_mw = best
        if up < 0 or checks > _MAX_CONSTRAINT_CHECKS:
            return
        # On sloping steps the best pair changes as output moves, so go only part of the way.
        curved = steps[_UP, _SLOPE, up] + steps[_DOWN, _SLOPE, down] > 0
        _move(curves, mw, up, down, reach_mw / 3 if curved and reach_mw > 0.1 else reach_mw, steps)


@kernel
def shift_to_cheaper(curves: SupplyCurves, mw: Floats, respect_constraints: bool) -> None:
    """Lower the cost by shifting output from expensive sources to cheap ones, a pair at a time.

    With `respect_constraints`, no shift may increase the total violation of the constraints.
    """
    steps, checks = _next_steps(curves, mw), 0
    for _ in range(_MAX_MOVES):
        sums_mw, best_saving, best = constraint_sums_mw(curves, mw), 1e-4, (-1, -1, 0.0)
        for down in range(len(mw)):
            for up in range(len(mw) if steps[_DOWN, _ROOM, down] > _TINY_MW else 0):
                saving = steps[_DOWN, _PRICE, down] - steps[_UP, _PRICE, up]
                if steps[_UP, _ROOM, up] > _TINY_MW and saving > best_saving:
                    relief, reach_mw = (
                        _relief_of_shift(curves, sums_mw, up, down)
                        if respect_constraints
                        else (0.0, np.inf)
                    )
                    checks += len(sums_mw)
                    if relief >= 0:
                        best_saving, best = saving, (up, down, reach_mw)
        up, down, reach_mw = best
        if up < 0 or checks > _MAX_CONSTRAINT_CHECKS:
            return
        # The marginal costs of two flat steps never become equal, so this is infinite for them.
        # `abs` is needed because their slope can be minus zero at negative prices.
        level_mw = best_saving / abs(steps[_UP, _SLOPE, up] + steps[_DOWN, _SLOPE, down])
        _move(curves, mw, up, down, min(reach_mw, level_mw), steps)
