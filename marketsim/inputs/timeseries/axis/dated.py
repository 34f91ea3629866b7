"""The time axis of rows that have dates alone."""

import re

import numpy as np
import pandas as pd

from marketsim.inputs.tables.table import plain_name
from marketsim.inputs.timeseries.axis import steps
from marketsim.inputs.timeseries.axis.columns import Axis, TimeColumns
from marketsim.inputs.timeseries.clocks import DAY_S, utc_spans
from marketsim.inputs.timeseries.stamps import Stamp
from marketsim.model.arrays import Ints


def by_day(times: TimeColumns, midnight_s: Ints, stamps: list[Stamp]) -> Axis:
    """Build the axis from dates alone. Each row covers a day, a week, or whole months."""
    days = pd.to_datetime(midnight_s, unit="s")
    months, are_ends = _months(times, days, stamps), days.is_month_end.all()
    if times.options.stamps == "end" and not (months.any() and are_ends):
        raise times.error(
            "each row is a date, which stands for that day, so `stamps: end` has no meaning"
        )
    is_weekly = steps.usual_step_s(midnight_s) == 7 * DAY_S
    length_s = np.full(len(days), 7 * DAY_S if is_weekly else DAY_S)
    if months.any():
        span = {1: "month", 3: "quarter", 6: "half year", 12: "year"}[months.max()]
        times.notes.append(f"Each row is a {span}")
        first = days.to_numpy().astype("datetime64[M]") - (months - 1) * are_ends
        midnight_s, end_s = (m.astype("datetime64[s]").astype(int) for m in (first, first + months))
        length_s = end_s - midnight_s
    if len(days) >= 12 * days.nunique() and not times.options.duplicates:
        cause = (
            "each date has many rows, but no column was read as a time; "
            "write times like 17:30, or set `where`"
        )
        raise times.table.error(times.rows[0], cause)
    if (offsets_s := times.zones.offsets_s(stamps)) is None:
        zone = times.zones.zone(midnight_s, times.local)
        start_s, end_s = utc_spans(midnight_s, length_s, zone)
    else:
        zone, offset_at = times.shown_zone, dict(zip(midnight_s, offsets_s, strict=True))
        start_s, end_s = midnight_s - offsets_s, midnight_s + length_s
        end_s -= [offset_at.get(s, own) for s, own in zip(end_s, offsets_s, strict=True)]
    skipped = np.zeros(len(days), bool)
    return Axis(times.rows, start_s, end_s - start_s, skipped, zone, times.notes, None)


def _months(times: TimeColumns, days: pd.DatetimeIndex, stamps: list[Stamp]) -> Ints:
    """Return the number of months that each row covers, or zeros if the rows are days."""
    spacings = np.diff(np.unique(12 * days.year + days.month))
    if (months := np.array([stamp.months for stamp in stamps])).all():
        first = times.rows[0].cells[times.layout.stamp]
        if re.fullmatch(r"\D+\d\d", first) and months[0] == 1 and 12 in spacings[:1]:
            raise times.error(f"'{first}' could be a month or a day; write the year in full")
        if (
            months[0] == 1
            and len(times.headers) == 1
            and plain_name(times.headers[0]).endswith("year")
        ):
            raise times.error(f"'{first}' is not a calendar year; give each year's months")
        return months
    if len(spacings) and (days.is_month_start.all() or days.is_month_end.all()):
        step = int(np.gcd.reduce(spacings))
        return np.full(len(days), 12 if step % 12 == 0 else step if step in (3, 6) else 1)
    return 0 * months
