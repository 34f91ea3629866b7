"""The states through which a company's own plan takes its units."""

from collections.abc import Sequence

import numpy as np

from marketsim.model.arrays import Bools
from marketsim.model.problems.solution import Schedule
from marketsim.model.units.fleet import FleetState
from marketsim.model.units.unit import Unit

from ..unit_status import status_h

# The length of the ring buffer, in periods. It exceeds the two days that are planned at once.
_RING = 128


class PlannedStates:
    """Gives the state just before a period, by that period's number."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._hours, self._output_mw = np.zeros((2, _RING, len(units)))
        self[0] = FleetState.initial(units)

    def __getitem__(self, period: int) -> FleetState:
        return FleetState(
            self._hours[period % _RING].copy(), self._output_mw[period % _RING].copy()
        )

    def __setitem__(self, period: int, state: FleetState) -> None:
        self._hours[period % _RING], self._output_mw[period % _RING] = state.hours, state.output_mw

    def follow(self, first: int, end: int, schedule: Schedule) -> None:
        """Take the periods from `first` until `end` from a schedule, which goes on beyond them."""
        after, count = np.arange(first + 1, end + 1) % _RING, end - first
        self._hours[after] = status_h(self[first], schedule.on[:, : count + 1]).T[1:]
        self._output_mw[after] = schedule.output_mw.T[:count]

    def were_on(self, first: int, end: int) -> Bools:
        """Whether each unit is on just before each period from `first` until `end`."""
        return self._hours[np.arange(first, end) % _RING].T > 0
