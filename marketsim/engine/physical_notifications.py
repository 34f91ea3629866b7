"""Each unit's physical notification, bid-offer pairs and reserve, period by period."""

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE, Ladders
from marketsim.model.problems.solution import Schedule

# The length of the ring buffer, in periods. It exceeds the three days that can be open at once.
_RING = 256


class PhysicalNotifications:
    """What the GENCOs have told the system operator. Arrays are by unit, and then by period."""

    def __init__(self, units: int) -> None:
        self.first_open = 0
        steps = 2 * STEPS_A_SIDE
        self._notified_mw, self._reserve_mw = np.zeros((2, units, _RING))
        self._on = np.zeros((units, _RING), dtype=bool)
        self._edges_mw = np.zeros((units, _RING, steps + 1))
        self._prices = np.zeros((units, _RING, steps))

    def close_gate(self, period: int) -> None:
        """Make the notifications and prices firm, up to and including a period."""
        self.first_open = period + 1

    def submit(self, units: Ints, first: int, ladders: Ladders, plan: Schedule) -> None:
        """Replace some units' data from period `first` on, except for periods past gate closure."""
        closed, end = max(self.first_open - first, 0), ladders.notified_mw.shape[1]
        where = np.ix_(units, np.arange(first + closed, first + end) % _RING)
        self._notified_mw[where] = ladders.notified_mw[:, closed:]
        self._edges_mw[where] = ladders.edges_mw[:, closed:]
        self._prices[where] = ladders.prices[:, closed:]
        self._reserve_mw[where] = plan.reserve_mw[:, closed:end]
        self._on[where] = plan.on[:, closed:end]

    def overrule(self, unit: int, first: int, own: Ladders) -> None:
        """Replace one unit's data from period `first` on, even past gate closure."""
        at = unit, np.arange(first, first + len(own.notified_mw)) % _RING
        self._notified_mw[at], self._on[at] = own.notified_mw, True
        self._edges_mw[at], self._prices[at] = own.edges_mw, own.prices

    def notified_mw(self, first: int, periods: int) -> Floats:
        """Return the notified outputs of some periods."""
        return self._notified_mw.take(np.arange(first, first + periods) % _RING, axis=1)

    def ladders(self, first: int, periods: int) -> Ladders:
        """Return the bid-offer pairs of some periods."""
        arrays, places = (self._notified_mw, self._edges_mw, self._prices), np.arange(periods)
        return Ladders(*(array.take((first + places) % _RING, axis=1) for array in arrays))

    def commitment(self, first: int, periods: int) -> Bools:
        """Return which units are notified to be on in some periods."""
        return self._on.take(np.arange(first, first + periods) % _RING, axis=1)

    def reserve_mw(self, period: int) -> Floats:
        """Return the reserve that each unit's owner plans to hold in a period."""
        return self._reserve_mw[:, period % _RING].copy()
