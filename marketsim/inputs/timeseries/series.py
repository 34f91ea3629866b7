"""A column's values through time, and their means over any periods."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.errors import InputError


@dataclass(frozen=True)
class TimeSeries:
    """Each value holds from its start to its end, in seconds since 1970. They do not overlap."""

    path: Path
    column: str
    start_s: Ints
    end_s: Ints
    values: Floats
    zone: tzinfo
    notes: list[str]
    unit_doubt: str | None

    @property
    def step_s(self) -> int:
        lengths, counts = np.unique(self.end_s - self.start_s, return_counts=True)
        return int(lengths[counts.argmax()])

    def local(self, seconds: int) -> str:
        return f"{datetime.fromtimestamp(int(seconds), self.zone):%Y-%m-%d %H:%M}"

    def gaps(self) -> list[tuple[int, int]]:
        after = np.flatnonzero(self.start_s[1:] > self.end_s[:-1])
        return [(int(self.end_s[k]), int(self.start_s[k + 1])) for k in after]

    def gap_error(self, first_s: int, end_s: int) -> InputError:
        return InputError(
            f"{self.path}: "
            f"{self.column} has no value from {self.local(first_s)} to {self.local(end_s)} "
            f"({self.zone}); mend the file, or set fill: previous, linear or a number"
        )

    def filled(self, how: str | float) -> "TimeSeries":
        """`how` is previous, linear or a number."""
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
        """Between edges, for as long as the data runs on. The first `needed` must be there."""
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
        # Cut at every edge of either kind, so that each piece has one value and one period.
        cuts_s = np.union1d(edges_s, self.start_s.clip(first_s, edges_s[-1]))
        row, period = (
            np.searchsorted(s, cuts_s[:-1], side="right") - 1 for s in (self.start_s, edges_s)
        )
        parts = self.values[row] * (np.diff(cuts_s) / np.diff(edges_s)[period])
        return np.bincount(period, parts).astype(float)
