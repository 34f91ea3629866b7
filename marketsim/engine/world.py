"""The physical truth: demand, availability and the grid, and how much of it is known yet."""

from collections import defaultdict

import numpy as np
from scipy.signal import lfilter

from marketsim.inputs.events import Happening
from marketsim.inputs.scenario import Scenario
from marketsim.model.arrays import Bools, Floats
from marketsim.model.calendar import PERIOD_H, PERIODS_A_DAY
from marketsim.model.fleet import FleetState, Limits
from marketsim.model.randomness import keyed_rng
from marketsim.network.grid import Grid

# From one half hour to the next: an error halves in about seven hours.
_ERROR_CORRELATION = 0.95


class World:
    """An event enters the arrays when it becomes known, so that no view can show it sooner."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, periods = scenario, scenario.calendar.planned_periods
        self.limits = Limits.of(scenario.units, PERIOD_H)
        self.state = FleetState.initial(scenario.units)
        self.unit_buses = scenario.grid.positions_of(scenario.units)
        self.available_mw = np.minimum(scenario.available_mw, self.limits.p_max_mw[:, None])
        self.expected_demand_mw = scenario.demand_mw.copy()
        self.forgone_mw = np.zeros(periods)  # priced out in the day-ahead auction
        self._surprise = np.ones(periods)
        self._error = _forecast_errors(scenario)
        self._in_service = np.ones((periods, len(scenario.grid.branch_names)), dtype=bool)
        self._grids = {self._in_service[0].tobytes(): scenario.grid}
        self._due: dict[int, list[Happening]] = defaultdict(list)
        for happening in scenario.happenings:
            if happening.announced:
                self._apply(happening)
            if happening.end > 0:
                self._due[max(happening.first, 0)].append(happening)

    def begin(self, period: int) -> tuple[list[Happening], Bools]:
        """Let what is due happen. Returns that, and the units that it takes by surprise."""
        due, lost = self._due.pop(period, []), np.zeros(len(self.available_mw), dtype=bool)
        for happening in due:
            if not happening.announced:
                before_mw = self.available_mw[:, happening.span].copy()
                self._apply(happening)
                lost |= (self.available_mw[:, happening.span] < before_mw).any(axis=1)
        return due, lost

    def forecast_mw(self, span: slice, now: int) -> Floats:
        """The public forecast, before any response to price. Its error shrinks toward delivery."""
        lead_days = (np.arange(span.start, span.stop) - now).clip(0) / PERIODS_A_DAY
        error = self._error[span] * np.sqrt(lead_days.clip(max=1))
        return self.expected_demand_mw[span] * (1 + error).clip(0)

    def true_demand_mw(self, period: int) -> float:
        demand_mw = self.expected_demand_mw[period] * self._surprise[period]
        return max(float(demand_mw - self.forgone_mw[period]), 0.0)

    def grid_at(self, period: int) -> Grid:
        in_service = self._in_service[period]
        if in_service.tobytes() not in self._grids:
            self._grids[in_service.tobytes()] = self._scenario.grid.with_branches(in_service.copy())
        return self._grids[in_service.tobytes()]

    def _apply(self, happening: Happening) -> None:
        span = happening.span
        scaled = self.expected_demand_mw if happening.announced else self._surprise
        scaled[span] *= happening.demand_scale
        self.available_mw[happening.units, span] = 0
        self._in_service[span, happening.branches] = False
        for period in range(*span.indices(len(scaled))) if happening.branches else ():
            self.available_mw[~self.grid_at(period).live[self.unit_buses], period] = 0


def _forecast_errors(scenario: Scenario) -> Floats:
    """Drawn day by day, so that a longer run begins with the same errors."""
    days = map(scenario.calendar.day, range(scenario.calendar.planned_days))
    rngs = ((keyed_rng(scenario.spec.seed, "", "demand", d.date.toordinal()), d) for d in days)
    shocks = np.concatenate([rng.standard_normal(day.periods) for rng, day in rngs])
    shocks[1:] *= (1 - _ERROR_CORRELATION**2) ** 0.5
    return scenario.spec.demand.forecast_error * lfilter([1], [1, -_ERROR_CORRELATION], shocks)
