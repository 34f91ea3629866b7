"""Kernels on a row: one unit's on and off states over the horizon."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, Records
from marketsim.solvers.backends.kernel import inner_kernel, kernel, light_kernel
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, full_load_cost_per_mwh


@light_kernel
def repair_row(unit: Any, slots: Records, row: Bools) -> int:
    """Make a row keep the unit's rules, by putting off each switch that comes too soon.

    Returns the number of periods changed.
    """
    was_on, locked_until, changed = unit.initial_on, 0, 0
    for t in range(len(row)):
        on = row[t]
        if slots[t].must_off:
            on = False
        elif slots[t].must_on:
            on = True
        elif t < locked_until or (was_on and not slots[t].may_stop):
            on = was_on
        if on != was_on:
            locked_until = t + (unit.min_up if on else unit.min_down)
        changed += on != row[t]
        row[t] = was_on = on
    return changed


@kernel
def repair_all(units: Records, slots: Records, commitments: Bools) -> Ints:
    """Repair every row of each commitment. Returns the periods changed in each."""
    changed = np.zeros(len(commitments), np.int64)
    for k in range(len(commitments)):
        for i in range(len(units)):
            changed[k] += repair_row(units[i], slots[i], commitments[k, i])
    return changed


@light_kernel
def switching_cost(unit: Any, slots: Records, row: Bools) -> float:
    cost, was_on, stopped = 0.0, unit.initial_on, -1
    for t in range(len(row)):
        if row[t] and not was_on:
            cost += slots[t].first_start_cost if stopped < 0 else slots[t - stopped].restart_cost
            cost += slots[t].start_extra
        elif was_on and not row[t]:
            cost, stopped = cost + unit.stop_cost + slots[t].stop_extra, t
        was_on = row[t]
    return cost


@light_kernel
def transition_mw(unit: Any, slots: Records, row: Bools, t: int) -> float:
    """In a period off, a slow unit's output as it climbs or falls."""
    for k in range(1, min(unit.climb + 1, len(row) - t)):
        if row[t + k]:
            return (unit.climb - k + 1) * unit.ramp_up_mw
    for k in range(1, min(unit.fall, t + 1) + 1):
        if slots[t - k + 1].out:
            break
        if row[t - k] if k <= t else unit.initial_on:
            return unit.p_min_mw - k * unit.ramp_down_mw
    return 0.0


@inner_kernel
def _switch_off(unit: Any, slots: Records, row: Bools, t: int) -> bool:
    """End the run at `t`, or else start it after `t`. The row is unchanged if neither works."""
    trial = row.copy()
    for _ in range(2):
        trial[t] = False
        repair_row(unit, slots, trial)
        if not trial[t]:
            for period in range(len(row)):
                row[period] = trial[period]
            return True
        for earlier in range(t - 1, -1, -1):
            if not trial[earlier]:
                break
            trial[earlier] = False
    return False


@kernel
def _fit_under_cap(units: Records, slots: Records, cap_mw: Floats, order: Ints, on: Bools) -> None:
    for t in range(len(cap_mw)):
        excess_mw = -cap_mw[t]
        for i in order:
            excess_mw += on[i, t] * max(units[i].p_min_mw, slots[i, t].floor_mw)
        for i in order:
            if excess_mw > 1e-9 and on[i, t] and _switch_off(units[i], slots[i], on[i], t):
                excess_mw -= max(units[i].p_min_mw, slots[i, t].floor_mw)


@kernel
def _cover(
    units: Records, slots: Records, needed_mw: Floats, order: Ints, commitments: Bools
) -> None:
    for k in range(len(commitments)):
        on = commitments[k]  # Iterating would lose the layout, and compile the repair again.
        for t in range(len(needed_mw)):
            short_mw = needed_mw[t]
            for i in order:
                short_mw -= (
                    slots[i, t].usable_mw
                    if on[i, t]
                    else transition_mw(units[i], slots[i], on[i], t)
                )
            for i in order:
                if short_mw > 1e-9 and not (on[i, t] or slots[i, t].must_off):
                    _switch_on(units[i], slots[i], on[i], t)
                    short_mw -= on[i, t] * slots[i, t].usable_mw


@light_kernel
def _switch_on(unit: Any, slots: Records, row: Bools, t: int) -> None:
    """A time off that would become too short, before or after, is filled in."""
    for step in (-1, 1):
        for gap in range(1, unit.min_down + 1):
            other = t + step * gap
            if other < len(row) and (row[other] if other >= 0 else unit.initial_on):
                for between in range(gap):
                    row[t + step * between] = True
                break
            if not 0 <= other < len(row):
                break
    row[t] = True
    repair_row(unit, slots, row)


def repair(portfolio: CommitmentArrays, commitments: Bools) -> None:
    """Make commitments keep the units' rules and, in merit order, meet a cap or firm demand."""
    units, slots = portfolio.units, portfolio.slots
    repair_all(units, slots, commitments)
    if portfolio.firm:
        average = full_load_cost_per_mwh(portfolio)
        needed_mw = portfolio.periods["target_mw"] + portfolio.periods["reserve_mw"]
        _cover(units, slots, needed_mw, np.argsort(average), commitments)
    if not portfolio.capped:
        return
    # Losses make room under the cap. Whether that is enough is for the dispatch to say.
    room = 1.1 if portfolio.loss_b.size else 1.0
    cap_mw = portfolio.periods["target_mw"] * room
    floor_mw = np.maximum(units["p_min_mw"][:, None], slots["floor_mw"])
    too_high = (np.einsum("kit,it->kt", commitments, floor_mw) > cap_mw + 1e-9).any(axis=1)
    first = portfolio.curves[:, 0]
    mw = np.maximum(first["from_mw"], 1e-9)
    dearest_first = np.argsort(-(first["quadratic"] * mw + first["linear"] + first["fixed"] / mw))
    for k in np.flatnonzero(too_high):
        _fit_under_cap(units, slots, cap_mw, dearest_first, commitments[k])


def least_commitment(portfolio: CommitmentArrays) -> Bools:
    """Every unit off wherever its rules allow."""
    on = np.zeros((1, *portfolio.slots.shape), dtype=bool)
    repair_all(portfolio.units, portfolio.slots, on)
    return on[0]


@kernel
def neighbours(unit: Any, slots: Records, row: Bools) -> Bools:
    """Rows that differ in one window: from a switch to any period, or of a minimum time."""
    periods = len(row)
    is_edge = np.ones(periods + 1, np.bool_)
    for t in range(1, periods):
        is_edge[t] = row[t] != row[t - 1]
    rows = np.empty((2 * periods * (is_edge.sum() + 1), periods), np.bool_)
    count = 0
    for first in range(periods):
        for end in range(first + 1, periods + 1):
            for on in (False, True):
                shortest = unit.min_up if on else unit.min_down
                wanted = is_edge[first] or is_edge[end] or end - first == shortest
                if wanted and row[first] != on and row[end - 1] != on:
                    for t in range(periods):
                        rows[count, t] = on if first <= t < end else row[t]
                    repair_row(unit, slots, rows[count])
                    count += 1
    return rows[:count]
