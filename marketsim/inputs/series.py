"""Series laid on a run's calendar: from a number, a list, or a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from marketsim.inputs.dates import read_dates
from marketsim.inputs.table import Table
from marketsim.model.arrays import Floats
from marketsim.model.calendar import PERIODS_A_DAY, Calendar
from marketsim.model.errors import InputError
from marketsim.model.schema import LARGEST_NUMBER

_DATE = ("settlement_date", "date")
_PERIOD = ("settlement_period", "period")
_BLANKS = ("", "-", "n/a", "na", "nan", "null", "#n/a")


@dataclass(frozen=True)
class FileSeries:
    """A column's values by settlement date and period. A daily file has period 0."""

    path: Path
    column: str
    values: dict[tuple[date, int], float]

    @classmethod
    def read(cls, path: Path, column: str, day_first: bool | None, daily: bool) -> "FileSeries":
        table = Table.read(path, [*_DATE, *_PERIOD, column])
        date_at, value_at = table.column(*_DATE), table.column(column)
        period_at = None if daily else table.column(*_PERIOD)
        rows = list(table.rows)
        # A footer has no date: a total, a count or a note.
        while (
            rows and not rows[-1].cells[date_at if period_at is None else period_at][:1].isdigit()
        ):
            rows.pop()
        if not rows:
            raise table.error(table.header, "there are no dated rows below the header")
        values: dict[tuple[date, int], float] = {}
        for row, day in zip(rows, read_dates(table, rows, date_at, day_first), strict=True):
            period = 0.0 if period_at is None else table.number(row, period_at)
            if not daily and (not 1 <= period <= 50 or period % 1):
                raise table.error(row, f"the settlement period is {period:g}, not from 1 to 50")
            if row.cells[value_at].lower() in _BLANKS:
                continue
            value = table.number(row, value_at)
            if abs(value) > LARGEST_NUMBER:
                raise table.error(row, f"{column}: {value:g} is beyond {LARGEST_NUMBER:g}")
            if values.setdefault((day, int(period)), value) != value:
                raise table.error(row, f"{_name(day, int(period))} has a second, different value")
        if not values:
            raise table.error(table.header, f"the column '{column}' is empty")
        return cls(path, column, values)

    def by_period(self, calendar: Calendar, needed: int) -> Floats:
        """The first `needed` periods must be there. Past the data's end, its last day repeats."""
        found: list[float] = []
        for day in map(calendar.day, range(calendar.planned_days)):
            if day.first < needed and (day.date, day.periods + 1) in self.values:
                raise InputError(
                    f"{self.path}: {day.date} has more than the {day.periods} periods that it has "
                    f"in {calendar.zone.key}; set timezone to the file's"
                )
            for period in range(1, day.periods + 1):
                if (day.date, period) in self.values:
                    found.append(self.values[day.date, period])
                elif len(found) < needed:
                    raise self._missing(day.date, period)
                else:
                    return _repeat_last_day(found, calendar)
        return np.array(found)

    def by_day(self, calendar: Calendar) -> Floats:
        found: list[float] = []
        for index in range(calendar.planned_days):
            day = calendar.start + timedelta(index)
            if (day, 0) not in self.values and index < calendar.days:
                raise self._missing(day, 0)
            found.append(self.values[day, 0] if (day, 0) in self.values else found[-1])
        return np.array(found)

    def _missing(self, day: date, period: int) -> InputError:
        first, last = min(self.values)[0], max(self.values)[0]
        hint = "fill the gap, or" if first <= day <= last else f"it covers {first} to {last}, so"
        return InputError(
            f"{self.path}: {self.column} has no value for {_name(day, period)}, which the run "
            f"needs; {hint} change start or days"
        )


def list_by_period(values: Sequence[float], calendar: Calendar) -> Floats:
    """One value; a daily profile by hour or half hour of the local clock; or one a period."""
    if len(values) in (1, 24, PERIODS_A_DAY):
        return np.array(values, dtype=float)[calendar.half_hours * len(values) // PERIODS_A_DAY]
    if len(values) < calendar.periods:
        raise ValueError(
            f"{len(values)} values do not cover the run: give one, a daily profile of 24 or 48, "
            f"or one for each of its {calendar.periods} periods"
        )
    return _repeat_last_day(list(values), calendar)


def list_by_day(values: Sequence[float], calendar: Calendar) -> Floats:
    if 1 < len(values) < calendar.days:
        raise ValueError(
            f"give one value, or one for each of {calendar.days} days, not {len(values)}"
        )
    return np.array(values, dtype=float).take(np.arange(calendar.planned_days), mode="clip")


def _repeat_last_day(values: list[float], calendar: Calendar) -> Floats:
    beyond = max(calendar.planned_periods - len(values), 0)
    repeated = np.resize(values[-PERIODS_A_DAY:], beyond)
    return np.concatenate([values, repeated])[: calendar.planned_periods]


def _name(day: date, period: int) -> str:
    return f"{day} period {period}" if period else str(day)
