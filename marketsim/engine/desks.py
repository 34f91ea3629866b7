"""The engine's side of each agent's desk."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import simpy

from marketsim.market.desks import Delivery, SolveRecord
from marketsim.model.arrays import Bools, Floats, frozen
from marketsim.model.calendar import LOOK_AHEAD_PERIODS, SettlementDay
from marketsim.model.fleet import Fleet
from marketsim.model.ladders import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.randomness import keyed_rng
from marketsim.model.schedule import Schedule
from marketsim.model.views import DeliveryView, GencoView, SupplierView, WindowView
from marketsim.network.grid import Grid

if TYPE_CHECKING:
    from marketsim.engine.simulation import Simulation


class _Desk:
    def __init__(self, party: str, simulation: "Simulation") -> None:
        self._party, self._simulation = party, simulation
        self._scenario, self._world = simulation.scenario, simulation.world
        self._exchange = simulation.exchange

    def days(self) -> Iterator[SettlementDay]:
        return self._simulation.days_to_trade()

    def rng(self, purpose: str) -> np.random.Generator:
        period = self._simulation.clock.period
        return keyed_rng(self._scenario.spec.seed, self._party, purpose, period)

    def submit(self, orders: Orders) -> None:
        self._exchange.orders[self._party] = orders

    def record(self, solve: SolveRecord) -> None:
        self._simulation.recorder.solve(self._simulation.clock.period, self._party, solve)


class SupplierDesk(_Desk):
    def view(self, day: SettlementDay) -> SupplierView:
        return SupplierView(
            **vars(self._exchange.view(day)),
            share=self._simulation.books.demand_shares[self._party],
            price_response=self._scenario.spec.demand.price_response,
            contract_mw=frozen(-self._exchange.contract_mw(self._party, day)),
        )


class GencoDesk(_Desk):
    def __init__(self, party: str, simulation: "Simulation") -> None:
        super().__init__(party, simulation)
        self._own = np.flatnonzero([owner == party for owner in self._scenario.owners])
        self._trip = simulation.clock.event()

    def view(self, day: SettlementDay) -> GencoView:
        units, span = self._scenario.priced_units(day.index), day.with_look_ahead
        return GencoView(
            **vars(self._exchange.view(day)),
            units=tuple(units[i] for i in self._own),
            available_mw=frozen(self._world.available_mw[self._own, span]),
            must_run=frozen(self._scenario.must_run[self._own, span]),
            contract_mw=frozen(self._exchange.contract_mw(self._party, day)),
            cash=self._simulation.books.cash[self._party],
        )

    def publish_forecast(self, day: SettlementDay, price: Floats) -> None:
        self._simulation.books.forecasts[day.index][self._party] = price[: day.periods].copy()

    def energy_award(self, day: SettlementDay) -> Award:
        return _copy(self._exchange.energy[day.index].awards[self._party])

    def offer_reserve(self, offers: tuple[Curve, ...]) -> None:
        self._exchange.reserve_offers[self._party] = offers

    def reserve_award(self, day: SettlementDay) -> Award:
        return _copy(self._exchange.reserve[day.index].awards[self._party])

    def notify(self, first: int, ladders: Ladders, plan: Schedule) -> None:
        self._simulation.board.post(self._own, first, ladders, plan)

    def next_trip(self) -> simpy.Event:
        return self._trip

    def tell_of_trips(self, lost: Bools) -> None:
        if lost[self._own].any():
            trip, self._trip = self._trip, self._simulation.clock.event()
            trip.succeed(lost[self._own])


class OperatorDesk(_Desk):
    def __init__(self, party: str, simulation: "Simulation") -> None:
        super().__init__(party, simulation)
        self._units = tuple(unit.without_costs() for unit in self._scenario.units)

    def report(self, kind: str, message: str) -> None:
        self._simulation.recorder.notice(self._simulation.clock.period, kind, message)

    def begins_day(self, period: int) -> bool:
        days = self._scenario.calendar.day_indices
        return period == 0 or days[period] != days[period - 1]

    def grid_at(self, period: int) -> Grid:
        return self._world.grid_at(period)

    def window_view(self, first: int, periods: int) -> WindowView:
        span, board = slice(first, first + periods), self._simulation.board
        forecast_mw = self._world.forecast_mw(span, self._simulation.clock.period)
        return WindowView(
            self._fleet(span, self._window_must_run(span)),
            board.ladders(first, periods),
            demand_mw=(forecast_mw - self._world.forgone_mw[span]).clip(0),
            later_notified_mw=board.ladders(span.stop, LOOK_AHEAD_PERIODS).notified_mw,
        )

    def delivery_view(self) -> DeliveryView:
        scenario, world, period = self._scenario, self._world, self._simulation.clock.period
        on_cost = scenario.operator.stress.basis == "cost"
        suppliers = scenario.spec.suppliers
        return DeliveryView(
            self._fleet(slice(period, period + 1), scenario.must_run[:, [period]]),
            self._simulation.board.ladders(period, 1)[0],
            self._simulation.board.is_on(period),
            demand_mw=world.true_demand_mw(period),
            expected_mw=max(world.expected_demand_mw[period] - world.forgone_mw[period], 0.0),
            has_new_outage=self._simulation.has_new_outage,
            demand_offers={name: np.array(s.offers) for name, s in suppliers.items() if s.offers},
            declared_units=scenario.priced_units(scenario.calendar.day_indices[period])
            if on_cost
            else None,
        )

    def deliver(self, delivery: Delivery) -> None:
        self._simulation.deliver(delivery)

    def _fleet(self, span: slice, must_run: Bools) -> Fleet:
        world = self._world
        available_mw = frozen(world.available_mw[:, span])
        return Fleet(self._units, world.limits, world.state, available_mw, frozen(must_run))

    def _window_must_run(self, span: slice) -> Bools:
        """A stop now must not outlast the start of a must-run that lies beyond the window."""
        must_run = self._scenario.must_run[:, span].copy()
        for i in np.flatnonzero(self._world.state.on):
            resting = slice(span.start, span.start + self._world.limits.min_down[i])
            must_run[i, 0] = self._scenario.must_run[i, resting].any()
        return must_run


def _copy(award: Award) -> Award:
    sold, bought = (
        {k: frozen(v) for k, v in side.items()} for side in (award.sold_mw, award.bought_mw)
    )
    return Award(frozen(award.price), sold, bought)
