"""The fitness of commitments: the fast dispatch under one guide, with a memory."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.problems.solution import Schedule
from marketsim.model.units.fleet import Fleet
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.economic_dispatch.forward_pass import Sweep, dispatch, new_sweep
from marketsim.solvers.economic_dispatch.price_signals import ENERGY, Guide, guide_at, row_profits
from marketsim.solvers.formulation.commitment_arrays import (
    CommitmentArrays,
    loss_tangent,
    multiplier_range,
    worth_of_limits,
)
from marketsim.solvers.formulation.store_constraints import worth_gained
from marketsim.solvers.formulation.system_constraints import Prices

# By this share of the price, a store's output grows dearer over its whole range.
_STORE_STIFFNESS = 0.3


def centred(
    portfolio: CommitmentArrays, fleet: Fleet, prices: Prices, output_mw: Floats
) -> CommitmentArrays:
    """Stores and rows as prices, for an estimate that holds near one dispatch.

    A store becomes a unit that costs more the further it strays, as it would in other periods.
    """
    k, slots, curves = fleet.stores.units, portfolio.slots.copy(), portfolio.curves.copy()
    span_mw = (fleet.limits.p_max_mw - fleet.limits.p_min_mw)[k, None]
    typical = np.median(np.abs(prices.multipliers[ENERGY])) + 1e-3
    quadratic = curves["quadratic"][k, :1] = _STORE_STIFFNESS * typical / span_mw / 2
    slots["shift"] = prices.shift
    slots["shift"][k] -= 2 * quadratic * output_mw[k]
    at_centre = (slots["shift"] * output_mw).sum() + (quadratic * output_mw[k] ** 2).sum()
    offset = float(at_centre * fleet.period_h + worth_gained(fleet, output_mw))
    return portfolio._replace(slots=slots, curves=curves, offset=offset)


class Moves(NamedTuple):
    """Changes to a commitment. Each puts one or more of `rows` in place of its unit's."""

    units: Ints  # of each row
    rows: Bools
    chosen: Ints  # by move: its rows


_NO_MOVES = Moves(np.zeros(0, np.int64), np.zeros((0, 0), bool), np.zeros((0, 0), np.int64))


class Evaluator:
    def __init__(self, portfolio: CommitmentArrays, multipliers: Floats, near_mw: Floats) -> None:
        """`near_mw` is the dispatch around which losses are linearised."""
        self.portfolio = portfolio
        self.guide = guide_at(portfolio, multipliers, loss_tangent(portfolio, near_mw)[0])
        self.sweep = new_sweep(portfolio)
        self._scores: dict[bytes, list[float]] = {}  # each one's value and excess

    @classmethod
    def around(
        cls, portfolio: CommitmentArrays, fleet: Fleet, prices: Prices, output_mw: Floats
    ) -> "Evaluator":
        energy, reserve = prices.multipliers
        if portfolio.firm:
            # Firm reserve is a matter of commitment, so the fast dispatch leaves it out.
            prices = prices._replace(multipliers=np.array([energy - reserve, 0 * reserve]))
        return cls(centred(portfolio, fleet, prices, output_mw), prices.multipliers, output_mw)

    def score(self, commitments: Bools) -> tuple[Floats, Floats]:
        """Each one's value, and MW beyond a cap or a firm limit. It must keep the units' rules."""
        keys = [key.tobytes() for key in np.packbits(commitments.reshape(len(commitments), -1), 1)]
        new = {key: k for k, key in enumerate(keys) if key not in self._scores}
        scores = self._dispatch(commitments[list(new.values())])
        self._scores.update(zip(new, scores.tolist(), strict=True))
        value, excess_mw = np.array([self._scores[key] for key in keys]).T
        return value, excess_mw

    def improve(self, on: Bools, moves: Moves) -> bool:
        """Keep each move that helps, in place. Returns whether any did."""
        before = on.copy()
        (score,) = self._dispatch(on[None], moves).tolist()
        self._scores.setdefault(np.packbits(on).tobytes(), score)
        return not np.array_equal(on, before)

    def bound_on(self, on: Bools) -> float:
        """The most that any dispatch of a commitment is worth, by the guide's prices.

        It is infinite where stores, rows or losses make those prices only an estimate.
        """
        portfolio, guide = self.portfolio, self.guide
        lowest, highest = multiplier_range(portfolio)
        in_range = (lowest - 1e-6 <= guide.multipliers) & (guide.multipliers <= highest + 1e-6)
        is_estimate = portfolio.firm or portfolio.loss_b.size or portfolio.slots["shift"].any()
        if is_estimate or not in_range.all():
            return np.inf
        profit = sum(row_profits(portfolio, guide, i, row[None])[0] for i, row in enumerate(on))
        bound = float(profit + worth_of_limits(portfolio, guide.multipliers) + portfolio.offset)
        return bound + 1e-7 * abs(bound)

    def __len__(self) -> int:
        return len(self._scores)

    def remember(self, on: Bools, value: float) -> None:
        self._scores[np.packbits(on).tobytes()] = [value, 0.0]

    def schedule(self, on: Bools) -> Schedule:
        self._dispatch(on[None].copy())
        return Schedule(on.copy(), self.sweep.output_mw.T.copy(), self.sweep.reserve_mw.T.copy())

    def best(self, count: int) -> Bools:
        """The best distinct commitments seen: feasible ones first, and then by value."""
        scores, shape = self._scores, self.portfolio.slots.shape
        keys = sorted(scores, key=lambda key: (scores[key][1], -scores[key][0]))[:count]
        bits = [
            np.unpackbits(np.frombuffer(key, np.uint8), count=shape[0] * shape[1]) for key in keys
        ]
        return np.array(bits, dtype=bool).reshape(-1, *shape)

    def _dispatch(self, commitments: Bools, moves: Moves = _NO_MOVES) -> Floats:
        return _score_all(self.portfolio, self.guide, commitments, moves, self.sweep)


@kernel
def _score_all(
    portfolio: CommitmentArrays, guide: Guide, commitments: Bools, moves: Moves, sweep: Sweep
) -> Floats:
    """Each commitment's score, after it has kept the moves that help it.

    One kernel does both, as every caller of `dispatch` compiles its own copy.
    """
    scores = np.empty((len(commitments), 2))
    for c in range(len(commitments)):
        on = commitments[c]
        best, least_mw = dispatch(portfolio, guide, on, sweep)
        trial = on.copy()
        for move in moves.chosen:
            for k in move:
                _copy_row(moves.rows[k], trial[moves.units[k]])
            value, excess_mw = dispatch(portfolio, guide, trial, sweep)
            better = excess_mw < least_mw or (excess_mw == least_mw and value > best + 1e-6)
            if better:
                best, least_mw = value, excess_mw
            source, target = (trial, on) if better else (on, trial)
            for k in move:
                _copy_row(source[moves.units[k]], target[moves.units[k]])
        scores[c, 0], scores[c, 1] = best, least_mw
    return scores


@light_kernel
def _copy_row(source: Bools, target: Bools) -> None:
    # A loop compiles in a fraction of the time that numba takes over a slice assignment.
    for t in range(len(source)):
        target[t] = source[t]
