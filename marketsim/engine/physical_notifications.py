"""The notification board: each unit's notified output, ladders and reserve, period by period."""

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.problems.solution import Schedule

# More than the three days that can be open at once. Older periods are overwritten.
_RING = 256


class PhysicalNotifications:
    def __init__(self, units: int) -> None:
        self.first_open = 0
        steps = 2 * STEPS_A_SIDE
        self._notified_mw, self._reserve_mw = np.zeros((2, units, _RING))
        self._on = np.zeros((units, _RING), dtype=bool)
        self._edges_mw = np.zeros((units, _RING, steps + 1))
        self._prices = np.zeros((units, _RING, steps))

    def close_gate(self, period: int) -> None:
        self.first_open = period + 1

    def post(self, units: Ints, first: int, ladders: Ladders, plan: Schedule) -> None:
        """For as long as the ladders run."""
        closed, end = max(self.first_open - first, 0), ladders.notified_mw.shape[1]
        where = np.ix_(units, np.arange(first + closed, first + end) % _RING)
        self._notified_mw[where] = ladders.notified_mw[:, closed:]
        self._edges_mw[where] = ladders.edges_mw[:, closed:]
        self._prices[where] = ladders.prices[:, closed:]
        self._reserve_mw[where] = plan.reserve_mw[:, closed:end]
        self._on[where] = plan.on[:, closed:end]

    def notified_mw(self, first: int, periods: int) -> Floats:
        return self._notified_mw.take(np.arange(first, first + periods) % _RING, axis=1)

    def ladders(self, first: int, periods: int) -> Ladders:
        return self._ladders(np.arange(first, first + periods))

    def ladders_at(self, period: int) -> Ladders:
        return self._ladders(period)

    def is_on(self, period: int) -> Bools:
        return self._on[:, period % _RING].copy()

    def reserve_mw(self, period: int) -> Floats:
        return self._reserve_mw[:, period % _RING].copy()

    def _ladders(self, periods: Ints | int) -> Ladders:
        arrays = self._notified_mw, self._edges_mw, self._prices
        return Ladders(*(array.take(periods % _RING, axis=1) for array in arrays))
