"""Linear constraints on the units' outputs."""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.units.fleet import Fleet


@dataclass(frozen=True)
class OutputRows:
    """Bounds on weighted sums of output, such as a group's total or a line's flow.

    Each row is one linear constraint in each period.

    Attributes:
        names: Name of each row.
        weights: Coefficient of each unit's output, shape (units, rows, periods). For a line, these
            are power transfer distribution factors.
        min_mw: Lower bound on each sum, shape (rows, periods).
        max_mw: Upper bound on each sum, shape (rows, periods).
    """

    names: tuple[str, ...]
    weights: Floats
    min_mw: Floats
    max_mw: Floats

    @classmethod
    def none(cls, fleet: Fleet) -> "OutputRows":
        """Return an empty set of constraints, shaped for `fleet`."""
        bounds = np.zeros((0, fleet.periods))
        return cls((), np.zeros((len(fleet.units), *bounds.shape)), bounds, bounds)

    def holding(self, unit: int, name: str, mw: Floats) -> "OutputRows":
        """Return these constraints and one more, which holds a unit at `mw` in each period."""
        weights = np.zeros((len(self.weights), 1, len(mw)))
        weights[unit] = 1
        bounds = (np.vstack([own, mw]) for own in (self.min_mw, self.max_mw))
        return OutputRows((*self.names, name), np.hstack([self.weights, weights]), *bounds)
