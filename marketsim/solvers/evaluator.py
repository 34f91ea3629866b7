"""The fitness of commitments: the fast dispatch under one guide, with a memory."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.schedule import Schedule
from marketsim.solvers.dispatch.guide import Guide, guide_at
from marketsim.solvers.dispatch.sweep import Sweep, dispatch, new_sweep
from marketsim.solvers.kernel import kernel
from marketsim.solvers.portfolio import Portfolio, loss_tangent


class Score(NamedTuple):
    value: float
    excess_mw: float  # over a demand cap; zero if the commitment is feasible


class Evaluator:
    def __init__(self, portfolio: Portfolio, multipliers: Floats, near_mw: Floats) -> None:
        """`near_mw` is the dispatch around which losses are linearised."""
        self.portfolio = portfolio
        self.guide = guide_at(portfolio, multipliers, loss_tangent(portfolio, near_mw)[0])
        self.sweep = new_sweep(portfolio)
        self._scores: dict[bytes, Score] = {}

    def score(self, commitments: Bools) -> tuple[Floats, Floats]:
        """The value and the excess of each commitment. Its rows must keep the units' rules."""
        keys = [key.tobytes() for key in np.packbits(commitments.reshape(len(commitments), -1), 1)]
        new = {key: k for k, key in enumerate(keys) if key not in self._scores}
        scores = _score_all(self.portfolio, self.guide, commitments[list(new.values())], self.sweep)
        self._scores.update(zip(new, map(Score._make, scores.tolist()), strict=True))
        value, excess_mw = np.array([self._scores[key] for key in keys]).T
        return value, excess_mw

    def schedule(self, on: Bools) -> Schedule:
        _score_all(self.portfolio, self.guide, on[None].copy(), self.sweep)
        return Schedule(on.copy(), self.sweep.output_mw.T.copy(), self.sweep.reserve_mw.T.copy())

    def best(self, count: int) -> Bools:
        """The best distinct commitments seen: feasible ones first, and then by value."""
        scores, shape = self._scores, self.portfolio.slots.shape
        keys = sorted(scores, key=lambda key: (scores[key].excess_mw, -scores[key].value))[:count]
        bits = [
            np.unpackbits(np.frombuffer(key, np.uint8), count=shape[0] * shape[1]) for key in keys
        ]
        return np.array(bits, dtype=bool).reshape(-1, *shape)


@kernel
def _score_all(portfolio: Portfolio, guide: Guide, commitments: Bools, sweep: Sweep) -> Floats:
    scores = np.empty((len(commitments), 2))
    for k in range(len(commitments)):
        scores[k, 0], scores[k, 1] = dispatch(portfolio, guide, commitments[k], sweep)
    return scores
