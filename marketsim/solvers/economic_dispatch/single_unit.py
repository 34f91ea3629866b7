"""Kernels for one unit that faces prices alone: its exact best output along a run, under ramps.

A stage is the unit's cost less revenue per hour in one period, as a curve over its output.
"""

from typing import Any

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, Records
from marketsim.solvers.backends.kernel import inner_kernel, light_kernel
from marketsim.solvers.economic_dispatch.cost_curves import (
    add,
    height_at,
    lowest,
    output_at_slope,
    ramp,
    set_piece,
)
from marketsim.solvers.formulation.commitment_arrays import PIECE


@light_kernel
def reserve_top_mw(curve: Records, count: int, r: float, price: float, usable_mw: float) -> float:
    """The output plus reserve at which the expected cost of a call uses up the reserve's price."""
    if r == 0:
        return usable_mw if price > 0 else curve[0].from_mw
    return output_at_slope(curve, count, price / r, usable_mw)


@light_kernel
def fill_stage(
    curve: Records,
    count: int,
    usable_mw: float,
    price: float,
    reserve_price: float,
    r: float,
    out: Records,
) -> int:
    """Below the reserve's top, one more MW of output is one less of reserve."""
    top_mw = reserve_top_mw(curve, count, r, reserve_price, usable_mw)
    at_top = r * height_at(curve, count, top_mw) - reserve_price * top_mw
    n = 0
    for k in range(count):
        piece = curve[k]
        a, b, c = piece.quadratic, piece.linear, piece.fixed
        if piece.from_mw < top_mw:
            b_held, c_held = (1 - r) * b + reserve_price - price, (1 - r) * c + at_top
            set_piece(out[n], piece.from_mw, min(piece.to_mw, top_mw), (1 - r) * a, b_held, c_held)
            n += 1
        from_mw, to_mw = max(piece.from_mw, top_mw), min(piece.to_mw, usable_mw)
        if from_mw < to_mw or n == 0:
            set_piece(out[n], from_mw, max(to_mw, from_mw), a, b - price, c)
            n += 1
    return n


@inner_kernel
def scratch_for(stages: Records) -> Records:
    """Room for one curve: each period can add its stage's corners and the two of a ramp."""
    return np.empty(stages.shape[0] * (stages.shape[1] + 3) + 2, PIECE)


@light_kernel
def begin_run(unit: Any, slot: Any, continues: bool, reach: Records) -> int:
    """The outputs open to a run's first period: after a start, or from the initial output."""
    if continues:
        low_mw = unit.initial_mw - slot.relaxed_ramp_down_mw
        set_piece(reach[0], low_mw, unit.initial_mw + unit.ramp_up_mw, 0.0, 0.0, 0.0)
    else:
        set_piece(reach[0], min(unit.p_min_mw, 0.0), unit.startup_mw, 0.0, 0.0, 0.0)
    return 1


@light_kernel
def last_output_mw(unit: Any, slots: Records, end: int) -> float:
    """The most output just before `end`, the first period off."""
    return np.inf if end == len(slots) or slots[end].out else unit.shutdown_mw


@light_kernel
def ceiling_mw(unit: Any, slots: Records, t: int, continues: bool, next_ceiling_mw: float) -> float:
    """The most output from which the unit can still stop where its run ends."""
    if not continues:
        return min(slots[t].usable_mw, last_output_mw(unit, slots, t + 1))
    if next_ceiling_mw < slots[t + 1].usable_mw:
        return min(slots[t].usable_mw, next_ceiling_mw + unit.ramp_down_mw)
    return slots[t].usable_mw


@light_kernel
def ramp_range_mw(unit: Any, slot: Any, was_on: bool, before_mw: float) -> tuple[float, float]:
    """The least and the most output that the period before leaves open."""
    if not was_on:
        return unit.p_min_mw, unit.startup_mw
    low_mw = max(unit.p_min_mw, min(before_mw - unit.ramp_down_mw, slot.usable_mw))
    return low_mw, before_mw + unit.ramp_up_mw


@inner_kernel
def best_output(
    unit: Any, slots: Records, stages: Records, counts: Ints, row: Bools, output_mw: Floats
) -> float:
    """Fill in the best output along a row, and return the sum of its stages."""
    reach, so_far = scratch_for(stages), scratch_for(stages)
    total, n, periods = 0.0, 0, len(row)
    for t in range(periods):
        output_mw[t] = 0.0
        if not row[t]:
            continue
        if t == 0 or not row[t - 1]:
            m = begin_run(unit, slots[t], t == 0 and unit.initial_on, reach)
        else:
            m = ramp(so_far, n, unit.ramp_up_mw, slots[t].relaxed_ramp_down_mw, reach)
        n = add(reach, m, stages[t], counts[t], so_far)
        ends = t + 1 == periods or not row[t + 1]
        top_mw = last_output_mw(unit, slots, t + 1) if ends else np.inf
        output_mw[t], cost = lowest(so_far, n, top_mw)
        total += cost if ends else 0.0
    for t in range(periods - 2, -1, -1):
        if row[t] and row[t + 1]:
            low_mw = output_mw[t + 1] - unit.ramp_up_mw
            high_mw = output_mw[t + 1] + slots[t + 1].relaxed_ramp_down_mw
            output_mw[t] = min(max(output_mw[t], low_mw), high_mw)
    return total
