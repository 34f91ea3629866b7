"""A re-dispatch method: every generator takes the same share of its room, whatever its price."""

import numpy as np
from numpy.typing import ArrayLike

from marketsim.strategies import LocalProblem


class ProRata:
    """It is blind to the lines, so an overload stays, and is reported."""

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> ArrayLike:
        sources, units = problem.sources, slice(problem.units)
        mw, room_mw = problem.near_mw.copy(), (sources.high_mw - sources.low_mw)[units]
        share = (mw - sources.low_mw)[units].sum() / max(room_mw.sum(), 1e-9)
        mw[units] = sources.low_mw[units] + share * room_mw
        return mw
