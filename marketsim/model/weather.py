"""Seeded weather, and errors in its forecast."""

from marketsim.model.arrays import Floats
from marketsim.model.calendar import Calendar
from marketsim.model.kinds.bases import Weathered
from marketsim.model.randomness import noise_by_day

# Of the variance, what all units of a kind have in common.
_SHARED = 0.7
_ERROR_CORRELATION = 0.9


def weather_of(unit: Weathered, calendar: Calendar, seed: int) -> Floats:
    return _noise(unit, "weather", unit.persistence, calendar, seed)


def forecast_errors(unit: Weathered, calendar: Calendar, seed: int) -> Floats:
    return _noise(unit, "forecast", _ERROR_CORRELATION, calendar, seed)


def _noise(
    unit: Weathered, purpose: str, correlation: float, calendar: Calendar, seed: int
) -> Floats:
    """Standard normal, by period."""
    shared, own = (
        noise_by_day(seed, name, f"{unit.kind} {purpose}", calendar, correlation)
        for name in ("", unit.name)
    )
    return _SHARED**0.5 * shared + (1 - _SHARED) ** 0.5 * own
