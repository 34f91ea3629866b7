"""Seeded synthetic weather for wind and solar units."""

from collections.abc import Callable

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import Calendar
from marketsim.model.uncertainty.randomness import noise_by_day
from marketsim.model.units.bases import Weathered

# The share of the variance that all units of one kind have in common.
_SHARED_VARIANCE = 0.7


def weather_of(unit: Weathered, calendar: Calendar, seed: int) -> Floats:
    """Return a unit's weather by period, as an autocorrelated standard normal series."""
    purpose = f"{unit.kind} weather"
    return partly_shared(
        unit, lambda agent: noise_by_day(seed, agent, purpose, calendar, unit.persistence)
    )


def partly_shared(unit: Weathered, noise_of: Callable[[str], Floats]) -> Floats:
    """Mix the noise common to a unit's kind with the unit's own, keeping a variance of one.

    `noise_of` returns standard normal noise for a unit's name, and the common noise for "".
    """
    return _SHARED_VARIANCE**0.5 * noise_of("") + (1 - _SHARED_VARIANCE) ** 0.5 * noise_of(
        unit.name
    )
