"""An example re-dispatch method that shares output pro rata, ignoring the merit order."""

import numpy as np
from numpy.typing import ArrayLike

from marketsim.strategies import LocalProblem


class ProRata:
    """Loads every generator to the same share of its output range, whatever its price.

    The method ignores line limits, so any overload remains and is reported.
    """

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> ArrayLike:
        """Return the MW of each source, keeping the generators' total output unchanged."""
        sources, units = problem.sources, slice(problem.units)
        mw, room_mw = problem.near_mw.copy(), (sources.high_mw - sources.low_mw)[units]
        share = (mw - sources.low_mw)[units].sum() / max(room_mw.sum(), 1e-9)
        mw[units] = sources.low_mw[units] + share * room_mw
        return mw
