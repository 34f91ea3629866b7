"""Aligning numbers, lists and time series to the periods or days of a run's calendar."""

from collections.abc import Sequence

import numpy as np

from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIOD, PERIODS_A_DAY, Calendar


def file_by_period(series: TimeSeries, calendar: Calendar, needed: int) -> Floats:
    """Return a series' mean in each planned period.

    The data must cover the first `needed` periods. Beyond the end of the data, its last day
    repeats.
    """
    edges_s = int(calendar.start_of(0).timestamp()) + PERIOD.seconds * np.arange(
        calendar.planned_periods + 1
    )
    return _repeat_last_day(series.means(edges_s, needed).tolist(), calendar)


def non_negative(series: TimeSeries, calendar: Calendar) -> Floats:
    """Return a series by period, rejecting negative values in the run and zeroing later ones."""
    values = file_by_period(series, calendar, calendar.periods)
    for t in np.flatnonzero(values[: calendar.periods] < 0):
        moment = calendar.start_of(int(t)).astimezone(calendar.zone)
        raise ValueError(f"{series.path}: {series.column} is negative at {moment:%Y-%m-%d %H:%M}")
    return values.clip(0)


def file_by_day(series: TimeSeries, calendar: Calendar) -> Floats:
    """Return a series' mean on each planned day. Beyond the data, the last value repeats."""
    firsts = (calendar.day(index).first for index in range(calendar.planned_days + 1))
    edges_s = np.array([int(calendar.start_of(first).timestamp()) for first in firsts])
    return list_by_day(series.means(edges_s, calendar.days).tolist(), calendar)


def list_by_period(values: Sequence[float], calendar: Calendar) -> Floats:
    """Expand a list to one value for each planned period.

    The list is a single value, a daily profile by local hour or half hour, or a value for each
    period of the run.
    """
    if len(values) in (1, 24, PERIODS_A_DAY):
        return np.array(values, dtype=float)[calendar.half_hours * len(values) // PERIODS_A_DAY]
    if len(values) < calendar.periods:
        raise ValueError(
            f"{len(values)} values do not cover the run: give one, a daily profile of 24 or 48, "
            f"or one for each of its {calendar.periods} periods"
        )
    return _repeat_last_day(list(values), calendar)


def list_by_day(values: Sequence[float], calendar: Calendar) -> Floats:
    """Expand a single value or a list by day to every planned day, repeating the last value."""
    if 1 < len(values) < calendar.days:
        raise ValueError(
            f"give one value, or one for each of {calendar.days} days, not {len(values)}"
        )
    return np.array(values, dtype=float).take(np.arange(calendar.planned_days), mode="clip")


def _repeat_last_day(values: list[float], calendar: Calendar) -> Floats:
    beyond = max(calendar.planned_periods - len(values), 0)
    repeated = np.resize(values[-PERIODS_A_DAY:], beyond)
    return np.concatenate([values, repeated])[: calendar.planned_periods]
