"""An agent's only doors to the world. The engine stands behind them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import simpy

from marketsim.model.arrays import Bools, Floats
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.time.calendar import SettlementDay
from marketsim.model.units.stores import Stores
from marketsim.model.units.unit import Unit
from marketsim.model.views import DeliveryView, GencoView, SupplierView, WindowView
from marketsim.network.flow import Flow
from marketsim.network.grid import Grid


class SolveRecord(NamedTuple):
    problem: str
    method: str
    objective: float
    bound: float | None
    status: str
    seconds: float
    history: tuple[tuple[float | None, float | None], ...] = ()


@dataclass(frozen=True)
class Delivery:
    """One period as the system operator delivered it. Arrays are by unit unless they say."""

    on: Bools
    instructed_mw: Floats
    output_mw: Floats
    relieves: Bools  # whether raising, and whether lowering, each unit relieves a binding line
    spilled_mw: float
    reduced_mw: dict[str, float]  # by supplier
    bus_demand_mw: Floats
    bus_unserved_mw: Floats
    flow: Flow
    redispatched: bool
    insecure: bool
    reserve_short_mw: float  # as instructed


class Desk(Protocol):
    def days(self) -> Iterator[SettlementDay]:
        """Those still to be traded."""

    def rng(self, purpose: str) -> np.random.Generator:
        """The agent's own stream for this purpose and period."""

    def submit(self, orders: Orders) -> None: ...

    def record(self, solve: SolveRecord) -> None: ...


class SupplierDesk(Desk, Protocol):
    def view(self, day: SettlementDay) -> SupplierView: ...


class GencoDesk(Desk, Protocol):
    units: tuple[Unit, ...]

    def view(self, day: SettlementDay) -> GencoView: ...

    def stores(self, span: slice) -> Stores:
        """Its own, starting where its notifications lead from their present levels."""

    def disclose(
        self,
        view: GencoView,
        forecast: Floats,
        problem: ProfitProblem,
        plan: Schedule,
        orders: Orders,
    ) -> None:
        """What lay behind a day's orders. It is for the results alone: no agent sees it."""

    def energy_award(self, day: SettlementDay) -> Award: ...

    def offer_reserve(self, offers: tuple[Curve, ...]) -> None: ...

    def reserve_award(self, day: SettlementDay) -> Award: ...

    def notify(self, first: int, ladders: Ladders, plan: Schedule) -> None:
        """From period `first` on. Periods whose gate has closed stay as they were."""

    def available_mw(self, span: slice) -> Floats: ...

    def next_upset(self) -> simpy.Event:
        """A surprise that spoils its plan: lost capacity, or a new fuel price."""


class OperatorDesk(Protocol):
    def rng(self, purpose: str) -> np.random.Generator: ...

    def record(self, solve: SolveRecord) -> None: ...

    def report(self, kind: str, message: str) -> None: ...

    def begins_day(self, period: int) -> bool: ...

    def grid_at(self, period: int) -> Grid:
        """As far as outages are known."""

    def window_view(self, first: int, periods: int) -> WindowView: ...

    def delivery_view(self) -> DeliveryView: ...

    def deliver(self, delivery: Delivery) -> None: ...
