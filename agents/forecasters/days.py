"""History by day and time of day."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.time.calendar import PERIODS_A_DAY


def day_numbers(half_hour: Ints) -> Ints:
    """For each period, its day, counted from the first. Clocks going back begin no new day."""
    return np.cumsum(np.diff(half_hour, prepend=half_hour[:1]) < -PERIODS_A_DAY // 2)


def past_days(values: Floats, half_hour: Ints) -> Floats:
    """By day and half hour of the clock. An hour that the clocks skipped is interpolated."""
    numbers, clock = day_numbers(half_hour), np.arange(PERIODS_A_DAY)
    rows = []
    for day in range(numbers[-1] + 1):
        known, first = np.unique(half_hour[numbers == day], return_index=True)
        rows.append(np.interp(clock, known, values[numbers == day][first]))
    return np.array(rows)
