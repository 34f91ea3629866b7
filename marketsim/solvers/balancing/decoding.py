"""Kernels that decode the balancing GA's genomes into schedules and costs.

A genome's axes are period, unit and gene. The two genes are a bit for the on/off status, and a real
for the output in MW.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Records
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.solvers.backends.kernel import inner_kernel, kernel
from marketsim.solvers.economic_dispatch.output_shifts import (
    SupplyCurves,
    balance,
    cost_per_h,
    excess_mw,
    relieve_violations,
    share_mismatch,
)
from marketsim.solvers.economic_dispatch.single_unit import ceiling_mw, ramp_range_mw
from marketsim.solvers.formulation.commitment_arrays import unit_period_records, unit_records

BIT, REAL = 0, 1
# The columns of a decoded genome's score: its cost, and then the MW of each kind of violation.
COST, MISMATCH, RESERVE, ROWS, BID_OFFER_RANGE = range(5)


class WindowArrays(NamedTuple):
    """A balancing problem as contiguous arrays for the kernels, with period as the first axis."""

    units: Records
    slots: Records  # the exception: by unit, and then period
    edges_mw: Floats
    prices: Floats
    factor: Floats
    weights: Floats
    min_mw: Floats
    max_mw: Floats
    required_mw: Floats  # demand, reserve and footroom
    switch_penalties: Floats  # for a start and a stop
    fixed_mw: Floats  # NaN for a unit that is free to move
    standing_mw: Floats
    period_h: float


def window_arrays(problem: BalancingProblem, wanted_mw: Floats) -> WindowArrays:
    """Lay out a problem for decoding.

    Decoding does not track stored energy, so each store's output is fixed as near to `wanted_mw` as
    its levels allow.
    """
    ladders, rows, fleet = problem.ladders, problem.rows, problem.fleet
    k, fixed_mw = fleet.stores.units, np.full(wanted_mw.shape, np.nan)
    fixed_mw[k] = fleet.stores.follow(wanted_mw[k], fleet.usable_mw[k]).output_mw
    arrays = (
        ladders.edges_mw.swapaxes(0, 1),
        ladders.prices.swapaxes(0, 1),
        problem.delivery_factor.T,
        rows.weights.transpose(2, 0, 1),
        rows.min_mw.T,
        rows.max_mw.T,
        np.array([problem.demand_mw, problem.reserve_mw, problem.footroom_mw]).T,
        np.array([problem.start_penalty, problem.stop_penalty]).T,
        fixed_mw.T,
        np.broadcast_to(problem.standing_mw, fixed_mw.shape).T,
    )
    edges, prices, factor, weights, low, high, required, switches, fixed, standing = (
        np.array(array, dtype=float, order="C") for array in arrays
    )
    records = unit_records(fleet), unit_period_records(fleet)
    return WindowArrays(
        *records,
        edges,
        prices,
        factor,
        weights,
        low,
        high,
        required,
        switches,
        fixed,
        standing,
        float(fleet.period_h),
    )


@kernel
def decode_all(window: WindowArrays, genomes: Floats, row_price: float) -> Floats:
    """Repair each genome's outputs in place, and return its cost and violations.

    With a positive `row_price`, demand is met in merit order and violated rows are relieved. With
    zero, the mismatch is shared pro rata.
    """
    scores = np.zeros((len(genomes), 5))
    for k in range(len(genomes)):
        _decode(window, genomes[k], row_price, scores[k])
    return scores


@inner_kernel
def _decode(w: WindowArrays, genome: Floats, row_price: float, score: Floats) -> None:
    periods, units = genome.shape[:2]
    ceilings_mw, slopes = _ceilings_mw(w, genome), np.zeros(w.prices.shape[1:])
    mw, low_mw, high_mw = np.empty(units), np.empty(units), np.empty(units)
    for t in range(periods):
        headroom_mw = floor_mw = 0.0
        for i in range(units):
            on = genome[t, i, BIT] > 0
            was_on = genome[t - 1, i, BIT] > 0 if t else w.units[i].initial_on
            before_mw = genome[t - 1, i, REAL] if t else w.units[i].initial_mw
            low, high = ramp_range_mw(w.units[i], w.slots[i, t], was_on, before_mw)
            low, high = on * low, on * min(high, ceilings_mw[t, i])
            if not np.isnan(w.fixed_mw[t, i]):
                low = high = w.fixed_mw[t, i]
            bottom_mw = min(w.edges_mw[t, i, 0], w.slots[i, t].usable_mw)
            score[BID_OFFER_RANGE] += max(bottom_mw - high, 0.0) + max(low - high, 0.0)
            low_mw[i], high_mw[i] = min(max(low, bottom_mw), high), high
            mw[i] = min(max(genome[t, i, REAL], low_mw[i]), high)
            floor_mw += on * w.units[i].p_min_mw
            score[COST] += w.switch_penalties[t, i, 0 if on else 1] * (on != was_on)
        rows = w.weights[t], w.min_mw[t], w.max_mw[t]
        m = SupplyCurves(w.edges_mw[t], w.prices[t], slopes, low_mw, high_mw, w.factor[t], *rows)
        if row_price > 0:
            score[MISMATCH] += abs(balance(m, mw, w.required_mw[t, 0]))
            relieve_violations(m, mw, row_price)
        else:
            score[MISMATCH] += abs(share_mismatch(m, mw, w.required_mw[t, 0]))
        score[COST] += cost_per_h(m, mw) * w.period_h
        score[RESERVE] += max(w.required_mw[t, 2] + floor_mw - mw.sum(), 0.0)
        score[ROWS] += excess_mw(m, mw)
        for i in range(units):
            genome[t, i, REAL] = mw[i]
            top_mw = w.slots[i, t].usable_mw if genome[t, i, BIT] > 0 else w.standing_mw[t, i]
            headroom_mw += w.factor[t, i] * (top_mw - mw[i])
        score[RESERVE] += max(w.required_mw[t, 1] - headroom_mw, 0.0)


@inner_kernel
def _ceilings_mw(w: WindowArrays, genome: Floats) -> Floats:
    """The maximum output from which each unit can still ramp down to its scheduled shut-downs."""
    periods, units = genome.shape[:2]
    ceilings_mw = np.empty((periods, units))
    for i in range(units):
        next_mw = np.nan
        for t in range(periods - 1, -1, -1):
            continues = t + 1 < periods and genome[t + 1, i, BIT] > 0
            top_mw = ceiling_mw(w.units[i], w.slots[i], t, continues, next_mw)
            next_mw = ceilings_mw[t, i] = min(top_mw, w.edges_mw[t, i, -1])
    return ceilings_mw
