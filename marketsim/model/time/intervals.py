"""A series with its own time steps, which need not be settlement periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.arrays import Floats, Ints
from marketsim.model.time.calendar import PERIOD


@dataclass(frozen=True)
class Intervals:
    """Values that each hold from a start to an end, in seconds since 1970.

    The intervals are in order and do not overlap, but there may be gaps between them.
    """

    start_s: Ints
    end_s: Ints
    values: Floats

    @classmethod
    def by_period(cls, first_s: int, values: ArrayLike) -> "Intervals":
        """Return a value for each of the consecutive settlement periods from `first_s`."""
        numbers = np.asarray(values, float)
        start_s = first_s + PERIOD.seconds * np.arange(len(numbers))
        return cls(start_s, start_s + PERIOD.seconds, numbers)

    @property
    def hours(self) -> Floats:
        """The length of each interval."""
        return (self.end_s - self.start_s) / 3600

    def where(self, wanted: np.ndarray) -> "Intervals":
        """Return the intervals that a mask selects."""
        return Intervals(self.start_s[wanted], self.end_s[wanted], self.values[wanted])

    def over(self, other: "Intervals") -> Floats:
        """Return the time-weighted mean over each of another series' intervals.

        The mean is NaN where this series does not cover the whole interval.
        """
        if not len(self.values):
            return np.full(len(other.values), np.nan)
        # Split at the edges of both series, so that each piece has one value and one interval.
        cuts_s = np.unique(np.concatenate([self.start_s, self.end_s, other.start_s, other.end_s]))
        own, theirs = (each._containing(cuts_s[:-1]) for each in (self, other))
        sums = np.where(own < 0, np.nan, self.values[own]) * np.diff(cuts_s)
        totals = np.bincount(theirs + 1, sums, len(other.values) + 1)[1:]
        return totals / (other.end_s - other.start_s)

    def _containing(self, times_s: Ints) -> Ints:
        """The index of the interval that holds each time, or -1."""
        k = np.searchsorted(self.end_s, times_s, side="right")
        return np.where(np.append(self.start_s, np.inf)[k] <= times_s, k, -1)
