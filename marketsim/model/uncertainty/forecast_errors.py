"""Errors in the forecasts of demand and weather, which shrink toward delivery.

A day ahead, an error is the sum of 48 independent parts, and each period that passes takes one
away. One error that merely shrank would let anyone with two forecasts work out the truth.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.signal import lfilter

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIODS_A_DAY, Calendar
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.uncertainty.weather import partly_shared
from marketsim.model.units.bases import Weathered

# From one half hour to the next: an error in demand halves in about seven hours.
_DEMAND_CORRELATION, _WEATHER_CORRELATION = 0.95, 0.9
# So long ago that the correlation has died out.
_DAYS_REMEMBERED = 2
_DAYS_OPEN = 6


class ForecastErrors:
    """For several series, each with a standard deviation of one from a day ahead."""

    def __init__(self, shocks: Callable[[int], Floats], correlation: float) -> None:
        """`shocks` gives a day's standard normal draws, by series, period and part."""
        self._shocks, self._correlation = lru_cache(_DAYS_OPEN)(shocks), correlation
        self._by_lead = lru_cache(_DAYS_OPEN)(self._on_day)

    @classmethod
    def of_demand(cls, calendar: Calendar, seed: int) -> "ForecastErrors":
        return cls(lambda day: _draws(calendar, seed, "demand", day, "")[None], _DEMAND_CORRELATION)

    @classmethod
    def of_weather(
        cls, units: Sequence[Weathered], calendar: Calendar, seed: int
    ) -> "ForecastErrors":
        def shocks(day: int) -> Floats:
            draws = (partial(_draws, calendar, seed, f"{u.kind} forecast", day) for u in units)
            return np.array([partly_shared(*pair) for pair in zip(units, draws, strict=True)])

        return cls(shocks, _WEATHER_CORRELATION)

    def at(self, span: slice, now: int) -> Floats:
        """By series and period, in a forecast made `now`. A period that has begun has none."""
        by_day = []
        for day in range(span.start // PERIODS_A_DAY, (span.stop - 1) // PERIODS_A_DAY + 1):
            first = day * PERIODS_A_DAY
            periods = np.arange(max(span.start, first), min(span.stop, first + PERIODS_A_DAY))
            leads = (periods - now).clip(0, PERIODS_A_DAY)
            by_day.append(self._by_lead(day)[:, periods - first, leads])
        return np.concatenate(by_day, axis=1)

    def _on_day(self, day: int) -> Floats:
        """By series, period and lead. These days are all of 48 periods."""
        shocks = np.concatenate(
            [*map(self._shocks, range(day - _DAYS_REMEMBERED, day + 1))], axis=1
        )
        scale = ((1 - self._correlation**2) / PERIODS_A_DAY) ** 0.5
        parts = lfilter([scale], [1, -self._correlation], shocks, axis=1)[:, -PERIODS_A_DAY:]
        return np.pad(parts.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))


def _draws(calendar: Calendar, seed: int, purpose: str, day: int, agent: str) -> Floats:
    rng = keyed_rng(seed, agent, purpose, calendar.day(0).date.toordinal() + day)
    return rng.standard_normal((PERIODS_A_DAY, PERIODS_A_DAY))
