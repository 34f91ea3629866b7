"""What a company expects of its units, once the system operator has started or stopped them."""

from collections.abc import Sequence

import numpy as np

from marketsim.model.arrays import Bools, Floats, before
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.fleet import FleetState
from marketsim.model.units.unit import Unit


def status_h(state: FleetState, on: Bools) -> Floats:
    """The hours on (positive) or off (negative) as each period of the commitment `on` begins."""
    was_on, periods = before(on, state.on), np.arange(on.shape[1])
    has_switched = was_on != before(was_on, state.on)
    since = np.where(has_switched, periods - 1, -np.abs(state.hours)[:, None] / PERIOD_H)
    hours: Floats = PERIOD_H * (periods - np.maximum.accumulate(since, axis=1))
    return np.where(was_on, hours, -hours)


class UnitStatus:
    """Follows the true state of a company's units, beside the state that the company planned.

    A unit that is on or off against the plan is expected to stay so until the plan agrees.
    """

    def __init__(self, units: Sequence[Unit]) -> None:
        self._least_mw = np.array([unit.least_mw for unit in units])
        self._min_up_h = np.array([unit.min_up_h for unit in units])
        self._pays_to_switch = np.array([u.cost_to_start(np.inf) + u.stop_cost > 0 for u in units])
        state = FleetState.initial(units)
        self._was_on = self._was_planned_on = state.on
        self._run_mwh = state.hours.clip(0) * self._least_mw

    def observe(self, state: FleetState, planned_on: Bools) -> bool:
        """Note a delivered period, and return whether it makes the bids and offers out of date.

        It does if a unit's status is not as expected, or if a unit that the system operator
        started may have recovered its start sooner than expected.
        """
        on, was_on, was_planned_on = state.on, self._was_on, self._was_planned_on
        self._was_on, self._was_planned_on = on, planned_on
        self._run_mwh = (self._run_mwh + state.output_mw * PERIOD_H) * on
        if (on.tobytes(), was_on.tobytes()) == (planned_on.tobytes(), was_planned_on.tobytes()):
            return False  # the usual case, and the quickest to test
        expected_on = np.where(was_on != was_planned_on, was_on, planned_on)
        is_recovering = on & ~planned_on & (state.hours < self._min_up_h)
        return bool((((on != expected_on) | is_recovering) & self._pays_to_switch).any())

    def outlook(self, state: FleetState, planned_on: Bools) -> tuple[Floats, Floats]:
        """Return `Plan.status_h` and `Plan.run_mwh` for the periods after the true `state`.

        `planned_on` begins one period earlier, with the period that led to `state`.
        """
        against_plan = np.logical_and.accumulate(planned_on != state.on[:, None], axis=1)
        hours = status_h(state, (planned_on != against_plan)[:, 1:])
        above_least_mwh = (self._run_mwh - state.hours * self._least_mw).clip(0)
        is_same_run = np.logical_and.accumulate(hours > 0, axis=1)
        least_mwh = hours.clip(0) * self._least_mw[:, None]
        return hours, least_mwh + above_least_mwh[:, None] * is_same_run
