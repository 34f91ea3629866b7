"""Seeded weather."""

from collections.abc import Callable

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import Calendar
from marketsim.model.uncertainty.randomness import noise_by_day
from marketsim.model.units.bases import Weathered

# Of the variance, what all units of a kind have in common.
_SHARED = 0.7


def weather_of(unit: Weathered, calendar: Calendar, seed: int) -> Floats:
    """Standard normal, by period."""
    purpose = f"{unit.kind} weather"
    return partly_shared(
        unit, lambda agent: noise_by_day(seed, agent, purpose, calendar, unit.persistence)
    )


def partly_shared(unit: Weathered, noise_of: Callable[[str], Floats]) -> Floats:
    """A unit's noise, from the standard normal noise of its name and of no name."""
    return _SHARED**0.5 * noise_of("") + (1 - _SHARED) ** 0.5 * noise_of(unit.name)
