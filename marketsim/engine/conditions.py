"""What events have done to availability, demand, the grid and fuel, as far as it is known yet."""

from collections import defaultdict

import numpy as np

from marketsim.inputs.scenario.events import Event
from marketsim.inputs.scenario.loading import Scenario
from marketsim.model.arrays import Bools, Floats
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid


class Conditions:
    """An event takes effect here when it becomes known, so that no view can show it sooner."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, periods = scenario, scenario.calendar.planned_periods
        self.unit_buses = scenario.grid.positions_of(scenario.units)
        self.left_mw = np.array([[unit.p_max_mw] for unit in scenario.units]) + np.zeros(periods)
        self.expected_demand_mw = self.true_demand_mw = scenario.demand_mw
        self.now = -1  # the last period to have begun
        self._known: list[Event] = []  # but for those of units, which `left_mw` holds
        self._grids: dict[tuple[Event, ...], Grid] = {(): scenario.grid}
        self._due: dict[int, list[Event]] = defaultdict(list)
        for happening in scenario.happenings:
            if happening.announced:
                self._learn(happening)
            if happening.end > 0:
                self._due[max(happening.first, 0)].append(happening)

    def begin(self, period: int) -> tuple[list[Event], Bools]:
        """Let what is due happen. Returns that, and the units whose plans it takes by surprise."""
        self.now, due = period, self._due.pop(period, [])
        upset = np.zeros(len(self.left_mw), bool)
        for happening in due:
            if not happening.announced:
                before_mw = self.left_mw[:, happening.span].copy()
                self._learn(happening)
                upset |= (self.left_mw[:, happening.span] < before_mw).any(axis=1)
                upset |= [
                    bool(unit.fuel) and unit.fuel == happening.fuel for unit in self._scenario.units
                ]
        return due, upset

    def grid_at(self, period: int) -> Grid:
        def holds(happening: Event) -> bool:
            # Nobody is told how long a surprise in demand will last.
            t = period if happening.announced or happening.branches else min(period, self.now)
            return happening.first <= t < happening.end

        active = tuple(h for h in self._known if (h.branches or h.bus is not None) and holds(h))
        if active not in self._grids:
            self._grids[active] = _changed(self._scenario.grid, active)
        return self._grids[active]

    def priced_units(self, span: slice) -> tuple[Unit, ...]:
        """With the mean fuel prices of periods within one day."""
        scenario = self._scenario
        day, periods = scenario.calendar.day_indices[span.start], np.arange(span.start, span.stop)
        prices: dict[str, Floats] = {}
        for h in sorted((h for h in self._known if h.fuel), key=lambda h: h.first):
            before = prices.get(fuel := str(h.fuel), scenario.fuel_prices[fuel][day])
            prices[fuel] = np.where((h.first <= periods) & (periods < h.end), h.price, before)
        return scenario.priced_units(day, {fuel: float(own.mean()) for fuel, own in prices.items()})

    def _learn(self, happening: Event) -> None:
        span = happening.span
        if happening.units:
            self.left_mw[happening.units, span] = self.left_mw[happening.units, span].clip(
                max=happening.left_mw
            )
            return
        self._known.append(happening)
        if happening.demand_scale != 1:
            self.expected_demand_mw = self._demand_mw([h for h in self._known if h.announced])
            self.true_demand_mw = self._demand_mw(self._known)
        for period in range(*span.indices(self.left_mw.shape[1])) if happening.branches else ():
            self.left_mw[~self.grid_at(period).live[self.unit_buses], period] = 0

    def _demand_mw(self, happenings: list[Event]) -> Floats:
        demand_mw, share = self._scenario.demand_mw, self._scenario.grid.load_share.real
        scales: dict[int | None, Floats] = defaultdict(lambda: np.ones(len(demand_mw)))
        for happening in happenings:
            scales[happening.bus][happening.span] *= happening.demand_scale
        by_buses = sum(share[bus] * (scale - 1) for bus, scale in scales.items() if bus is not None)
        return (demand_mw * scales[None] * (1 + by_buses)).clip(0)


def _changed(grid: Grid, happenings: tuple[Event, ...]) -> Grid:
    in_service, rating_mva = grid.in_service.copy(), grid.rating_mva.copy()
    load_scale = np.ones(len(grid.bus_numbers))
    for happening in happenings:
        branches = list(happening.branches)
        if happening.bus is not None:
            load_scale[happening.bus] *= happening.demand_scale
        elif happening.left_mva:
            rating_mva[branches] = rating_mva[branches].clip(max=happening.left_mva)
        else:
            in_service[branches] = False
    return grid.with_branches(in_service).with_ratings(rating_mva).with_loads(load_scale)
