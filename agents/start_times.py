"""Start times: a unit that is off cannot start until it has had its notice."""

from dataclasses import replace

import numpy as np

from marketsim.model.arrays import Bools, Ints, before
from marketsim.model.units.fleet import Fleet

_NEVER = 10**9


def first_true(flags: Bools) -> Ints:
    """The first period in which each unit's flag is set, or a period beyond any horizon."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), _NEVER)


def with_no_start_before(fleet: Fleet, earliest: Ints) -> Fleet:
    """The fleet with each idle unit unavailable until it can be on in its `earliest` period.

    A unit that must run is known in advance to be needed, and so has had its notice.
    """
    begins = np.minimum(earliest, first_true(fleet.must_run)) - fleet.limits.climb
    waits = ~fleet.state.on[:, None] & (np.arange(fleet.periods) < begins[:, None])
    return replace(fleet, available_mw=fleet.available_mw * ~waits) if waits.any() else fleet


class StartNotices:
    """The notices to start that are given by whoever plans again before every period.

    A start in one plan is notice for the same start in the next plan. A notice lapses at no cost.
    """

    def __init__(self) -> None:
        self._ready: Ints | int = _NEVER  # the period of the run in which each unit can be on

    def restrict(self, fleet: Fleet, first: int, notified_on: Bools) -> Fleet:
        """Return the fleet from period `first`, without the starts that have too little notice."""
        self._ready = np.minimum(self._ready, first + fleet.limits.start_notice - 1)
        earliest = np.minimum(self._ready - first, first_true(notified_on))
        return with_no_start_before(fleet, earliest)

    def give(self, fleet: Fleet, first: int, on: Bools, *, ends_short: bool) -> None:
        """Give notice of the starts in the commitment `on`.

        If the plan ends short of demand, every unit stays on notice. A unit whose start time is
        longer than the plan could otherwise never be started.
        """
        if not ends_short:
            starts = first + first_true(on & ~before(on, fleet.state.on))
            self._ready = np.maximum(self._ready, starts)
