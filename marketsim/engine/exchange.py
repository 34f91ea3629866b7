"""The exchange: it takes orders, holds the auctions, and publishes what everyone may know."""

from dataclasses import fields

import numpy as np

from marketsim.engine.physical_system import PhysicalSystem
from marketsim.inputs.scenario.loading import Scenario
from marketsim.markets.day_ahead.auction import AuctionResult, clear_day_ahead, clear_reserve
from marketsim.model.arrays import Floats, frozen
from marketsim.model.orders import RESPONSIVE_DEMAND, Curve, Orders
from marketsim.model.rules import MarketRules
from marketsim.model.time.calendar import PERIODS_A_DAY, SettlementDay
from marketsim.model.units.stores import steady_output_mw
from marketsim.model.views import History, MarketView
from marketsim.network.flow import PowerFlow

_HISTORY_PERIODS = 28 * PERIODS_A_DAY
# How much of the estimate of losses each delivered period replaces.
_LOSS_LEARNING = 1 / PERIODS_A_DAY


class Exchange:
    def __init__(self, scenario: Scenario, world: PhysicalSystem) -> None:
        self._scenario, self._world = scenario, world
        market, periods = scenario.spec.market, scenario.calendar.planned_periods
        self.rules = MarketRules(**market.model_dump(include=set(MarketRules.model_fields)))
        series = {field.name: np.full(periods, np.nan) for field in fields(History)[1:]}
        self.published = History(scenario.calendar.half_hours, **series)
        self.orders: dict[str, Orders] = {}
        self.reserve_offers: dict[str, tuple[Curve, ...]] = {}
        self.energy: dict[int, AuctionResult] = {}  # by day
        self.reserve: dict[int, AuctionResult] = {}
        # Losses grow with the square of demand. Their ratio is kept as two running means.
        self._losses_mw, self._demand_squared = self._initial_losses()

    def view(self, day: SettlementDay) -> MarketView:
        """Its forecasts of demand and weather are those made when orders were due."""
        world, span = self._world, day.with_look_ahead
        past = slice(max(day.first - _HISTORY_PERIODS, 0), day.first)
        history = (frozen(getattr(self.published, field.name)[past]) for field in fields(History))
        forecast_mw = world.forecast_mw(span, day.orders_due)
        losses_mw = forecast_mw**2 * self._losses_mw / max(self._demand_squared, 1e-9)
        losses_mw = np.minimum(losses_mw, 0.2 * forecast_mw)
        opening = None if day.index else frozen(self._opening_price(day, forecast_mw + losses_mw))
        return MarketView(
            day,
            self.rules,
            History(*history),
            half_hour=frozen(self.published.half_hour[span]),
            demand_forecast_mw=frozen(forecast_mw),
            losses_forecast_mw=frozen(losses_mw),
            reserve_mw=frozen(self._scenario.operator.reserve_mw[span]),
            capacity_mw=frozen(world.available_mw(span, day.orders_due).sum(axis=0)),
            opening_price=opening,
        )

    def contract_mw(self, party: str, day: SettlementDay) -> Floats:
        """What a party has sold bilaterally, less what it has bought."""
        sold_mw = np.zeros(day.periods)
        for seller, buyer, volume_mw, _ in self._scenario.contracts:
            sold_mw += volume_mw[day.span] * ((seller == party) - (buyer == party))
        return sold_mw

    def hold_auction(self, day: SettlementDay) -> None:
        result = self.energy[day.index] = clear_day_ahead(self.orders, day.periods, self.rules)
        for party, orders in sorted(self.orders.items()):
            for curve in orders.buy:
                if curve.name == RESPONSIVE_DEMAND:
                    unbought_mw = curve.mw.sum(axis=1) - result.awards[party].bought_mw[curve.name]
                    self._world.forgone_mw[day.span] += unbought_mw
        self.published.demand_forecast_mw[day.span] = self._world.forecast_mw(
            day.span, day.orders_due
        )
        self.published.day_ahead_price[day.span] = result.price
        self.published.day_ahead_volume_mw[day.span] = result.volume_mw
        self.orders = {}

    def hold_reserve_auction(self, day: SettlementDay) -> None:
        need_mw = self._scenario.operator.reserve_mw[day.span]
        result = self.reserve[day.index] = clear_reserve(self.reserve_offers, need_mw, self.rules)
        self.published.reserve_price[day.span] = result.price
        self.reserve_offers = {}

    def forget(self, day: SettlementDay) -> None:
        del self.energy[day.index], self.reserve[day.index]

    def observe_losses(self, served_mw: float, losses_mw: float) -> None:
        self._losses_mw += _LOSS_LEARNING * (losses_mw - self._losses_mw)
        self._demand_squared += _LOSS_LEARNING * (served_mw**2 - self._demand_squared)

    def _initial_losses(self) -> tuple[float, float]:
        world, grid = self._world, self._scenario.grid
        output_mw = world.state.output_mw
        generation_mw = np.bincount(world.conditions.unit_buses, output_mw, len(grid.bus_numbers))
        flow = PowerFlow(grid).solve(generation_mw - grid.load_share * output_mw.sum())
        return flow.losses_mw * bool(output_mw.any()), float(output_mw.sum()) ** 2

    def _opening_price(self, day: SettlementDay, demand_mw: Floats) -> Floats:
        """The scenario's, or the full-load average cost of the last unit that demand needs."""
        span = day.with_look_ahead
        if self._scenario.opening_price is not None:
            return self._scenario.opening_price[span]
        units = self._scenario.priced_units(0)
        average = np.array([unit.full_load_cost_per_mwh for unit in units])
        order = np.argsort(average, kind="stable")
        available_mw = self._world.available_mw(span, day.orders_due)
        steady_mw = steady_output_mw(units, available_mw, self._scenario.inflow_mw[:, span])
        passed = (steady_mw[order].cumsum(axis=0) < demand_mw).sum(axis=0)
        return average[order].take(passed, mode="clip")
