"""Linear constraints on the units' outputs."""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.units.fleet import Fleet


@dataclass(frozen=True)
class OutputRows:
    """Bounds on weighted sums of output, such as a group's total or a line's flow."""

    names: tuple[str, ...]
    weights: Floats  # by unit, row and period
    min_mw: Floats  # by row and period
    max_mw: Floats

    @classmethod
    def none(cls, fleet: Fleet) -> "OutputRows":
        bounds = np.zeros((0, fleet.periods))
        return cls((), np.zeros((len(fleet.units), *bounds.shape)), bounds, bounds)
