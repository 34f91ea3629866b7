"""Inferring the interval that each row of a table covers, in UTC."""

import re
from collections.abc import Sequence
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim.inputs.config.file_reference import SeriesOptions, zone_of
from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name
from marketsim.inputs.timeseries.layout import Layout, hints_at_a_zone, says_end, zone_in
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval, read_days
from marketsim.model.arrays import Bools, Ints

HOUR_S, DAY_S = 3600, 86400
_EPOCH = date(1970, 1, 1)
# Period length in seconds, keyed by the number of periods in a 25-hour day.
_PERIOD_S = {25: HOUR_S, 50: 1800, 100: 900, 150: 600, 300: 300}


class Axis(NamedTuple):
    """The time interval of each row. Times are in seconds since 1970, and arrays are by row."""

    rows: list[Row]  # oldest first
    start_s: Ints
    length_s: Ints
    skipped: Bools  # whether a clock change skips the row's local time
    zone: tzinfo
    notes: list[str]  # what was inferred about the format, to show to the user


class AxisReader:
    """Builds a table's time axis from timestamps, dates, hours or settlement period numbers."""

    def __init__(
        self,
        table: Table,
        rows: Sequence[Row],
        layout: Layout,
        options: SeriesOptions,
        local: str | None,
    ) -> None:
        """`local` is the time zone to assume if neither the options nor the file give one."""
        self.table, self.layout, self.options = table, layout, options
        self.rows, headers = list(rows), [table.header.cells[k] for k in layout.columns]
        self.notes = [f"Times come from {', '.join(map(repr, headers))}"]
        self._headers, self._stated_zone = headers, options.timezone or zone_in(" ".join(headers))
        self._zone_hint = hints_at_a_zone(table.header.cells, headers)
        self._zone_name = self._stated_zone or local

    def read(self) -> Axis:
        """Return the time axis, or raise InputError if the times are invalid or ambiguous."""
        midnight_s, stamps, ends = self._days()
        if self.layout.period is not None:
            return self._by_period(midnight_s)
        if self.layout.hour is not None:
            return self._by_hour(midnight_s)
        if self.layout.clock is not None:
            stamps, ends = self._parsed(self.layout.clock)
        elif not any(stamp.seconds or stamp.offset_s for stamp in stamps):
            return self._by_day(midnight_s)
        if self.layout.end is not None:
            ends = [*self._parsed(self.layout.end)[0]]
        clock_s: Ints = midnight_s + np.array([stamp.seconds or 0 for stamp in stamps], int)
        lengths_s = None
        if all(ends):
            lengths_s = (np.array([end.seconds or 0 for end in ends if end]) - clock_s) % DAY_S
        offsets = [stamp.offset_s for stamp in stamps]
        if None not in offsets:
            self._zone_name = self._zone_name or "UTC"
            return self._by_clock(clock_s - np.array(offsets, int), lengths_s, zone_of("UTC"))
        # Use only the first row's zone label: some files label just the repeated hour.
        self._zone_hint = self._zone_hint or stamps[0].zone_label
        return self._by_clock(clock_s, lengths_s, self._zone())

    def _days(self) -> tuple[Ints, list[Stamp], list[Stamp | None]]:
        """Drop any footer, and return each row's local midnight, start stamp and end stamp."""

        def is_footer(text: str) -> bool:
            """Whether the text is a total, a count or a note. An invalid date is not a footer."""
            return not parse_interval(text) and not re.match(r"\d+[-/.]\w+[-/.]\d", text)

        while self.rows and is_footer(self._text(self.rows[-1], None)):
            self.rows.pop()
        if not self.rows:
            raise self.table.error(self.table.header, "there are no dated rows below the header")
        stamps, ends = self._parsed(None)
        texts = [stamp.day or "" for stamp in stamps]
        try:
            days = read_days(
                dict.fromkeys(texts), self.options.day_first, len(set(texts)) == len(texts)
            )
        except ValueError as error:
            raise self.table.error(self.rows[texts.index(error.args[1])], error.args[0]) from None
        return np.array([(days[text] - _EPOCH).days for text in texts]) * DAY_S, stamps, ends

    def _text(self, row: Row, column: int | None) -> str:
        return (
            row.cells[column]
            if column is not None
            else "-".join(row.cells[k] for k in self.layout.days)
        )

    def _parsed(self, column: int | None) -> tuple[list[Stamp], list[Stamp | None]]:
        known: dict[str, tuple[Stamp, Stamp | None] | None] = {}
        found = []
        for row in self.rows:
            if (text := self._text(row, column)) not in known:
                known[text] = parse_interval(text)
            if (parsed := known[text]) is None:
                what = (
                    "date; write it like 2024-01-31"
                    if column is None
                    else "time; write it like 17:30"
                )
                raise self.table.error(row, f"'{text}' is not a {what}")
            found.append(parsed)
        return [start for start, _ in found], [end for _, end in found]

    def _numbers(self, column: int, low: int, high: int) -> Ints:
        # Hours are also written as HE01, and as 00 - 01.
        cells = (
            re.sub(r"(?i)^HE? ?(?=\d)|(?<=\d)\s*[-\u2013]\s*\d\d?$", "", row.cells[column])
            for row in self.rows
        )
        numbers = np.array(
            [
                self.table.number(Row(row.line, [cell] * (column + 1)), column)
                for row, cell in zip(self.rows, cells, strict=True)
            ]
        )
        for k in np.flatnonzero((numbers < low) | (numbers > high) | (numbers % 1 != 0)):
            name = self.table.header.cells[column]
            raise self.table.error(
                self.rows[k], f"{name} is {numbers[k]:g}, not from {low} to {high}"
            )
        return numbers.astype(int)

    def _by_period(self, midnight_s: Ints) -> Axis:
        """Build the axis from numbered periods, inferring their length from the count a day."""
        assert self.layout.period is not None
        numbers = self._numbers(self.layout.period, 1, max(_PERIOD_S))
        # Use the median of the daily maxima, so that one outlier cannot change the period length.
        daily_max = pd.Series(numbers).groupby(midnight_s).max()
        step_s = next(
            seconds for high, seconds in _PERIOD_S.items() if np.median(daily_max) <= high
        )
        if daily_max.max() < 23 or (
            "settlement" in plain_name(self._headers[-1]) and len(daily_max) == 1
        ):
            step_s = min(step_s, 1800)
        if step_s == 1800:
            self._zone_name = self._zone_name or "Europe/London"
        self.notes.append("Periods count from local midnight")
        return self._from_midnight(midnight_s, numbers - 1, step_s)

    def _from_midnight(self, midnight_s: Ints, steps: Ints, step_s: int) -> Axis:
        if self.options.stamps:
            raise self.table.error(
                self.table.header, "the rows are numbered, so `stamps` has no meaning"
            )
        zone = self._zone()
        first_s, end_s = _utc_spans(midnight_s, DAY_S, zone)
        start_s = first_s + steps * step_s
        for k in np.flatnonzero(start_s >= end_s):
            day = np.datetime64(int(midnight_s[k]), "s").astype("datetime64[D]")
            count = (end_s - first_s)[k] // step_s
            cause = (
                f"{day} has more than the {count} periods that it has in {zone}; "
                "set timezone to the file's"
            )
            raise self.table.error(self.rows[k], cause)
        return Axis(
            self.rows,
            start_s,
            np.full(len(steps), step_s),
            np.zeros(len(steps), bool),
            zone,
            self.notes,
        )

    def _by_hour(self, midnight_s: Ints) -> Axis:
        """Build the axis from a numeric column of hours, or of times written as HHMM."""
        assert self.layout.hour is not None
        hours, zone = self._numbers(self.layout.hour, 0, 2400), self._zone()
        minutes = (
            0 * hours if self.layout.minute is None else self._numbers(self.layout.minute, 0, 59)
        )
        if hours.max() >= 100 and (hours % 100 < 60).all():
            hours, minutes = np.divmod(hours, 100)
        else:
            self._numbers(self.layout.hour, 0, 25)
        first_s, end_s = _utc_spans(midnight_s, DAY_S, zone)
        day_h = (end_s - first_s) // HOUR_S
        last_hour = pd.Series(hours).groupby(midnight_s).transform("max").to_numpy()
        if hours.min() == 1 and ((day_h != 24) & (last_hour == day_h)).any():
            self.notes.append("Hours count from local midnight")
            return self._from_midnight(midnight_s, hours - 1, HOUR_S)
        counts_to_24 = hours.max() == 24 and (hours + minutes).min() > 0
        return self._by_clock(midnight_s + hours * HOUR_S + 60 * minutes, None, zone, counts_to_24)

    def _by_day(self, midnight_s: Ints) -> Axis:
        """Build the axis from dates alone. Each row covers a day, a week or a month."""
        zone, days = self._zone(), pd.to_datetime(midnight_s, unit="s")
        length_s = np.full(
            len(days), 7 * DAY_S if _usual_step_s(midnight_s) == 7 * DAY_S else DAY_S
        )
        if self.options.stamps == "end" and not (days.nunique() > 1 and days.is_month_end.all()):
            cause = "each row is a date, which stands for that day, so `stamps: end` has no meaning"
            raise self.table.error(self.table.header, cause)
        if days.nunique() > 1 and (days.is_month_start.all() or days.is_month_end.all()):
            self.notes.append("Each row is a month")
            midnight_s = midnight_s - (days.day.to_numpy() - 1) * DAY_S
            length_s = days.days_in_month.to_numpy() * DAY_S
        if len(days) >= 12 * days.nunique() and not self.options.duplicates:
            cause = (
                "each date has many rows, but no column was read as a time; "
                "write times like 17:30, or set `where`"
            )
            raise self.table.error(self.rows[0], cause)
        start_s, end_s = _utc_spans(midnight_s, length_s, zone)
        return Axis(
            self.rows, start_s, end_s - start_s, np.zeros(len(days), bool), zone, self.notes
        )

    def _by_clock(
        self, clock_s: Ints, lengths_s: Ints | None, zone: tzinfo, counts_to_24: bool = False
    ) -> Axis:
        """Build the axis from clock times in `zone`, allowing for clock changes."""
        if np.sign(np.diff(clock_s)).sum() < 0:
            self.notes.append("The newest row is first")
            self.rows, clock_s = self.rows[::-1], clock_s[::-1]
            lengths_s = None if lengths_s is None else lengths_s[::-1]
        step_s = _usual_step_s(clock_s) or (0 if lengths_s is None else int(lengths_s[0]))
        if not step_s:
            raise self.table.error(
                self.rows[0], "the file has only one time, so the step is unknown"
            )
        start_s, skipped = _to_utc(clock_s, zone)
        if self._marks_ends(clock_s, step_s, lengths_s is not None, counts_to_24):
            # At a clock change, an end stamp is either the actual instant or the start's clock
            # time plus one step. Take the reading with fewer skipped or repeated times.
            readings = _to_utc(clock_s - step_s, zone), (start_s - step_s, skipped)
            start_s, skipped = min(
                readings, key=lambda r: r[1].sum() + len(r[0]) - len(np.unique(r[0]))
            )
        length_s = np.full(len(start_s), step_s)
        if lengths_s is not None:
            # Clock times misstate an interval across a clock change, so end it by the next start.
            starts = np.append(np.unique(start_s[~skipped]), start_s.max() + DAY_S)
            to_next_s = starts[np.searchsorted(starts, start_s, side="right")] - start_s
            length_s = np.where(
                lengths_s > 0, np.minimum(lengths_s, to_next_s), np.minimum(step_s, to_next_s)
            )
        return Axis(
            self.rows, start_s, length_s, skipped, zone_of(self._zone_name or "UTC"), self.notes
        )

    def _marks_ends(self, clock_s: Ints, step_s: int, has_both: bool, counts_to_24: bool) -> bool:
        """Whether timestamps mark the ends of their intervals rather than the starts."""
        stamps = self.options.stamps
        if has_both and stamps == "end":
            raise self.table.error(
                self.table.header, "the rows have starts and ends, so `stamps: end` has no meaning"
            )
        if stamps is None and not has_both:
            column = self.layout.days[0] if self.layout.clock is None else self.layout.clock
            has_24 = counts_to_24 or any("24:00" in row.cells[column] for row in self.rows[:400])
            if has_24 or says_end(self._headers[-1]):
                stamps = "end"
            elif clock_s[0] % DAY_S == step_s < DAY_S and clock_s[-1] % DAY_S == 0:
                cause = (
                    "the times run from just after midnight to midnight, so they may mark ends; "
                    "set stamps: start or end"
                )
                raise self.table.error(self.rows[0], cause)
        self.notes.append(f"Each time marks the {stamps or 'start'} of its step")
        return stamps == "end"

    def _zone(self) -> tzinfo:
        if self._zone_hint and not self._stated_zone:
            cause = (
                f"'{self._zone_hint}' leaves the time zone ambiguous; set timezone, "
                "such as America/Chicago or UTC-6"
            )
            raise self.table.error(self.table.header, cause)
        if self._zone_name is None:
            cause = "the times have no zone; set timezone, such as Europe/Berlin or UTC"
            raise self.table.error(self.table.header, cause)
        return zone_of(self._zone_name)


def _usual_step_s(clock_s: Ints) -> int:
    steps, counts = np.unique(np.diff(np.unique(clock_s)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


def _utc_spans(midnight_s: Ints, length_s: Ints | int, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return the UTC start and end of spans that are measured on the local clock."""
    first_s, end_s = (
        _to_utc(s, zone, by_order=False)[0] for s in (midnight_s, midnight_s + length_s)
    )
    return first_s, end_s


def _to_utc(clock_s: Ints, zone: tzinfo, by_order: bool = True) -> tuple[Ints, Bools]:
    """Convert local clock times to UTC, and flag those that a clock change skips.

    Where the clocks go back, a repeated time is the earlier instant on its first occurrence and the
    later instant afterwards. Without `by_order`, it is always the earlier instant.
    """
    naive = pd.to_datetime(clock_s, unit="s")
    is_first = ~naive.duplicated() | (not by_order)
    local = naive.tz_localize(zone, ambiguous=is_first, nonexistent="shift_forward")
    return local.as_unit("s").asi8, np.asarray(local.tz_localize(None) != naive)
