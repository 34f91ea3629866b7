"""The physical side of a scenario: its grid, units, demand, fuel prices and events."""

from collections.abc import Mapping
from dataclasses import dataclass

from marketsim.inputs.scenario.events import Event
from marketsim.model.arrays import Bools, Floats
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid
from marketsim.network.injections import DcLinks, LocalDemand


@dataclass(frozen=True, repr=False)
class PowerSystem:
    """Series run over the calendar's planned periods, or its planned days for prices."""

    calendar: Calendar
    seed: int
    grid: Grid
    units: tuple[Unit, ...]
    owners: tuple[str, ...]  # by unit
    available_mw: Floats  # these three are by unit and period
    must_run: Bools
    inflow_mw: Floats
    demand_mw: Floats
    demand_forecast_error: float
    fuel_prices: dict[str, Floats]
    carbon_price: Floats
    events: list[Event]
    local_demand: LocalDemand | None  # if the buses' shares of demand change with time
    dc_links: DcLinks | None

    def bus_demand_mw(self, bus: int) -> Floats:
        """Return the demand at a bus's position before any event, by period."""
        if self.local_demand:
            return self.local_demand.bus_mw(bus)
        return self.grid.load_share[bus].real * self.demand_mw

    def priced_units(
        self, day: int, changed: Mapping[str, float] | None = None
    ) -> tuple[Unit, ...]:
        """Return the units with a day's fuel and carbon prices included in their cost curves.

        `changed` replaces the prices of some fuels.
        """
        fuel = {name: float(prices[day]) for name, prices in self.fuel_prices.items()}
        fuel |= changed or {}
        carbon = float(self.carbon_price[day])
        return tuple(u.with_fuel_cost(fuel.get(u.fuel or "", 0.0), carbon) for u in self.units)
