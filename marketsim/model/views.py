"""What agents and their strategies know. Views hold copies, and lead back to nothing else."""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.solution import Schedule
from marketsim.model.rules import MarketRules
from marketsim.model.time.calendar import SettlementDay
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.unit import Unit


@dataclass(frozen=True)
class History:
    """Published results by period, oldest first, for up to four weeks before the traded day."""

    half_hour: Ints  # on the local clock: 0 is midnight, 47 is 23:30
    demand_forecast_mw: Floats
    day_ahead_price: Floats
    day_ahead_volume_mw: Floats
    reserve_price: Floats
    system_buy_price: Floats  # NaN until the period is settled
    system_sell_price: Floats


@dataclass(frozen=True)
class MarketView:
    """What everyone knows when a day is traded. Series run over the day and its look-ahead."""

    day: SettlementDay
    rules: MarketRules
    history: History
    half_hour: Ints
    demand_forecast_mw: Floats
    losses_forecast_mw: Floats
    reserve_mw: Floats
    capacity_mw: Floats  # of all units together
    opening_price: Floats | None  # published for the first day alone, which has no history

    @property
    def delivery_factor(self) -> Floats:
        """The share of a unit's output that is expected to reach its meter, after losses."""
        generation_mw = (self.demand_forecast_mw + self.losses_forecast_mw).clip(1e-9)
        return 1 - self.rules.generation_share * self.losses_forecast_mw / generation_mw


@dataclass(frozen=True)
class GencoView(MarketView):
    """A company's own affairs as well. Its units' costs include the day's fuel and carbon."""

    name: str
    units: tuple[Unit, ...]
    available_mw: Floats
    must_run: Bools
    contract_mw: Floats  # sold bilaterally, over the day alone
    cash: float  # its balance in the ledger
    daily_profit: Floats  # of each day that is settled, from the run's first
    _key: int  # from which the scenario's seed cannot be worked out

    def rng(self, purpose: str = "") -> np.random.Generator:
        """The company's own stream for this day and purpose. Each call begins it again."""
        return keyed_rng(self._key, self.name, purpose, self.day.index)


@dataclass(frozen=True)
class SupplierView(MarketView):
    share: float  # of demand
    price_response: tuple[tuple[float, float], ...]  # shares of demand, and the most each pays
    contract_mw: Floats  # bought bilaterally, over the day alone


@dataclass(frozen=True)
class Plan:
    """A company's schedule over a day and its look-ahead, and the prices that it expects."""

    fleet: Fleet
    schedule: Schedule
    price: Floats


@dataclass(frozen=True)
class WindowView:
    """What the system operator knows of the coming periods. The units have no costs."""

    fleet: Fleet
    ladders: Ladders
    demand_mw: Floats
    later_notified_mw: Floats  # by unit, for the periods after the window


@dataclass(frozen=True)
class DeliveryView:
    """What the system operator knows as a period is delivered. The fleet has that one period."""

    fleet: Fleet
    ladders: Ladders  # by unit and step
    notified_on: Bools
    demand_mw: float
    expected_mw: float  # what the public forecast says of this period, with no lead left
    has_new_outage: bool
    demand_offers: dict[str, Floats]  # by supplier: steps of MW and price, to reduce demand
    declared_units: tuple[Unit, ...] | None  # with their costs, where re-dispatch is on cost

    @property
    def surprise(self) -> float:
        """True demand over the public forecast."""
        return self.demand_mw / self.expected_mw if self.expected_mw > 0 else 1.0
