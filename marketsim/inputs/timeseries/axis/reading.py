"""Choosing how to read a table's times, from the columns that it has."""

import numpy as np

from marketsim.inputs.config.file_reference import SeriesOptions
from marketsim.inputs.tables.table import Table
from marketsim.inputs.timeseries.axis.clocked import by_clock, with_late_midnights
from marketsim.inputs.timeseries.axis.columns import Axis, TimeColumns
from marketsim.inputs.timeseries.axis.dated import by_day
from marketsim.inputs.timeseries.axis.numbered import by_hour, by_period
from marketsim.inputs.timeseries.clocks import DAY_S
from marketsim.inputs.timeseries.layout import Layout


def read_axis(table: Table, layout: Layout, options: SeriesOptions, local: str | None) -> Axis:
    """Return the time axis, or raise InputError if the times are invalid or ambiguous.

    `local` is the time zone to assume if neither the options nor the file give one.
    """
    times = TimeColumns(table, layout, options, local)
    stamps, ends = times.parsed(layout.days)
    midnight_s = times.midnights(stamps)
    if layout.hour is not None:
        return by_hour(times, midnight_s, layout.hour)
    if layout.period is not None:
        return by_period(times, midnight_s, layout.period)
    if layout.clock is not None:
        stamps, ends = times.parsed((layout.clock,))
    elif not any(stamp.seconds for stamp in stamps):
        return by_day(times, midnight_s, stamps)
    if layout.end is not None:
        ends = [*times.parsed((layout.end,))[0]]
    seconds = np.array([stamp.seconds or 0 for stamp in stamps], int)
    lengths_s = None
    if all(ends):
        lengths_s = (np.array([end.seconds or 0 for end in ends if end]) - seconds) % DAY_S
    else:
        seconds = with_late_midnights(midnight_s, seconds)
    clock_s, counts_to_24 = midnight_s + seconds, seconds.max() == DAY_S
    if (offsets_s := times.zones.offsets_s(stamps)) is None:
        return by_clock(times, clock_s, lengths_s, None, counts_to_24)
    label = (stamps[0].zone_label or "").upper()
    times.zones.check_offsets(clock_s - offsets_s, offsets_s, label, times.local)
    return by_clock(times, clock_s, lengths_s, offsets_s, counts_to_24)
