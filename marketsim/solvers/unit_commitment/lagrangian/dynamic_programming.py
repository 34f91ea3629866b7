"""Dynamic programming for one unit's best row at given prices, exact under ramps."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, Records
from marketsim.solvers.backends.kernel import inner_kernel, kernel, light_kernel
from marketsim.solvers.economic_dispatch.cost_curves import add, lowest, ramp
from marketsim.solvers.economic_dispatch.price_signals import RESERVE, Guide
from marketsim.solvers.economic_dispatch.single_unit import (
    begin_run,
    best_output,
    last_output_mw,
    reserve_top_mw,
    scratch_for,
)
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, record_type

# For a run that ends just before a period: the least cost so far, its first period, and the end
# of the run before it (-1 for none).
_ENDING = record_type("cost", whole="first end_before")
_ROUNDING = 1e-4


@kernel
def best_rows(portfolio: CommitmentArrays, guide: Guide) -> tuple[Floats, Bools, Floats, Floats]:
    """Each unit alone at the guide's prices: its profit, commitment, output and reserve."""
    shape = portfolio.slots.shape
    on, output_mw, reserve_mw = np.zeros(shape, np.bool_), np.zeros(shape), np.zeros(shape)
    profit, r = np.zeros(shape[0]), portfolio.call_probability
    for i in range(shape[0]):
        unit, slots = portfolio.units[i], guide.slots[i]
        stages, counts = guide.stages[i], guide.counts[i]
        profit[i] = -_best_row(unit, slots, stages, counts, portfolio.period_h, on[i])
        best_output(unit, slots, stages, counts, on[i], output_mw[i])
        for t in range(shape[1]):
            price = guide.multipliers[RESERVE, t]
            top_mw = reserve_top_mw(portfolio.curves[i], unit.pieces, r, price, slots[t].usable_mw)
            reserve_mw[i, t] = on[i, t] * max(top_mw - output_mw[i, t], 0.0)
    return profit, on, output_mw, reserve_mw


@inner_kernel
def _best_row(
    unit: Any, slots: Records, stages: Records, counts: Ints, period_h: float, row: Bools
) -> float:
    periods = len(row)
    endings = np.empty(periods + 1, _ENDING)
    for end in range(periods + 1):
        endings[end].cost = np.inf
    if unit.initial_on and not slots[0].must_on:
        endings[0].cost = unit.stop_cost + slots[0].stop_extra
        endings[0].first, endings[0].end_before = 0, -1
    reach, so_far = scratch_for(stages), scratch_for(stages)
    hope, last_must_on = _least_to_come(slots, stages, counts, period_h), -1
    for t in range(periods):
        last_must_on = t if slots[t].must_on else last_must_on
    best = np.inf if unit.initial_on or last_must_on >= 0 else 0.0  # of the whole rows so far
    for first in range(periods):
        continues = first == 0 and unit.initial_on
        before, end_before = (0.0, -1) if continues else _best_start(unit, slots, endings, first)
        before += 0.0 if continues else slots[first].start_extra
        m = begin_run(unit, slots[first], continues, reach)
        for end in range(first + 1, periods + 1):
            if slots[end - 1].must_off or before == np.inf:
                break
            n = add(reach, m, stages[end - 1], counts[end - 1], so_far)
            if before + period_h * lowest(so_far, n, np.inf)[1] + hope[end] > best + _ROUNDING:
                break
            if _may_end(unit, slots, end, continues or end - first >= unit.min_up):
                cost = before + period_h * lowest(so_far, n, last_output_mw(unit, slots, end))[1]
                cost += unit.stop_cost + slots[end].stop_extra if end < periods else 0.0
                if cost < endings[end].cost:
                    ending = endings[end]
                    ending.cost, ending.first, ending.end_before = cost, first, end_before
                best = min(best, cost) if end > last_must_on else best
            if end < periods:
                m = ramp(so_far, n, unit.ramp_up_mw, slots[end].relaxed_ramp_down_mw, reach)
    return _trace_back(unit, slots, endings, row)


@inner_kernel
def _least_to_come(slots: Records, stages: Records, counts: Ints, period_h: float) -> Floats:
    """From each period on, were the unit free of ramps, minimum times and start costs."""
    least = np.zeros(len(slots) + 1)
    for t in range(len(slots) - 1, -1, -1):
        extras = min(slots[t].start_extra, 0.0) + min(slots[t].stop_extra, 0.0)
        cost = period_h * lowest(stages[t], counts[t], np.inf)[1]
        least[t] = least[t + 1] + extras + (cost if slots[t].must_on else min(cost, 0.0))
    return least


@light_kernel
def _may_end(unit: Any, slots: Records, end: int, long_enough: bool) -> bool:
    return end == len(slots) or slots[end].out or (long_enough and not slots[end].must_on)


@light_kernel
def _best_start(unit: Any, slots: Records, endings: Records, first: int) -> tuple[float, int]:
    """The least cost up to and including a start, and the end of the run before it."""
    best, best_end = np.inf, -1
    for end in range(first - 1, -1, -1):
        if slots[end].must_on:
            return best, best_end
        cost = endings[end].cost + slots[first - end].restart_cost
        if first - end >= unit.min_down and cost < best:
            best, best_end = cost, end
    if not unit.initial_on and slots[first].first_start_cost <= best:
        return slots[first].first_start_cost, -1
    return best, best_end


@light_kernel
def _trace_back(unit: Any, slots: Records, endings: Records, row: Bools) -> float:
    best, end = np.inf, -1
    for last_end in range(len(row), -2, -1):
        if 0 <= last_end < len(row) and slots[last_end].must_on:
            break
        never_on = np.inf if unit.initial_on else 0.0
        cost = endings[last_end].cost if last_end >= 0 else never_on
        if cost <= best:
            best, end = cost, last_end
    while end >= 0:
        for t in range(endings[end].first, end):
            row[t] = True
        end = endings[end].end_before
    return best
