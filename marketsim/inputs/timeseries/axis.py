"""Inferring the interval that each row of a table covers, in UTC."""

import re
from datetime import UTC, date, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim.inputs.config.file_reference import SeriesOptions, zone_of
from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name
from marketsim.inputs.timeseries import steps
from marketsim.inputs.timeseries.clocks import (
    DAY_S,
    HOUR_S,
    ends_to_utc,
    is_descending,
    to_utc,
    utc_spans,
)
from marketsim.inputs.timeseries.layout import Layout, says_end
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval, read_days
from marketsim.inputs.timeseries.zones import ZoneChoice
from marketsim.model.arrays import Bools, Ints
from marketsim.model.errors import InputError

_EPOCH = date(1970, 1, 1)
# Period length in seconds, keyed by the number of periods in a 25-hour day.
_PERIOD_S = {25: HOUR_S, 50: 1800, 100: 900, 150: 600, 300: 300}
# Hours and periods are also written as HE01, as 00 - 01, and as 2B when the clocks go back.
_AROUND_A_NUMBER = re.compile(
    r"(?i)^(HE?|hour|S?P|Q) ?(?=\d)|(?<=\d)h?\s*[-\u2013]\s*\d\d?h?$|(?<=\d) ?[ABHX*]$"
)


class Axis(NamedTuple):
    """The time interval of each row. Times are in seconds since 1970, and arrays are by row."""

    rows: list[Row]
    start_s: Ints
    length_s: Ints
    skipped: Bools  # whether a clock change skips the row's local time
    zone: tzinfo
    notes: list[str]  # what was inferred about the format, to show to the user
    marks: str | None  # "start" or "end", if the rows give only that end of their intervals


class AxisReader:
    """Builds a table's time axis from timestamps, dates, hours or settlement period numbers."""

    def __init__(
        self, table: Table, layout: Layout, options: SeriesOptions, local: str | None
    ) -> None:
        """`local` is the time zone to assume if neither the options nor the file give one."""
        self.table, self.rows, self.layout, self.options = table, table.rows, layout, options
        self._headers, self._local = [table.header.cells[k] for k in layout.columns], local
        self.notes = [f"Times come from {', '.join(map(repr, self._headers))}"]
        self._zones = ZoneChoice(table, self.rows, layout, options)

    def read(self) -> Axis:
        """Return the time axis, or raise InputError if the times are invalid or ambiguous."""
        stamps, ends = self._parsed(self.layout.days)
        midnight_s = self._midnights(stamps)
        if self.layout.hour is not None:
            return self._by_hour(midnight_s, self.layout.hour)
        if self.layout.period is not None:
            return self._by_period(midnight_s, self.layout.period)
        if self.layout.clock is not None:
            stamps, ends = self._parsed((self.layout.clock,))
        elif not any(stamp.seconds for stamp in stamps):
            return self._by_day(midnight_s, stamps)
        if self.layout.end is not None:
            ends = [*self._parsed((self.layout.end,))[0]]
        seconds = np.array([stamp.seconds or 0 for stamp in stamps], int)
        lengths_s = None
        if all(ends):
            lengths_s = (np.array([end.seconds or 0 for end in ends if end]) - seconds) % DAY_S
        else:
            seconds = _with_late_midnights(midnight_s, seconds)
        clock_s, counts_to_24 = midnight_s + seconds, seconds.max() == DAY_S
        if (offsets_s := self._zones.offsets_s(stamps)) is None:
            return self._by_clock(clock_s, lengths_s, None, counts_to_24)
        label = (stamps[0].zone_label or "").upper()
        self._zones.check_offsets(clock_s - offsets_s, offsets_s, label, self._local)
        return self._by_clock(clock_s, lengths_s, offsets_s, counts_to_24)

    def _midnights(self, stamps: list[Stamp]) -> Ints:
        """Return the clock time at which each row's day begins."""
        texts = [stamp.day or "" for stamp in stamps]
        try:
            days = read_days(
                dict.fromkeys(texts), self.options.day_first, len(set(texts)) == len(texts)
            )
        except ValueError as error:
            raise self.table.error(self.rows[texts.index(error.args[1])], error.args[0]) from None
        return np.array([(days[text] - _EPOCH).days for text in texts]) * DAY_S

    def _parsed(self, columns: tuple[int, ...]) -> tuple[list[Stamp], list[Stamp | None]]:
        """Return the start and any end that each row gives in one column, or in a date's parts."""
        known: dict[str, tuple[Stamp, Stamp | None] | None] = {}
        found, is_date = [], columns == self.layout.days
        for row in self.rows:
            if (text := "-".join(row.cells[k].removesuffix(".0") for k in columns)) not in known:
                known[text] = parse_interval(text, may_be_year=is_date)
            if (parsed := known[text]) is None:
                what = "date; write it like 2024-01-31" if is_date else "time; write it like 17:30"
                raise self.table.error(row, f"'{text}' is not a {what}")
            found.append(parsed)
        return [start for start, _ in found], [end for _, end in found]

    def _numbers(self, column: int, low: int, high: int) -> Ints:
        numbers = np.array(
            [
                self.table.number_in(_AROUND_A_NUMBER.sub("", row.cells[column]), row, column)
                for row in self.rows
            ]
        )
        for k in np.flatnonzero((numbers < low) | (numbers > high) | (numbers % 1 != 0)):
            name = self.table.header.cells[column]
            raise self.table.error(
                self.rows[k], f"{name} is {numbers[k]:g}, not from {low} to {high}"
            )
        return numbers.astype(int)

    def _by_period(self, midnight_s: Ints, column: int) -> Axis:
        """Build the axis from numbered periods, inferring their length from the count a day."""
        numbers = self._numbers(column, 1, max(_PERIOD_S))
        # Use the median of the daily maxima, so that one outlier cannot change the period length.
        daily_max = pd.Series(numbers).groupby(midnight_s).max()
        step_s = next(
            seconds for high, seconds in _PERIOD_S.items() if np.median(daily_max) <= high
        )
        if daily_max.max() < 23 or (self._is_settlement and len(daily_max) == 1):
            step_s = min(step_s, 1800)
        if step_s == 1800:
            self._local = self._local or "Europe/London"
        if self.options.stamps:
            raise self._error("the rows are numbered, so `stamps` has no meaning")
        self.notes.append("Periods count from local midnight")
        return self._by_number(midnight_s, numbers, step_s)

    def _by_hour(self, midnight_s: Ints, column: int) -> Axis:
        """Build the axis from a numeric column of hours, or of times written as HHMM."""
        hours = self._numbers(column, 0, 2400)
        minutes = (
            0 * hours if self.layout.minute is None else self._numbers(self.layout.minute, 0, 59)
        )
        if hours.max() >= 100 and (hours % 100 < 60).all():
            hours, minutes = np.divmod(hours, 100)
        else:
            self._numbers(column, 0, 25)
        if self.layout.period is not None and not minutes.any():
            parts = self._numbers(self.layout.period, 1, 12)
            numbers = (hours - (hours.min() > 0)) * parts.max() + parts
            return self._by_number(midnight_s, numbers, HOUR_S // int(parts.max()))
        # Hours from 1 are numbered, unless they are spans such as 01 - 02, or marked as starts.
        are_starts = self.options.stamps == "start" or re.search(
            r"(?i)begin|start|\d.*[-\u2013]", self._headers[-1] + self.rows[0].cells[column]
        )
        is_end = says_end(self.table.header.cells[column]) and hours.min() > 0
        if (hours.min() == 1 or is_end) and not (minutes.any() or are_starts):
            self.notes.append("Hour 1 is the hour from local midnight")
            return self._by_number(midnight_s, hours, HOUR_S)
        seconds = _with_late_midnights(midnight_s, hours * HOUR_S + 60 * minutes)
        counts_to_24 = seconds.max() == DAY_S and seconds.min() > 0
        return self._by_clock(midnight_s + seconds, None, None, counts_to_24)

    def _by_number(self, midnight_s: Ints, numbers: Ints, step_s: int) -> Axis:
        """Build the axis from periods that are numbered from 1 on each day.

        On a day when the clocks change, the numbers count the periods that have passed. If they
        end where they do on other days, they follow the clock instead, and skip or repeat an hour.
        """
        zone = self._zones.zone(midnight_s + step_s * (numbers - 1), self._local)
        first_s, end_s = utc_spans(midnight_s, DAY_S, zone)
        start_s, skipped = first_s + (numbers - 1) * step_s, np.zeros(len(numbers), bool)
        has_value = np.array(
            [any(re.search(r"\d", row.cells[k]) for k in self.layout.values) for row in self.rows]
        )
        last = pd.Series(numbers * has_value).groupby(midnight_s).transform("max").to_numpy()
        by_clock = (end_s - first_s != DAY_S) & (last * step_s == DAY_S) & (not self._is_settlement)
        if (by_clock := by_clock & has_value).any():
            clock_s = (midnight_s + numbers * step_s)[by_clock]
            ends_s, skipped[by_clock] = ends_to_utc(clock_s, step_s, zone)
            start_s[by_clock] = ends_s - step_s
        for k in np.flatnonzero((start_s >= end_s) & has_value):
            day = np.datetime64(int(midnight_s[k]), "s").astype("datetime64[D]")
            cause = (
                f"{day} has more than the {(end_s - first_s)[k] // step_s} periods that it has "
                f"in {zone}; set timezone to the file's, or leave the cells of such periods empty"
            )
            raise self.table.error(self.rows[k], cause)
        length_s = np.full(len(numbers), step_s)
        return Axis(self.rows, start_s, length_s, skipped, zone, self.notes, None)

    def _by_day(self, midnight_s: Ints, stamps: list[Stamp]) -> Axis:
        """Build the axis from dates alone. Each row covers a day, a week, or whole months."""
        days = pd.to_datetime(midnight_s, unit="s")
        months, are_ends = self._months(days, stamps), days.is_month_end.all()
        if self.options.stamps == "end" and not (months.any() and are_ends):
            raise self._error(
                "each row is a date, which stands for that day, so `stamps: end` has no meaning"
            )
        is_weekly = steps.usual_step_s(midnight_s) == 7 * DAY_S
        length_s = np.full(len(days), 7 * DAY_S if is_weekly else DAY_S)
        if months.any():
            span = {1: "month", 3: "quarter", 6: "half year", 12: "year"}[months.max()]
            self.notes.append(f"Each row is a {span}")
            first = days.to_numpy().astype("datetime64[M]") - (months - 1) * are_ends
            midnight_s, end_s = (
                m.astype("datetime64[s]").astype(int) for m in (first, first + months)
            )
            length_s = end_s - midnight_s
        if len(days) >= 12 * days.nunique() and not self.options.duplicates:
            cause = (
                "each date has many rows, but no column was read as a time; "
                "write times like 17:30, or set `where`"
            )
            raise self.table.error(self.rows[0], cause)
        if (offsets_s := self._zones.offsets_s(stamps)) is None:
            zone = self._zones.zone(midnight_s, self._local)
            start_s, end_s = utc_spans(midnight_s, length_s, zone)
        else:
            zone, offset_at = self._shown_zone, dict(zip(midnight_s, offsets_s, strict=True))
            start_s, end_s = midnight_s - offsets_s, midnight_s + length_s
            end_s -= [offset_at.get(s, own) for s, own in zip(end_s, offsets_s, strict=True)]
        skipped = np.zeros(len(days), bool)
        return Axis(self.rows, start_s, end_s - start_s, skipped, zone, self.notes, None)

    def _months(self, days: pd.DatetimeIndex, stamps: list[Stamp]) -> Ints:
        """Return the number of months that each row covers, or zeros if the rows are days."""
        spacings = np.diff(np.unique(12 * days.year + days.month))
        if (months := np.array([stamp.months for stamp in stamps])).all():
            first = self.rows[0].cells[self.layout.stamp]
            if re.fullmatch(r"\D+\d\d", first) and months[0] == 1 and 12 in spacings[:1]:
                raise self._error(f"'{first}' could be a month or a day; write the year in full")
            if (
                months[0] == 1
                and len(self._headers) == 1
                and plain_name(self._headers[0]).endswith("year")
            ):
                raise self._error(f"'{first}' is not a calendar year; give each year's months")
            return months
        if len(spacings) and (days.is_month_start.all() or days.is_month_end.all()):
            step = int(np.gcd.reduce(spacings))
            return np.full(len(days), 12 if step % 12 == 0 else step if step in (3, 6) else 1)
        return 0 * months

    def _by_clock(
        self, written_s: Ints, lengths_s: Ints | None, offsets_s: Ints | None, counts_to_24: bool
    ) -> Axis:
        """Build the axis from clock times, with their lengths and UTC offsets where known."""
        if is_descending(written_s):
            self.notes.append("The newest row is first")
        clock_s = written_s if lengths_s is not None else self._on_step(written_s)
        step_s = steps.usual_step_s(clock_s) or (0 if lengths_s is None else int(lengths_s[0]))
        if not step_s:
            cause = "the file has only one time, so the step is unknown"
            raise self.table.error(self.rows[0], cause)
        marks = self._marks(written_s, step_s, lengths_s is not None, counts_to_24)
        zone: tzinfo = UTC
        if offsets_s is None:
            zone = self._zones.zone(written_s, self._local)
        else:
            clock_s = clock_s - offsets_s
        time_s, skipped = (
            ends_to_utc(clock_s, step_s, zone) if marks == "end" else to_utc(clock_s, zone)
        )
        if lengths_s is None:
            length_s = self._lengths(-time_s if marks == "end" else time_s, skipped, step_s)
        else:
            # An end such as 00:59 means 01:00. Clock times misstate an interval across a clock
            # change, so the next start also ends it.
            lengths_s = np.where(lengths_s % 300 >= 240, -(-lengths_s // 300) * 300, lengths_s)
            starts = np.append(np.unique(time_s[~skipped]), time_s.max() + DAY_S)
            to_next_s = starts[np.searchsorted(starts, time_s, side="right")] - time_s
            length_s = np.minimum(np.where(lengths_s > 0, lengths_s, step_s), to_next_s)
        start_s = time_s - length_s * (marks == "end")
        shown = zone if offsets_s is None else self._shown_zone
        return Axis(self.rows, start_s, length_s, skipped, shown, self.notes, marks)

    def _on_step(self, written_s: Ints) -> Ints:
        """Move timestamps that wander onto their step, and say so."""
        moves_s = np.abs((clock_s := steps.snapped(written_s)) - written_s)
        if moves_s.any():
            self.notes.append(note := f"Times were moved by up to {moves_s.max()} s onto the step")
            if moves_s.max() > 120:
                self.table.warn(self.rows[moves_s.argmax()], note.lower(), always=True)
        return clock_s

    def _lengths(self, time_s: Ints, skipped: Bools, step_s: int) -> Ints:
        """Return how long each value holds, and warn if the step is uneven."""
        length_s, is_uneven = np.full(len(time_s), step_s), False
        if len(np.unique(time_s[~skipped])) > 1:
            length_s[~skipped], is_uneven = steps.lengths_s(time_s[~skipped])
        if is_uneven:
            note = (
                f"The step varies from {length_s.min() / 60:.3g} to {length_s.max() / 60:.4g} min, "
                "and each value holds for its own step"
            )
            self.notes.append(note)
            row = self.rows[np.argmax(length_s != length_s[0])]
            self.table.warn(row, note.lower(), always=True)
        return length_s

    def _marks(self, clock_s: Ints, step_s: int, has_both: bool, counts_to_24: bool) -> str | None:
        """Return whether timestamps mark the "start" or the "end", or None if rows have both."""
        marks = self.options.stamps
        if has_both:
            if marks == "end":
                raise self._error("the rows have starts and ends, so `stamps: end` has no meaning")
            return None
        if marks is None and (counts_to_24 or says_end(self._headers[-1])):
            marks = "end"
        is_last_second = step_s > 60 and (-clock_s % min(step_s, HOUR_S) == 1).all()
        after_midnight = clock_s.min() % DAY_S == step_s < DAY_S and clock_s.max() % DAY_S == 0
        if marks is None and (is_last_second or after_midnight):
            when = "from just after midnight to midnight" if after_midnight else "to 59 seconds"
            cause = f"the times run {when}, so they may mark ends; set stamps: start or end"
            raise self.table.error(self.rows[0], cause)
        self.notes.append(f"Each time marks the {marks or 'start'} of its step")
        return marks or "start"

    @property
    def _is_settlement(self) -> bool:
        return "settlement" in plain_name(self._headers[-1])

    @property
    def _shown_zone(self) -> tzinfo:
        """The zone in which to show times that came with their own offsets."""
        return zone_of(self.options.timezone or self._local or "UTC")

    def _error(self, cause: str) -> InputError:
        return self.table.error(self.table.header, cause)


def _with_late_midnights(midnight_s: Ints, seconds: Ints) -> Ints:
    """Change 00:00 to 24:00, if it always comes after the other times of its date."""
    order = slice(None, None, -1 if is_descending(midnight_s + seconds) else 1)
    days, own = midnight_s[order], seconds[order]
    is_late = np.append(False, (np.diff(days) == 0) & (own[:-1] >= 23 * HOUR_S))
    return np.where(seconds == 0, DAY_S, seconds) if is_late[own == 0].all() else seconds
