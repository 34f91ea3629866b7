"""The physical truth: demand, availability and the grid, and how much of it is known yet."""

from typing import Any

import numpy as np

from marketsim.engine.conditions import Conditions
from marketsim.inputs.scenario.events import Event
from marketsim.inputs.scenario.loading import Scenario
from marketsim.model.arrays import Bools, Floats, frozen
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.uncertainty.forecast_errors import ForecastErrors
from marketsim.model.units.bases import Weathered
from marketsim.model.units.fleet import Fleet, FleetState, Limits
from marketsim.model.units.stores import Course, Stores
from marketsim.model.units.unit import Unit
from marketsim.model.views import DeliveryView


class PhysicalSystem:
    _SAVED = ("state", "stores", "delivered", "forgone_mw")

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, calendar, seed = scenario, scenario.calendar, scenario.spec.seed
        self.conditions = Conditions(scenario)
        self.limits = Limits.of(scenario.units, PERIOD_H)
        self.state = FleetState.initial(scenario.units)
        self.stores = Stores.of(scenario.units, PERIOD_H, self.limits.p_max_mw[:, None])
        self.delivered = 0  # periods
        self.forgone_mw: Floats = np.zeros(calendar.planned_periods)  # priced out a day ahead
        self.has_new_outage = False
        self._ever_must_run = scenario.must_run.any(axis=1)
        self._weathered = {i: u for i, u in enumerate(scenario.units) if isinstance(u, Weathered)}
        self._demand_errors = ForecastErrors.of_demand(calendar, seed)
        self._weather_errors = ForecastErrors.of_weather(
            [*self._weathered.values()], calendar, seed
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """The rest follows from the scenario, so a checkpoint need not hold it."""
        return PhysicalSystem, (self._scenario,), {key: getattr(self, key) for key in self._SAVED}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        for period in range(self.delivered):
            self.begin(period)

    def begin(self, period: int) -> tuple[list[Event], Bools]:
        due, upset = self.conditions.begin(period)
        self.has_new_outage = any(happening.units or happening.branches for happening in due)
        return due, upset

    def forecast_mw(self, span: slice, now: int) -> Floats:
        """The public forecast, before any response to price. Its error shrinks toward delivery."""
        error = self._scenario.spec.demand.forecast_error * self._demand_errors.at(span, now)[0]
        return self.conditions.expected_demand_mw[span] * (1 + error).clip(0)

    def net_forecast_mw(self, span: slice, now: int) -> Floats:
        return (self.forecast_mw(span, now) - self.forgone_mw[span]).clip(0)

    def available_mw(self, span: slice, now: int) -> Floats:
        """By unit and period, as it is forecast `now`. For a period that has begun, it is true."""
        available_mw = self._scenario.available_mw[:, span].copy()
        if self._weathered:
            errors = self._weather_errors.at(span, now)
            for (i, unit), error in zip(self._weathered.items(), errors, strict=True):
                available_mw[i] = unit.forecast_mw(available_mw[i], error)
        return np.minimum(available_mw, self.conditions.left_mw[:, span])

    def fleet(self, units: tuple[Unit, ...], end: int, now: int) -> Fleet:
        """From the next period to be delivered."""
        span = slice(self.delivered, end)
        available_mw = self.available_mw(span, now)
        must_run = self._scenario.must_run[:, span].copy()
        # A stop now must not outlast the start of a must-run that lies beyond the end.
        for i in np.flatnonzero(self.state.on & self._ever_must_run) if now < span.start else ():
            resting = slice(span.start, span.start + self.limits.min_down[i])
            must_run[i, 0] = self._scenario.must_run[i, resting].any()
        stores = self._stores_over(span, self.limits.usable_mw(available_mw))
        return Fleet(units, self.limits, self.state, frozen(available_mw), frozen(must_run), stores)

    def advance(self, on: Bools, output_mw: Floats) -> Course:
        """Let a period pass. Returns what the stores did."""
        k, span = self.stores.units, slice(self.delivered, self.delivered + 1)
        self.state, self.delivered = self.state.after(on, output_mw, PERIOD_H), span.stop
        if not len(k):
            return Course(*np.zeros((4, 0, 1)))
        usable_mw = self.limits.usable_mw(self.available_mw(span, span.start))
        stores = self._stores_over(span, usable_mw)
        course = stores.follow(output_mw[k, None], usable_mw[k])
        self.stores = stores.after(course)
        return course

    def delivery_view(
        self,
        units: tuple[Unit, ...],
        ladders: Ladders,
        notified_on: Bools,
        declared: tuple[Unit, ...] | None,
    ) -> DeliveryView:
        period, suppliers = self.delivered, self._scenario.spec.suppliers
        expected_mw = self.conditions.expected_demand_mw[period]
        forgone_mw = self.forgone_mw[period]
        return DeliveryView(
            self.fleet(units, period + 1, period),
            ladders,
            notified_on,
            demand_mw=max(float(self.conditions.true_demand_mw[period] - forgone_mw), 0.0),
            expected_mw=max(expected_mw - forgone_mw, 0.0),
            has_new_outage=self.has_new_outage,
            demand_offers={name: np.array(s.offers) for name, s in suppliers.items() if s.offers},
            declared_units=declared,
        )

    def _stores_over(self, span: slice, usable_mw: Floats) -> Stores:
        k = self.stores.units
        return self.stores.over(self._scenario.inflow_mw[k, span], usable_mw[k])
