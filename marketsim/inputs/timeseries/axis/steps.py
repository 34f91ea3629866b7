"""Inferring how long each value holds, from timestamps that may wander or change their step."""

import numpy as np
import pandas as pd

from marketsim.inputs.timeseries.clocks import DAY_S, HOUR_S
from marketsim.model.arrays import Bools, Ints

_USUAL_STEPS_S = np.array([10, 30, *(60 * m for m in (1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180))])
_USUAL_STEPS_S = np.append(_USUAL_STEPS_S, [4 * HOUR_S, 6 * HOUR_S, 12 * HOUR_S])
_RUN = 6  # this many equal spacings in a row are a step of their own, and not gaps
_LONGEST_HOLD = 6  # among uneven spacings, one of more than this many medians is a gap


def usual_step_s(times_s: Ints) -> int:
    """Return the most common spacing of the times, or zero if there is only one time."""
    steps, counts = np.unique(np.diff(np.unique(times_s)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


def snapped(clock_s: Ints) -> Ints:
    """Move times that wander around a regular step onto that step. Other times are unchanged."""
    times_s = np.unique(clock_s)
    if len(times_s) < 2:
        return clock_s
    spacing_s = np.median(np.diff(times_s))
    step_s = int(_USUAL_STEPS_S[np.abs(np.log(_USUAL_STEPS_S / spacing_s)).argmin()])
    is_regular = not (np.diff(times_s) % usual_step_s(times_s)).any() and not (times_s % 60).any()
    if is_regular or abs(spacing_s / step_s - 1) > 0.2:
        return clock_s
    # The lag behind the step is an angle, since 59 seconds late is also 1 second early.
    turns = np.exp(2j * np.pi * (times_s % step_s) / step_s)
    lag_s = np.angle(turns.mean()) / (2 * np.pi) * step_s
    slots = np.round((clock_s - lag_s) / step_s).astype(int)
    wander = np.abs((clock_s - lag_s) / step_s - slots)
    # A slot may hold two times only where the clocks go back, so that the order is broken.
    crowded = (np.diff(slots) == 0) & (np.diff(clock_s) != 0)
    if crowded.sum() > (step_s == HOUR_S) * (np.ptp(times_s) // (365 * DAY_S) + 1):
        return clock_s
    is_exact = (times_s % 300 == 0).all() and step_s > 300
    if is_exact or np.quantile(wander, 0.9) > 0.25:
        return clock_s
    return slots * step_s + round(lag_s / min(step_s, 900)) * min(step_s, 900)


def lengths_s(start_s: Ints) -> tuple[Ints, bool]:
    """Return how long each row's value holds, and whether the step is uneven.

    A value holds until the next row, except where that leaves out whole steps, which are a gap.
    """
    times_s, rows = np.unique(start_s, return_inverse=True)
    spacings_s, step_s = np.diff(times_s), usual_step_s(times_s)
    # Days and months differ in length, and so do steps of several hours at a clock change.
    slack_s = HOUR_S * (step_s >= 3 * HOUR_S) + 3 * DAY_S * (step_s >= 28 * DAY_S)
    is_usual = np.abs(spacings_s - step_s) <= slack_s
    in_run = _in_runs(spacings_s, at_ends=2) & (spacings_s <= 6 * HOUR_S) | is_usual
    is_stray = ~in_run & ((spacings_s + slack_s) % step_s > 2 * slack_s)
    if is_stray.mean() > 0.2 or in_run.mean() < 0.3:
        step_s = int(np.median(spacings_s))
        held_s = np.where(spacings_s <= _LONGEST_HOLD * step_s, spacings_s, step_s)
        return np.append(held_s, held_s[-1])[rows], True
    steps_s = pd.Series(np.where(is_usual, step_s, spacings_s)).where(in_run).ffill()
    local_s = steps_s.fillna(step_s).to_numpy(int)
    held_s = np.where(in_run, spacings_s, np.minimum(spacings_s, local_s))
    last_s = local_s[-1] if is_usual[-1] else held_s[-1]
    return np.append(held_s, last_s)[rows], bool((held_s[~is_usual] != step_s).any())


def over_blank_rows(start_s: Ints, length_s: Ints) -> Ints:
    """Lengthen values that come at a regular, longer step than the rows. `start_s` is sorted."""
    spacings_s = np.diff(start_s)
    if len(spacings_s) < 2:
        return length_s
    in_run = _in_runs(spacings_s, at_ends=min(_RUN, len(spacings_s)))
    # The value after a run holds as long as those in it, unless the next value comes sooner.
    before_s = np.append(0, np.where(in_run, spacings_s, 0))
    own_s = np.append(np.where(in_run, spacings_s, np.minimum(spacings_s, before_s[:-1])), 0)
    own_s[-1] = before_s[-1]
    return np.maximum(length_s, own_s)


def _in_runs(spacings_s: Ints, at_ends: int) -> Bools:
    """Flag the spacings in a run of equal ones. A run at either end needs only `at_ends`."""
    run = np.cumsum(np.diff(spacings_s, prepend=spacings_s[0]) != 0)
    needed = np.where((run == 0) | (run == run[-1]), at_ends, _RUN)
    return np.asarray(np.bincount(run)[run] >= needed)
