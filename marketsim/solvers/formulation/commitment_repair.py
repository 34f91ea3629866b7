"""Commitment repair, and other kernels on one unit's on/off sequence over the horizon.

A *run* is a stretch of consecutive periods in which the unit is on.
"""

from typing import Any

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, Records
from marketsim.solvers.backends.kernel import inner_kernel, kernel, light_kernel
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, full_load_cost_per_mwh


@light_kernel
def repair_sequence(unit: Any, unit_periods: Records, sequence: Bools) -> int:
    """Make a sequence obey minimum up and down times and forced states, in place.

    A start or stop that comes too soon is delayed. Returns the number of periods changed.
    """
    was_on, locked_until, changed = unit.initial_on, 0, 0
    for t in range(len(sequence)):
        on = sequence[t]
        if unit_periods[t].must_off:
            on = False
        elif unit_periods[t].must_on:
            on = True
        elif t < locked_until or (was_on and not unit_periods[t].may_stop):
            on = was_on
        if on != was_on:
            locked_until = t + (unit.min_up if on else unit.min_down)
        changed += on != sequence[t]
        sequence[t] = was_on = on
    return changed


@kernel
def repair_all(units: Records, unit_periods: Records, commitments: Bools) -> Ints:
    """Repair every unit's sequence in each commitment. Returns the number of changes in each."""
    changed = np.zeros(len(commitments), np.int64)
    for k in range(len(commitments)):
        for i in range(len(units)):
            changed[k] += repair_sequence(units[i], unit_periods[i], commitments[k, i])
    return changed


@light_kernel
def start_stop_cost(unit: Any, unit_periods: Records, sequence: Bools) -> float:
    """Return the total start-up and shut-down cost of one unit's on/off sequence."""
    cost, was_on, stopped = 0.0, unit.initial_on, -1
    for t in range(len(sequence)):
        if sequence[t] and not was_on:
            cost += (
                unit_periods[t].first_start_cost
                if stopped < 0
                else unit_periods[t - stopped].restart_cost
            )
            cost += unit_periods[t].start_ramp_cost
        elif was_on and not sequence[t]:
            cost, stopped = cost + unit.stop_cost + unit_periods[t].stop_ramp_cost, t
        was_on = sequence[t]
    return cost


@light_kernel
def transition_mw(unit: Any, unit_periods: Records, sequence: Bools, t: int) -> float:
    """Return a slow-start unit's output on its start-up or shut-down ramp, in off period `t`."""
    for k in range(1, min(unit.climb + 1, len(sequence) - t)):
        if sequence[t + k]:
            return (unit.climb - k + 1) * unit.ramp_up_mw
    for k in range(1, min(unit.fall, t + 1) + 1):
        if unit_periods[t - k + 1].out:
            break
        if sequence[t - k] if k <= t else unit.initial_on:
            return unit.p_min_mw - k * unit.ramp_down_mw
    return 0.0


@inner_kernel
def _switch_off(unit: Any, unit_periods: Records, sequence: Bools, t: int) -> bool:
    """Switch the unit off in period `t`, by ending its run there or else starting the run later.

    Returns False, with the sequence unchanged, if the unit's constraints allow neither.
    """
    trial = sequence.copy()
    for _ in range(2):
        trial[t] = False
        repair_sequence(unit, unit_periods, trial)
        if not trial[t]:
            for period in range(len(sequence)):
                sequence[period] = trial[period]
            return True
        for earlier in range(t - 1, -1, -1):
            if not trial[earlier]:
                break
            trial[earlier] = False
    return False


@kernel
def _decommit_to_cap(
    units: Records, unit_periods: Records, cap_mw: Floats, order: Ints, on: Bools
) -> None:
    """Switch units off, in the given order, until their minimum outputs fit under the cap."""
    for t in range(len(cap_mw)):
        excess_mw = -cap_mw[t]
        for i in order:
            excess_mw += on[i, t] * max(units[i].p_min_mw, unit_periods[i, t].floor_mw)
        for i in order:
            if excess_mw > 1e-9 and on[i, t] and _switch_off(units[i], unit_periods[i], on[i], t):
                excess_mw -= max(units[i].p_min_mw, unit_periods[i, t].floor_mw)


@kernel
def _commit_to_cover(
    units: Records, unit_periods: Records, needed_mw: Floats, order: Ints, commitments: Bools
) -> None:
    """Switch units on, in the given order, until their capacity covers `needed_mw`."""
    for k in range(len(commitments)):
        on = commitments[k]  # Iterating loses the array layout, so numba would recompile.
        for t in range(len(needed_mw)):
            short_mw = needed_mw[t]
            for i in order:
                short_mw -= (
                    unit_periods[i, t].usable_mw
                    if on[i, t]
                    else transition_mw(units[i], unit_periods[i], on[i], t)
                )
            for i in order:
                if short_mw > 1e-9 and not (on[i, t] or unit_periods[i, t].must_off):
                    _switch_on(units[i], unit_periods[i], on[i], t)
                    short_mw -= on[i, t] * unit_periods[i, t].usable_mw


@light_kernel
def _switch_on(unit: Any, unit_periods: Records, sequence: Bools, t: int) -> None:
    """Switch the unit on in period `t`, and through any adjacent off time left too short."""
    for step in (-1, 1):
        for gap in range(1, unit.min_down + 1):
            other = t + step * gap
            if other < len(sequence) and (sequence[other] if other >= 0 else unit.initial_on):
                for between in range(gap):
                    sequence[t + step * between] = True
                break
            if not 0 <= other < len(sequence):
                break
    sequence[t] = True
    repair_sequence(unit, unit_periods, sequence)


def repair(arrays: CommitmentArrays, commitments: Bools) -> None:
    """Repair commitments in place, so that they obey the unit constraints.

    Units are then committed in merit order to cover firm demand and reserve, or decommitted in
    reverse merit order to fit under a demand cap.
    """
    units, unit_periods = arrays.units, arrays.unit_periods
    repair_all(units, unit_periods, commitments)
    if arrays.firm:
        average = full_load_cost_per_mwh(arrays)
        needed_mw = arrays.periods["target_mw"] + arrays.periods["reserve_mw"]
        _commit_to_cover(units, unit_periods, needed_mw, np.argsort(average), commitments)
    if not arrays.capped:
        return
    # Losses use some output, so gross output may exceed the cap. The economic dispatch decides
    # whether net output is really within the cap.
    loss_allowance = 1.1 if arrays.loss_b.size else 1.0
    cap_mw = arrays.periods["target_mw"] * loss_allowance
    floor_mw = np.maximum(units["p_min_mw"][:, None], unit_periods["floor_mw"])
    too_high = (np.einsum("kit,it->kt", commitments, floor_mw) > cap_mw + 1e-9).any(axis=1)
    first = arrays.curves[:, 0]
    mw = np.maximum(first["from_mw"], 1e-9)
    dearest_first = np.argsort(-(first["quadratic"] * mw + first["linear"] + first["fixed"] / mw))
    for k in np.flatnonzero(too_high):
        _decommit_to_cap(units, unit_periods, cap_mw, dearest_first, commitments[k])


def minimal_commitment(arrays: CommitmentArrays) -> Bools:
    """Return the commitment in which every unit is off whenever its constraints allow."""
    on = np.zeros((1, *arrays.unit_periods.shape), dtype=bool)
    repair_all(arrays.units, arrays.unit_periods, on)
    return on[0]


@kernel
def neighbours(unit: Any, unit_periods: Records, sequence: Bools) -> Bools:
    """Return the repaired sequences that result from setting one window of periods on or off.

    A window either has an end at a start, a stop or an end of the horizon, or is exactly as long as
    the minimum up or down time.
    """
    periods = len(sequence)
    is_edge = np.ones(periods + 1, np.bool_)
    for t in range(1, periods):
        is_edge[t] = sequence[t] != sequence[t - 1]
    sequences = np.empty((2 * periods * (is_edge.sum() + 1), periods), np.bool_)
    count = 0
    for first in range(periods):
        for end in range(first + 1, periods + 1):
            for on in (False, True):
                shortest = unit.min_up if on else unit.min_down
                wanted = is_edge[first] or is_edge[end] or end - first == shortest
                if wanted and sequence[first] != on and sequence[end - 1] != on:
                    for t in range(periods):
                        sequences[count, t] = on if first <= t < end else sequence[t]
                    repair_sequence(unit, unit_periods, sequences[count])
                    count += 1
    return sequences[:count]
