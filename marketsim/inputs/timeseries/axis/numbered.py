"""The time axis of rows that have numbered hours or periods."""

import re

import numpy as np
import pandas as pd

from marketsim.inputs.timeseries.axis.clocked import by_clock, with_late_midnights
from marketsim.inputs.timeseries.axis.columns import Axis, TimeColumns
from marketsim.inputs.timeseries.clocks import DAY_S, HOUR_S, ends_to_utc, utc_spans
from marketsim.inputs.timeseries.layout import says_end
from marketsim.model.arrays import Ints

# Period length in seconds, keyed by the number of periods in a 25-hour day.
_PERIOD_S = {25: HOUR_S, 50: 1800, 100: 900, 150: 600, 300: 300}
# Hours and periods are also written as HE01, as 00 - 01, and as 2B when the clocks go back.
_AROUND_A_NUMBER = re.compile(
    r"(?i)^(HE?|hour|S?P|Q) ?(?=\d)|(?<=\d)h?\s*[-\u2013]\s*\d\d?h?$|(?<=\d) ?[ABHX*]$"
)


def by_period(times: TimeColumns, midnight_s: Ints, column: int) -> Axis:
    """Build the axis from numbered periods, inferring their length from the count a day."""
    numbers = _numbers(times, column, 1, max(_PERIOD_S))
    # Use the median of the daily maxima, so that one outlier cannot change the period length.
    daily_max = pd.Series(numbers).groupby(midnight_s).max()
    step_s = next(seconds for high, seconds in _PERIOD_S.items() if np.median(daily_max) <= high)
    if daily_max.max() < 23 or (times.is_settlement and len(daily_max) == 1):
        step_s = min(step_s, 1800)
    if step_s == 1800:
        times.local = times.local or "Europe/London"
    if times.options.stamps:
        raise times.error("the rows are numbered, so `stamps` has no meaning")
    times.notes.append("Periods count from local midnight")
    return _by_number(times, midnight_s, numbers, step_s)


def by_hour(times: TimeColumns, midnight_s: Ints, column: int) -> Axis:
    """Build the axis from a numeric column of hours, or of times written as HHMM."""
    hours = _numbers(times, column, 0, 2400)
    minutes = (
        0 * hours if times.layout.minute is None else _numbers(times, times.layout.minute, 0, 59)
    )
    if hours.max() >= 100 and (hours % 100 < 60).all():
        hours, minutes = np.divmod(hours, 100)
    else:
        _numbers(times, column, 0, 25)
    if times.layout.period is not None and not minutes.any():
        parts = _numbers(times, times.layout.period, 1, 12)
        numbers = (hours - (hours.min() > 0)) * parts.max() + parts
        return _by_number(times, midnight_s, numbers, HOUR_S // int(parts.max()))
    # Hours from 1 are numbered, unless they are spans such as 01 - 02, or marked as starts.
    are_starts = times.options.stamps == "start" or re.search(
        r"(?i)begin|start|\d.*[-\u2013]", times.headers[-1] + times.rows[0].cells[column]
    )
    is_end = says_end(times.table.header.cells[column]) and hours.min() > 0
    if (hours.min() == 1 or is_end) and not (minutes.any() or are_starts):
        times.notes.append("Hour 1 is the hour from local midnight")
        return _by_number(times, midnight_s, hours, HOUR_S)
    seconds = with_late_midnights(midnight_s, hours * HOUR_S + 60 * minutes)
    counts_to_24 = seconds.max() == DAY_S and seconds.min() > 0
    return by_clock(times, midnight_s + seconds, None, None, counts_to_24)


def _by_number(times: TimeColumns, midnight_s: Ints, numbers: Ints, step_s: int) -> Axis:
    """Build the axis from periods that are numbered from 1 on each day.

    On a day when the clocks change, the numbers count the periods that have passed. If they
    end where they do on other days, they follow the clock instead, and skip or repeat an hour.
    """
    zone = times.zones.zone(midnight_s + step_s * (numbers - 1), times.local)
    first_s, end_s = utc_spans(midnight_s, DAY_S, zone)
    start_s, skipped = first_s + (numbers - 1) * step_s, np.zeros(len(numbers), bool)
    has_value = np.array(
        [any(re.search(r"\d", row.cells[k]) for k in times.layout.values) for row in times.rows]
    )
    last = pd.Series(numbers * has_value).groupby(midnight_s).transform("max").to_numpy()
    on_clock = (end_s - first_s != DAY_S) & (last * step_s == DAY_S) & (not times.is_settlement)
    if (on_clock := on_clock & has_value).any():
        clock_s = (midnight_s + numbers * step_s)[on_clock]
        ends_s, skipped[on_clock] = ends_to_utc(clock_s, step_s, zone)
        start_s[on_clock] = ends_s - step_s
    for k in np.flatnonzero((start_s >= end_s) & has_value):
        day = np.datetime64(int(midnight_s[k]), "s").astype("datetime64[D]")
        cause = (
            f"{day} has more than the {(end_s - first_s)[k] // step_s} periods that it has "
            f"in {zone}; set timezone to the file's, or leave the cells of such periods empty"
        )
        raise times.table.error(times.rows[k], cause)
    length_s = np.full(len(numbers), step_s)
    return Axis(times.rows, start_s, length_s, skipped, zone, times.notes, None)


def _numbers(times: TimeColumns, column: int, low: int, high: int) -> Ints:
    numbers = np.array(
        [
            times.table.number_in(_AROUND_A_NUMBER.sub("", row.cells[column]), row, column)
            for row in times.rows
        ]
    )
    for k in np.flatnonzero((numbers < low) | (numbers > high) | (numbers % 1 != 0)):
        name = times.table.header.cells[column]
        raise times.table.error(
            times.rows[k], f"{name} is {numbers[k]:g}, not from {low} to {high}"
        )
    return numbers.astype(int)
