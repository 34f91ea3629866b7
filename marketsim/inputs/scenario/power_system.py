"""The physical side of a scenario: its grid, units, demand, fuel prices and events."""

from collections.abc import Mapping
from dataclasses import dataclass

from marketsim.inputs.scenario.events import Event
from marketsim.model.arrays import Bools, Floats
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid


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
