"""The timeline. The market's own steps are processes here, beside the agents'."""

import copy
from collections.abc import Iterator
from itertools import count
from typing import Any

import pyarrow as pa

from marketsim.engine.accounts import Accounts
from marketsim.engine.exchange import Exchange
from marketsim.engine.gateways import GencoDesk, OperatorDesk, SupplierDesk
from marketsim.engine.metering import Meters, meter_delivery
from marketsim.engine.physical_notifications import PhysicalNotifications
from marketsim.engine.physical_system import PhysicalSystem
from marketsim.engine.recorder import Recorder
from marketsim.engine.strategy_scores import StrategyScores
from marketsim.inputs.scenario.loading import Scenario
from marketsim.markets.agent_interfaces import Delivery
from marketsim.markets.ledger import OPERATOR
from marketsim.model.arrays import Floats
from marketsim.model.errors import PluginError
from marketsim.model.time.calendar import SettlementDay
from marketsim.model.time.clock import GATE_PERIODS, Clock, Process, Step
from marketsim.plugins import registry


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.calendar = scenario, scenario.calendar
        self.clock = Clock(self.calendar.day(0).orders_due)
        self.world = PhysicalSystem(scenario)
        self.board = PhysicalNotifications(len(scenario.units))
        self.exchange = Exchange(scenario, self.world)
        self.books = Accounts(scenario, self.exchange)
        self.scorecard = StrategyScores(scenario.spec.regret)
        self.recorder = Recorder(scenario, self.exchange.published)
        # By period and store, for the central planner to end where the market did.
        self.holdings_mwh: list[Floats] = []
        self._unsettled: list[Meters] = []
        self.days_done = 0
        self.genco_desks = [GencoDesk(company.name, self) for company in scenario.companies]
        self._agents = list(self._new_agents())

    def run_days(
        self, until_orders_for: SettlementDay | None = None
    ) -> Iterator[tuple[SettlementDay, dict[str, pa.Table]]]:
        """Each day with its rows, once its last period is settled. It can then be saved.

        It can pause just before a day's orders are made, and go on from there.
        """
        if self.clock.is_idle:
            own = [self._hold_auctions(), self._keep_time()]
            for process in (*(p for agent in self._agents for p in agent.processes()), *own):
                self.clock.start(process)
        for day in map(self.calendar.day, range(self.days_done, self.calendar.days)):
            if until_orders_for and until_orders_for.orders_due < day.end:
                self._run_until(until_orders_for.orders_due, Step.ORDERS)
                return
            self._run_until(day.end, Step.EVENTS)
            self.exchange.forget(day)
            del self.scorecard.measures[day.index]
            self.days_done += 1
            yield day, self.recorder.take_tables()

    def days_to_trade(self) -> Iterator[SettlementDay]:
        """The day after the last too, because the last windows look into it."""
        days = map(self.calendar.day, range(self.calendar.days + 1))
        return (day for day in days if day.orders_due >= self.clock.period)

    def deliver(self, delivery: Delivery) -> None:
        self._unsettled.append(meter_delivery(self.scenario, self.world, self.board, delivery))
        if self.scenario.spec.benchmark:
            self.holdings_mwh.append(self.world.stores.holdings_mwh)
        if delivery.flow.converged:
            served_mw = (delivery.bus_demand_mw - delivery.bus_unserved_mw).sum()
            self.exchange.observe_losses(served_mw, delivery.flow.losses_mw)

    def _run_until(self, period: int, step: Step) -> None:
        try:
            self.clock.run_until(period, step)
        except PluginError as error:
            when = f"at {self.calendar.in_words(self.clock.period)}, "
            if error.period is not None:
                when += f"for {self.calendar.in_words(error.period)}, "
            # SimPy raises a copy, whose cause is the guard's error, whose cause is the plug-in's.
            own = error.__cause__ and error.__cause__.__cause__
            raise PluginError(error.who, error.cause, error.period, when) from own

    def _new_agents(self) -> Iterator[Any]:
        """Each gets its own copy of its strategies, which may learn as the run goes on."""
        scenario, clock = self.scenario, self.clock
        genco, supplier, iso = (
            registry.find("agents", name) for name in ("genco", "supplier", "iso")
        )
        for company, desk in zip(scenario.companies, self.genco_desks, strict=True):
            yield genco(copy.deepcopy(company), clock, desk)
        for name in scenario.spec.suppliers:
            yield supplier(clock, SupplierDesk(name, self))
        yield iso(
            copy.deepcopy(scenario.operator),
            self.exchange.rules,
            clock,
            OperatorDesk(OPERATOR, self),
        )

    def _hold_auctions(self) -> Process:
        for day in self.days_to_trade():
            yield self.clock.until(day.auction_held, Step.AUCTION)
            self.exchange.hold_auction(day)
            if day.index < self.calendar.days:
                self.scorecard.judge(day, self.exchange.energy[day.index].price)
            yield self.clock.until(day.auction_held, Step.RESERVE_AUCTION)
            self.exchange.hold_reserve_auction(day)

    def _keep_time(self) -> Process:
        for period in count(max(self.clock.period, -GATE_PERIODS)):
            if period >= 0:
                yield self.clock.until(period, Step.EVENTS)
                self._let_events_happen(period)
            yield self.clock.until(period, Step.GATE)
            self.board.close_gate(period + GATE_PERIODS)
            yield self.clock.until(period + 1, Step.SETTLE)
            if self._unsettled:
                self._settle(self._unsettled.pop())

    def _settle(self, meters: Meters) -> None:
        day = self.calendar.day(self.days_done)
        settlement, readings = self.books.settle(day, meters)
        measures = self.scorecard.measures[day.index]
        uplift = self.exchange.energy[day.index].uplift
        self.recorder.period(day, meters, settlement, readings.acceptances, measures, uplift)

    def _let_events_happen(self, period: int) -> None:
        world = self.world
        due, upset = world.begin(period)
        for happening in due:
            self.recorder.notice(period, happening.kind, happening.description)
        grid = world.conditions.grid_at(period)
        if any(happening.branches for happening in due) and not grid.live.all():
            dark = ", ".join(map(str, grid.bus_numbers[~grid.live]))
            self.recorder.notice(period, "island", f"these buses are cut off and go dark: {dark}")
        for desk in self.genco_desks:
            desk.tell_of_upsets(upset)
