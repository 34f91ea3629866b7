"""Market time. Periods count from the first one delivered, and instants are UTC."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from marketsim.model.arrays import Ints

PERIOD = timedelta(minutes=30)
PERIOD_H = 0.5
PERIODS_A_DAY = 48
LOOK_AHEAD_PERIODS = 24

ORDERS_DUE, AUCTION_HELD, PLANS_DUE = time(9), time(11), time(12)
UTC_STAMP = "%Y-%m-%dT%H:%M:%SZ"


def utc_stamp(seconds: float) -> str:
    """An instant, given in seconds since 1970, as results write it."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime(UTC_STAMP)


@dataclass(frozen=True)
class SettlementDay:
    """A local day of 46, 48 or 50 periods, and the periods on the day before when it is traded."""

    index: int
    date: date
    first: int
    end: int
    orders_due: int
    auction_held: int
    plans_due: int

    @property
    def periods(self) -> int:
        return self.end - self.first

    @property
    def span(self) -> slice:
        return slice(self.first, self.end)

    @property
    def with_look_ahead(self) -> slice:
        return slice(self.first, self.end + LOOK_AHEAD_PERIODS)


@dataclass(frozen=True)
class Calendar:
    start: date
    days: int
    zone: ZoneInfo

    @cached_property
    def periods(self) -> int:
        """How many are delivered."""
        return self.day(self.days).first

    @cached_property
    def planned_days(self) -> int:
        """The day after the last is traded too, and its plans look into the next."""
        return self.days + 2

    @cached_property
    def planned_periods(self) -> int:
        return self.day(self.planned_days).first

    @cached_property
    def half_hours(self) -> Ints:
        """For each planned period, its place on the local clock: 0 is midnight, 47 is 23:30."""
        local = (self.start_of(t).astimezone(self.zone) for t in range(self.planned_periods))
        return np.array([moment.hour * 2 + moment.minute // 30 for moment in local])

    @cached_property
    def day_indices(self) -> Ints:
        """For each planned period, its day."""
        lengths = [self.day(index).periods for index in range(self.planned_days)]
        return np.repeat(np.arange(self.planned_days), lengths)

    @cached_property
    def _origin(self) -> datetime:
        return datetime.combine(self.start, time(), self.zone).astimezone(UTC)

    def day(self, index: int) -> SettlementDay:
        def period(day: int, clock: time) -> int:
            return self.period_at(datetime.combine(self.start + timedelta(day), clock))

        trading = (period(index - 1, clock) for clock in (ORDERS_DUE, AUCTION_HELD, PLANS_DUE))
        first, end = period(index, time()), period(index + 1, time())
        return SettlementDay(index, self.start + timedelta(index), first, end, *trading)

    def start_of(self, period: int) -> datetime:
        return self._origin + period * PERIOD

    def in_words(self, period: int) -> str:
        """Its local start, and its number in its settlement day."""
        moment = self.start_of(period).astimezone(self.zone)
        first = self.day((moment.date() - self.start).days).first
        return f"{moment:%Y-%m-%d %H:%M} (period {period - first + 1})"

    def period_at(self, moment: datetime) -> int:
        """The period that holds a moment. One without a zone is local time."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        return (moment.astimezone(UTC) - self._origin) // PERIOD
