"""The engine's side of each agent's desk."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import simpy

from marketsim.markets.agent_interfaces import Delivery, SolveRecord
from marketsim.model.arrays import Bools, Floats, frozen
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.time.calendar import LOOK_AHEAD_PERIODS, PERIOD_H, SettlementDay
from marketsim.model.time.clock import Signal
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.units.stores import Stores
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
        self._key = int(keyed_rng(self._scenario.spec.seed, party, "strategies").integers(2**62))
        self._upset = Signal(simulation.clock)
        self._own_stores = np.isin(self._world.stores.units, self._own)
        self.units = tuple(self._scenario.units[i] for i in self._own)
        self._stores = Stores.of(self.units, PERIOD_H, np.ones((len(self.units), 1)))

    def view(self, day: SettlementDay) -> GencoView:
        now, span = self._simulation.clock.period, day.with_look_ahead
        units = self._world.conditions.priced_units(slice(max(day.first, now), day.end))
        return GencoView(
            **vars(self._exchange.view(day)),
            name=self._party,
            units=tuple(units[i] for i in self._own),
            available_mw=frozen(self._world.available_mw(span, now)[self._own]),
            must_run=frozen(self._scenario.must_run[self._own, span]),
            contract_mw=frozen(self._exchange.contract_mw(self._party, day)),
            cash=self._simulation.books.cash[self._party],
            daily_profit=frozen(np.array(self._simulation.books.daily_profit[self._party])),
            _key=self._key,
        )

    def stores(self, span: slice) -> Stores:
        world, k, now = self._world, self._own[self._stores.units], self._simulation.clock.period
        state = {
            key: getattr(world.stores, key)[self._own_stores]
            for key in ("level_mwh", "arriving_mwh")
        }
        ahead, waiting = slice(world.delivered, span.stop), span.start - world.delivered
        usable_mw = world.available_mw(ahead, now)[k]
        stores = replace(self._stores, **state, inflow_mw=self._scenario.inflow_mw[k, ahead])
        notified_mw = self._simulation.board.notified_mw(ahead.start, waiting)[k]
        stores = stores.after(stores.follow(notified_mw, usable_mw[:, :waiting]))
        return stores.over(stores.inflow_mw, usable_mw[:, waiting:])

    def disclose(
        self,
        view: GencoView,
        forecast: Floats,
        problem: ProfitProblem,
        plan: Schedule,
        orders: Orders,
    ) -> None:
        self._simulation.scorecard.note(view, forecast, problem, plan, orders)

    def energy_award(self, day: SettlementDay) -> Award:
        return _copy(self._exchange.energy[day.index].awards[self._party])

    def offer_reserve(self, offers: tuple[Curve, ...]) -> None:
        self._exchange.reserve_offers[self._party] = offers

    def reserve_award(self, day: SettlementDay) -> Award:
        return _copy(self._exchange.reserve[day.index].awards[self._party])

    def notify(self, first: int, ladders: Ladders, plan: Schedule) -> None:
        self._simulation.board.post(self._own, first, ladders, plan)

    def available_mw(self, span: slice) -> Floats:
        return self._world.available_mw(span, self._simulation.clock.period)[self._own]

    def next_upset(self) -> simpy.Event:
        return self._upset.wait()

    def tell_of_upsets(self, upset: Bools) -> None:
        if upset[self._own].any():
            self._upset.give()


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
        return self._world.conditions.grid_at(period)

    def window_view(self, first: int, periods: int) -> WindowView:
        span, board = slice(first, first + periods), self._simulation.board
        return WindowView(
            self._world.fleet(self._units, span.stop, self._simulation.clock.period),
            board.ladders(first, periods),
            demand_mw=self._world.net_forecast_mw(span, self._simulation.clock.period),
            later_notified_mw=board.notified_mw(span.stop, LOOK_AHEAD_PERIODS),
        )

    def delivery_view(self) -> DeliveryView:
        simulation, period = self._simulation, self._simulation.clock.period
        on_cost = self._scenario.operator.stress.basis == "cost"
        return self._world.delivery_view(
            self._units,
            simulation.board.ladders_at(period),
            simulation.board.is_on(period),
            self._world.conditions.priced_units(slice(period, period + 1)) if on_cost else None,
        )

    def deliver(self, delivery: Delivery) -> None:
        self._simulation.deliver(delivery)


def _copy(award: Award) -> Award:
    sold, bought = (
        {k: frozen(v) for k, v in side.items()} for side in (award.sold_mw, award.bought_mw)
    )
    return Award(frozen(award.price), sold, bought)
