"""Reshaping of a series of periods into days and times of day."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.time.calendar import PERIODS_A_DAY


def day_numbers(half_hour: Ints) -> Ints:
    """The day of each period, counted from 0, given each period's half hour on the local clock.

    The hour that repeats when the clocks go back does not begin a new day.
    """
    return np.cumsum(np.diff(half_hour, prepend=half_hour[:1]) < -PERIODS_A_DAY // 2)


def past_days(values: Floats, half_hour: Ints) -> Floats:
    """Arrange a series by day and by half hour of the local clock, with 48 values a day.

    An hour skipped by a clock change is interpolated. A repeated hour keeps its first values.
    """
    numbers, half_hours = day_numbers(half_hour), np.arange(PERIODS_A_DAY)
    rows = []
    for day in range(numbers[-1] + 1):
        known, first = np.unique(half_hour[numbers == day], return_index=True)
        rows.append(np.interp(half_hours, known, values[numbers == day][first]))
    return np.array(rows)
