"""A time series read from a file, with gap filling and resampling."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.errors import InputError


@dataclass(frozen=True)
class TimeSeries:
    """Values that each hold over an interval.

    The intervals do not overlap, and their times are in seconds since 1970.
    """

    path: Path
    column: str
    start_s: Ints
    end_s: Ints
    values: Floats
    zone: tzinfo
    notes: list[str]
    ambiguous_unit: str | None  # text in the file that leaves the unit of measure unclear

    @property
    def step_s(self) -> int:
        """The most common interval length, in seconds."""
        lengths, counts = np.unique(self.end_s - self.start_s, return_counts=True)
        return int(lengths[counts.argmax()])

    def local(self, seconds: int) -> str:
        """Format a time in the series' own time zone."""
        return f"{datetime.fromtimestamp(int(seconds), self.zone):%Y-%m-%d %H:%M}"

    def gaps(self) -> list[tuple[int, int]]:
        """Return the start and end of each span with no value."""
        after = np.flatnonzero(self.start_s[1:] > self.end_s[:-1])
        return [(int(self.end_s[k]), int(self.start_s[k + 1])) for k in after]

    def gap_error(self, first_s: int, end_s: int) -> InputError:
        """Return an error that reports a gap and says how to fill it."""
        return InputError(
            f"{self.path}: "
            f"{self.column} has no value from {self.local(first_s)} to {self.local(end_s)} "
            f"({self.zone}); correct the file, or set fill: previous, linear or a number"
        )

    def filled(self, how: str | float) -> "TimeSeries":
        """Return a copy with gaps filled. `how` is "previous", "linear" or a constant."""
        if not (gaps := self.gaps()):
            return self
        edges = [np.append(np.arange(first, end, self.step_s), end) for first, end in gaps]
        start_s, end_s = (
            np.concatenate([own[part] for own in edges]) for part in (slice(-1), slice(1, None))
        )
        if how == "linear":
            values = np.interp(start_s + end_s, self.start_s + self.end_s, self.values)
        elif how == "previous":
            values = self.values[np.searchsorted(self.start_s, start_s) - 1]
        else:
            values = np.full(len(start_s), how)
        order = np.argsort(starts := np.append(self.start_s, start_s))
        return replace(
            self,
            start_s=starts[order],
            end_s=np.append(self.end_s, end_s)[order],
            values=np.append(self.values, values)[order],
            notes=[*self.notes, f"{len(start_s):,} missing values were filled"],
        )

    def means(self, edges_s: Ints, needed: int) -> Floats:
        """Return the time-weighted mean between each pair of consecutive edges.

        The data must cover the first `needed` intervals. After those, the result stops at the first
        gap or at the end of the data.
        """
        first_s, end_s = edges_s[0], edges_s[needed]
        if first_s < self.start_s[0] or end_s > self.end_s[-1]:
            raise InputError(
                f"{self.path}: {self.column} covers {self.local(self.start_s[0])} to "
                f"{self.local(self.end_s[-1])} ({self.zone}), "
                f"and the run needs {self.local(first_s)} "
                f"to {self.local(end_s)}; change start or days"
            )
        gaps = [gap for gap in self.gaps() if gap[1] > first_s]
        if gaps and gaps[0][0] < end_s:
            raise self.gap_error(*gaps[0])
        edges_s = edges_s[edges_s <= (gaps[0][0] if gaps else self.end_s[-1])]
        # Split at both row and period boundaries, so that each piece has one value and one period.
        cuts_s = np.union1d(edges_s, self.start_s.clip(first_s, edges_s[-1]))
        row, period = (
            np.searchsorted(s, cuts_s[:-1], side="right") - 1 for s in (self.start_s, edges_s)
        )
        parts = self.values[row] * (np.diff(cuts_s) / np.diff(edges_s)[period])
        return np.bincount(period, parts).astype(float)
