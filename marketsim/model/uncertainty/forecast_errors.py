"""Errors in the forecasts of demand and weather, which shrink toward delivery.

A day-ahead error is the sum of 48 independent components, and each period that passes removes one
component. If a single error were simply scaled down, anyone with two forecasts could solve for the
true value.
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

# Autocorrelation from one half hour to the next. A demand error halves in about seven hours.
_DEMAND_CORRELATION, _WEATHER_CORRELATION = 0.95, 0.9
# Shocks older than this no longer affect the autoregression.
_BURN_IN_DAYS = 2
_CACHED_DAYS = 6


class ForecastErrors:
    """Forecast errors of several series, with a standard deviation of one a day or more ahead."""

    def __init__(self, shocks: Callable[[int], Floats], correlation: float) -> None:
        """`shocks` returns a day's standard normal draws, by series, period and component."""
        self._shocks, self._correlation = lru_cache(_CACHED_DAYS)(shocks), correlation
        self._by_lead = lru_cache(_CACHED_DAYS)(self._on_day)

    @classmethod
    def of_demand(cls, calendar: Calendar, seed: int) -> "ForecastErrors":
        """Return the errors of the system demand forecast, which is a single series."""
        return cls(lambda day: _draws(calendar, seed, "demand", day, "")[None], _DEMAND_CORRELATION)

    @classmethod
    def of_weather(
        cls, units: Sequence[Weathered], calendar: Calendar, seed: int
    ) -> "ForecastErrors":
        """Return one series of errors for each unit, correlated among units of one kind."""

        def shocks(day: int) -> Floats:
            draws = (partial(_draws, calendar, seed, f"{u.kind} forecast", day) for u in units)
            return np.array([partly_shared(*pair) for pair in zip(units, draws, strict=True)])

        return cls(shocks, _WEATHER_CORRELATION)

    def at(self, span: slice, now: int) -> Floats:
        """Return the errors over `span`, by series and period, of a forecast made in period `now`.

        A period that has already begun has no error.
        """
        by_day = []
        for day in range(span.start // PERIODS_A_DAY, (span.stop - 1) // PERIODS_A_DAY + 1):
            first = day * PERIODS_A_DAY
            periods = np.arange(max(span.start, first), min(span.stop, first + PERIODS_A_DAY))
            leads = (periods - now).clip(0, PERIODS_A_DAY)
            by_day.append(self._by_lead(day)[:, periods - first, leads])
        return np.concatenate(by_day, axis=1)

    def _on_day(self, day: int) -> Floats:
        """The errors by series, period and lead time. Days here always have 48 periods."""
        shocks = np.concatenate([*map(self._shocks, range(day - _BURN_IN_DAYS, day + 1))], axis=1)
        scale = ((1 - self._correlation**2) / PERIODS_A_DAY) ** 0.5
        components = lfilter([scale], [1, -self._correlation], shocks, axis=1)[:, -PERIODS_A_DAY:]
        return np.pad(components.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))


def _draws(calendar: Calendar, seed: int, purpose: str, day: int, agent: str) -> Floats:
    rng = keyed_rng(seed, agent, purpose, calendar.day(0).date.toordinal() + day)
    return rng.standard_normal((PERIODS_A_DAY, PERIODS_A_DAY))
