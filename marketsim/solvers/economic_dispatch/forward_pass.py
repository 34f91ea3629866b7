"""The fast dispatch: one pass through time that corrects the units' own paths to meet the targets.

It is exact where nothing ties the units together, and near it where the guide's prices are good.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Records
from marketsim.solvers.backends.kernel import inner_kernel, light_kernel
from marketsim.solvers.economic_dispatch.cost_curves import height_at, set_piece
from marketsim.solvers.economic_dispatch.merit_order import (
    STEP,
    add_steps,
    clearing_price,
    take_steps,
)
from marketsim.solvers.economic_dispatch.price_signals import ENERGY, RESERVE, Guide
from marketsim.solvers.economic_dispatch.single_unit import (
    fill_stage,
    ramp_range_mw,
    reserve_top_mw,
)
from marketsim.solvers.economic_dispatch.unit_trajectories import Paths, unknown_paths, update_paths
from marketsim.solvers.formulation.commitment_arrays import PIECE, CommitmentArrays

# Where a unit is indifferent, this keeps it on its own path.
_STICKINESS = 1e-5
_LOSS_PASSES = 3


class Sweep(NamedTuple):
    """A sweep's working arrays. Its results are by period and then by unit."""

    paths: Paths
    output_mw: Floats
    reserve_mw: Floats
    low_mw: Floats
    steps: Records
    pieces: Records


def new_sweep(portfolio: CommitmentArrays) -> Sweep:
    units, pieces = portfolio.curves.shape
    shape = len(portfolio.periods), units
    steps, scratch = np.zeros(units * (pieces + 3), STEP), np.zeros(pieces + 1, PIECE)
    return Sweep(
        unknown_paths(portfolio), np.zeros(shape), np.zeros(shape), np.zeros(units), steps, scratch
    )


@inner_kernel
def dispatch(
    portfolio: CommitmentArrays, guide: Guide, on: Bools, sweep: Sweep
) -> tuple[float, float]:
    """A commitment's value, and the MW by which no dispatch could keep a cap or a firm limit."""
    update_paths(portfolio, guide, on, sweep.paths)
    per_h = excess_mw = 0.0
    for t in range(len(portfolio.periods)):
        period = portfolio.periods[t]
        if portfolio.firm:
            per_h -= _firm_cost(portfolio, guide, t, sweep)
            excess_mw += _unreachable_mw(portfolio, t, sweep.paths.points)
            continue
        _dispatch_energy(portfolio, guide, t, sweep)
        _dispatch_reserve(portfolio, guide, t, sweep)
        losses_mw = _losses_mw(portfolio, sweep.output_mw[t])
        surplus_mw = sweep.output_mw[t].sum() - losses_mw - period.target_mw
        price = period.price_above if surplus_mw > 0 else period.price_below
        if portfolio.capped and surplus_mw > 0:
            # The exact dispatch will ramp down sooner, unless even the floor is too high.
            price = min(guide.multipliers[ENERGY, t], 0.0)
            excess_mw += _floor_excess_mw(portfolio, t, sweep)
        per_h += period.price_below * period.target_mw + price * surplus_mw
        per_h += period.loss_price * losses_mw + period.reserve_price * sweep.reserve_mw[t].sum()
        per_h -= _running_cost(portfolio, t, sweep)
    value = per_h * portfolio.period_h - sweep.paths.switching_cost.sum()
    return value + portfolio.offset, excess_mw


@light_kernel
def _firm_cost(portfolio: CommitmentArrays, guide: Guide, t: int, sweep: Sweep) -> float:
    """A miss is only a little dear: the exact dispatch will have ramped in time to avoid it."""
    worth, target_mw = guide.multipliers[ENERGY, t], portfolio.periods[t].target_mw
    low, high = worth - abs(worth), worth + abs(worth)
    n = _offer_energy(portfolio, guide, t, 0.0, sweep)
    _supply(guide, t, n, target_mw, -1e12, 1e12, sweep)
    short_mw = target_mw - sweep.output_mw[t].sum()
    return _running_cost(portfolio, t, sweep) + short_mw * (high if short_mw > 0 else low)


@light_kernel
def _unreachable_mw(portfolio: CommitmentArrays, t: int, points: Records) -> float:
    period, units = portfolio.periods[t], len(portfolio.units)
    floor_mw = ceiling_mw = capacity_mw = 0.0
    for i in range(units):
        point = points[i, t]
        floor_mw, ceiling_mw = floor_mw + point.floor_mw, ceiling_mw + point.ceiling_mw
        capacity_mw += portfolio.slots[i, t].usable_mw if point.on else point.ceiling_mw
    missed_mw = max(floor_mw - period.target_mw, period.target_mw - ceiling_mw, 0.0)
    missed_mw += max(period.target_mw + period.reserve_mw - capacity_mw, 0.0)
    for r in range(portfolio.weights.shape[1]):
        floor_mw = ceiling_mw = 0.0
        for i in range(units):
            floor_mw += portfolio.weights[i, r, t] * points[i, t].floor_mw
            ceiling_mw += portfolio.weights[i, r, t] * points[i, t].ceiling_mw
        least_mw, most_mw = portfolio.row_bounds_mw[0, r, t], portfolio.row_bounds_mw[1, r, t]
        missed_mw += max(floor_mw - most_mw, least_mw - ceiling_mw, 0.0)
    return missed_mw if missed_mw > 1e-6 else 0.0


@light_kernel
def _dispatch_energy(portfolio: CommitmentArrays, guide: Guide, t: int, sweep: Sweep) -> None:
    period = portfolio.periods[t]
    n = _offer_energy(portfolio, guide, t, 0.0, sweep)
    _meet_target(portfolio, guide, t, n, sweep)
    if period.reserve_mw == 0 or period.reserve_price <= 0:
        return
    free_mw = _reserve_tops_mw(portfolio, t, sweep) - period.reserve_mw
    output_mw = sweep.output_mw[t]
    if output_mw.sum() > free_mw:
        # Beyond `free_mw`, output displaces reserve, and must earn what that would have.
        n = _offer_energy(portfolio, guide, t, period.reserve_price, sweep)
        _meet_target(portfolio, guide, t, n, sweep)
        if output_mw.sum() < free_mw:
            lost_mw = _losses_mw(portfolio, output_mw) - _linear_losses_mw(guide, t, output_mw)
            wanted_mw = free_mw - _linear_losses_mw(guide, t, output_mw)
            if portfolio.capped:
                wanted_mw = min(wanted_mw, period.target_mw + lost_mw)
            _supply(guide, t, n, wanted_mw, -1e12, 1e12, sweep)


@light_kernel
def _offer_energy(
    portfolio: CommitmentArrays, guide: Guide, t: int, reserve_price: float, sweep: Sweep
) -> int:
    """Set each unit's least output, and make steps of the range that its ramps leave above it."""
    units, slots, curves = portfolio.units, portfolio.slots, portfolio.curves
    points, steps, pieces, n = sweep.paths.points, sweep.steps, sweep.pieces, 0
    for i in range(len(units)):
        unit, point = units[i], points[i, t]
        sweep.low_mw[i] = point.floor_mw
        if not point.on:
            continue
        was_on = points[i, t - 1].on if t else unit.initial_on
        before_mw = sweep.output_mw[t - 1, i] if t else unit.initial_mw
        low_mw, high_mw = ramp_range_mw(unit, slots[i, t], was_on, before_mw)
        high_mw = min(high_mw, point.ceiling_mw)
        sweep.low_mw[i] = low_mw
        count, factor = unit.pieces, guide.loss_factor[i, t]
        if reserve_price > 0:
            r, usable_mw = portfolio.call_probability, slots[i, t].usable_mw
            count = fill_stage(curves[i], count, usable_mw, 0.0, reserve_price, r, pieces)
        paid = portfolio.periods[t].loss_price * factor - slots[i, t].shift
        delivered = max(1 - factor, 0.01)
        cheaper = -paid - _STICKINESS - max(point.pull, 0.0)
        dearer = -paid + _STICKINESS - min(point.pull, 0.0)
        path_mw = min(max(point.output_mw, low_mw), high_mw)
        for k in range(count):
            piece = pieces[k] if reserve_price > 0 else curves[i, k]
            n = add_steps(steps, n, i, piece, low_mw, path_mw, cheaper, delivered)
            n = add_steps(steps, n, i, piece, path_mw, high_mw, dearer, delivered)
    return n


@light_kernel
def _meet_target(portfolio: CommitmentArrays, guide: Guide, t: int, n: int, sweep: Sweep) -> None:
    period, output_mw, unmodelled_mw = portfolio.periods[t], sweep.output_mw[t], 0.0
    for _ in range(_LOSS_PASSES if portfolio.loss_b.size else 1):
        wanted_mw = period.target_mw + unmodelled_mw
        _supply(guide, t, n, wanted_mw, period.price_above, period.price_below, sweep)
        if portfolio.loss_b.size:
            unmodelled_mw = _losses_mw(portfolio, output_mw)
            unmodelled_mw -= _linear_losses_mw(guide, t, output_mw)


@light_kernel
def _supply(
    guide: Guide, t: int, n: int, wanted_mw: float, low: float, high: float, sweep: Sweep
) -> None:
    for i in range(len(sweep.low_mw)):
        sweep.output_mw[t, i] = sweep.low_mw[i]
        wanted_mw -= sweep.low_mw[i] * (1 - guide.loss_factor[i, t])
    price = clearing_price(sweep.steps, n, wanted_mw, low, high, guide.multipliers[ENERGY, t])
    take_steps(sweep.steps, n, price, sweep.output_mw[t])


@light_kernel
def _reserve_tops_mw(portfolio: CommitmentArrays, t: int, sweep: Sweep) -> float:
    total_mw, r, price = 0.0, portfolio.call_probability, portfolio.periods[t].reserve_price
    for i in range(len(portfolio.units)):
        if sweep.paths.points[i, t].on:
            count, usable_mw = portfolio.units[i].pieces, portfolio.slots[i, t].usable_mw
            top_mw = reserve_top_mw(portfolio.curves[i], count, r, price, usable_mw)
            total_mw += max(top_mw, sweep.output_mw[t, i])
    return total_mw


@light_kernel
def _dispatch_reserve(portfolio: CommitmentArrays, guide: Guide, t: int, sweep: Sweep) -> None:
    period, r, call, n = portfolio.periods[t], portfolio.call_probability, sweep.pieces[0], 0
    if period.reserve_mw == 0:
        return
    for i in range(len(portfolio.units)):
        sweep.reserve_mw[t, i] = 0.0
        low_mw, high_mw = sweep.output_mw[t, i], portfolio.slots[i, t].usable_mw
        for k in range(portfolio.units[i].pieces if sweep.paths.points[i, t].on else 0):
            piece = portfolio.curves[i, k]
            set_piece(call, piece.from_mw, piece.to_mw, r * piece.quadratic, r * piece.linear, 0.0)
            n = add_steps(sweep.steps, n, i, call, low_mw, high_mw, 0.0, 1.0)
    guess = guide.multipliers[RESERVE, t]
    price = clearing_price(sweep.steps, n, period.reserve_mw, -1e12, period.reserve_price, guess)
    take_steps(sweep.steps, n, price, sweep.reserve_mw[t])


@light_kernel
def _running_cost(portfolio: CommitmentArrays, t: int, sweep: Sweep) -> float:
    per_h, r = 0.0, portfolio.call_probability
    for i in range(len(portfolio.units)):
        if sweep.paths.points[i, t].on:
            curve, count, mw = portfolio.curves[i], portfolio.units[i].pieces, sweep.output_mw[t, i]
            per_h += (1 - r) * height_at(curve, count, mw) + portfolio.slots[i, t].shift * mw
            if r > 0:
                per_h += r * height_at(curve, count, mw + sweep.reserve_mw[t, i])
    return per_h


@light_kernel
def _floor_excess_mw(portfolio: CommitmentArrays, t: int, sweep: Sweep) -> float:
    floor_mw = sweep.low_mw
    for i in range(len(floor_mw)):
        floor_mw[i] = sweep.paths.points[i, t].floor_mw
    excess_mw = floor_mw.sum() - _losses_mw(portfolio, floor_mw) - portfolio.periods[t].target_mw
    return excess_mw if excess_mw > 1e-6 else 0.0


@light_kernel
def _losses_mw(portfolio: CommitmentArrays, output_mw: Floats) -> float:
    losses_mw = portfolio.loss_b00
    for i in range(len(portfolio.loss_b0)):
        losses_mw += portfolio.loss_b0[i] * output_mw[i]
        for j in range(len(output_mw)):
            losses_mw += output_mw[i] * portfolio.loss_b[i, j] * output_mw[j]
    return losses_mw


@light_kernel
def _linear_losses_mw(guide: Guide, t: int, output_mw: Floats) -> float:
    losses_mw = 0.0
    for i in range(len(output_mw)):
        losses_mw += guide.loss_factor[i, t] * output_mw[i]
    return losses_mw
