"""The settlement calendar. Periods count from the first one delivered, and instants are UTC."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from marketsim.model.arrays import Floats, Ints

PERIOD = timedelta(minutes=30)
PERIOD_H = 0.5
PERIODS_A_DAY = 48
LOOK_AHEAD_PERIODS = 24

ORDERS_DUE, AUCTION_HELD, PLANS_DUE = time(9), time(11), time(12)
UTC_STAMP = "%Y-%m-%dT%H:%M:%SZ"


def utc_stamp(seconds: float) -> str:
    """Format an instant, given in seconds since 1970, as the results tables write it."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime(UTC_STAMP)


@dataclass(frozen=True)
class SettlementDay:
    """A local day of 46, 48 or 50 half-hour settlement periods, with its trading timetable.

    Periods are counted from the first delivered period of the run. A day is traded on the day
    before, so the first day's trading periods are negative.

    Attributes:
        index: Number of the day in the run, from 0.
        date: Local date.
        first: The day's first period.
        end: The period after the day's last.
        orders_due: The period at whose start day-ahead orders are due: 09:00 on the day before.
        auction_held: The period at whose start the day-ahead auction clears: 11:00.
        plans_due: The period at whose start initial physical notifications are due: 12:00.
    """

    index: int
    date: date
    first: int
    end: int
    orders_due: int
    auction_held: int
    plans_due: int

    @property
    def periods(self) -> int:
        """The number of settlement periods in the day."""
        return self.end - self.first

    @property
    def span(self) -> slice:
        """The day's periods, as a slice of a series over the whole run."""
        return slice(self.first, self.end)

    @property
    def with_look_ahead(self) -> slice:
        """The day's periods and the 24 look-ahead periods after them, as a slice."""
        return slice(self.first, self.end + LOOK_AHEAD_PERIODS)


@dataclass(frozen=True)
class Calendar:
    """The settlement days and periods of a run.

    Attributes:
        start: Local date of the first delivered day.
        days: Number of days delivered.
        zone: The market's time zone, whose clock changes give days of 46 and 50 periods.
    """

    start: date
    days: int
    zone: ZoneInfo

    @cached_property
    def periods(self) -> int:
        """The number of periods delivered."""
        return self.day(self.days).first

    @cached_property
    def planned_days(self) -> int:
        """The number of days that need input data, which is two more than are delivered.

        The day after the last is traded too, and its look-ahead reaches into the following day.
        """
        return self.days + 2

    @cached_property
    def planned_periods(self) -> int:
        """The number of periods in the planned days."""
        return self.day(self.planned_days).first

    @cached_property
    def half_hours(self) -> Ints:
        """The local half hour of each planned period: 0 is midnight, and 47 is 23:30."""
        local = (self.start_of(t).astimezone(self.zone) for t in range(self.planned_periods))
        return np.array([moment.hour * 2 + moment.minute // 30 for moment in local])

    @cached_property
    def day_indices(self) -> Ints:
        """The index of each planned period's day."""
        lengths = [self.day(index).periods for index in range(self.planned_days)]
        return np.repeat(np.arange(self.planned_days), lengths)

    @cached_property
    def months(self) -> Ints:
        """The month of each planned period: 0 is January."""
        months = [self.day(index).date.month - 1 for index in range(self.planned_days)]
        return np.array(months)[self.day_indices]

    @cached_property
    def winter(self) -> Floats:
        """A cosine over the year by planned period, from 1 on 15 January to -1 in mid-July."""
        since = self.start - date(2024, 1, 15)
        days = since.days + self.day_indices + self.half_hours / PERIODS_A_DAY
        return np.cos(2 * np.pi * days / 365.2425)

    @cached_property
    def _origin(self) -> datetime:
        return datetime.combine(self.start, time(), self.zone).astimezone(UTC)

    def day(self, index: int) -> SettlementDay:
        """Return the settlement day `index` days after the start."""
        if index not in self._days:
            self._days[index] = self._new_day(index)
        return self._days[index]

    @cached_property
    def _days(self) -> dict[int, SettlementDay]:
        return {}

    def _new_day(self, index: int) -> SettlementDay:
        def period(day: int, clock: time) -> int:
            return self.period_at(datetime.combine(self.start + timedelta(day), clock))

        trading = (period(index - 1, clock) for clock in (ORDERS_DUE, AUCTION_HELD, PLANS_DUE))
        first, end = period(index, time()), period(index + 1, time())
        return SettlementDay(index, self.start + timedelta(index), first, end, *trading)

    def start_of(self, period: int) -> datetime:
        """Return the instant at which a period begins, in UTC."""
        return self._origin + period * PERIOD

    def in_words(self, period: int) -> str:
        """Describe a period for a message: its local start, and its number within its day."""
        moment = self.start_of(period).astimezone(self.zone)
        first = self.day((moment.date() - self.start).days).first
        return f"{moment:%Y-%m-%d %H:%M} (period {period - first + 1})"

    def period_at(self, moment: datetime) -> int:
        """Return the period that contains `moment`, which is local time if it has no zone."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        return (moment.astimezone(UTC) - self._origin) // PERIOD
