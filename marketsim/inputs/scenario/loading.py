"""A scenario, with every file read and every name resolved."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from marketsim.inputs.config.document import Keys
from marketsim.inputs.grids import read_grid
from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario import events, parties
from marketsim.inputs.scenario.demand import read_demand
from marketsim.inputs.scenario.error_report import ErrorReport
from marketsim.inputs.scenario.events import Event
from marketsim.inputs.scenario.expectations import Expected, read_expectations
from marketsim.inputs.scenario.fleet import FleetReader
from marketsim.inputs.scenario.initial_state import with_initial_state
from marketsim.inputs.scenario.keys import CALENDAR_KEYS, Settings
from marketsim.inputs.scenario.source import ScenarioSource, read_source
from marketsim.model.arrays import Bools, Floats
from marketsim.model.errors import InputWarning
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.stores import steady_output_mw
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid


@dataclass(frozen=True, repr=False)
class Scenario:
    """What `load` returns and `run` takes. Only `name` and `settings` are public."""

    name: str
    recipe: ScenarioSource
    spec: Settings
    calendar: Calendar
    grid: Grid
    units: tuple[Unit, ...]
    owners: tuple[str, ...]  # by unit
    # Series run over the calendar's planned periods, or days for prices.
    available_mw: Floats
    must_run: Bools
    inflow_mw: Floats
    demand_mw: Floats
    fuel_prices: dict[str, Floats]
    carbon_price: Floats
    opening_price: Floats | None
    happenings: list[events.Event]
    companies: list[parties.Company]
    operator: parties.Operator
    contracts: list[parties.Contract]
    expectations: list[Expected]
    settings: dict[str, Any] = field(default_factory=dict)  # every key, with defaults filled in

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {self.spec.days} days from {self.spec.start}>"

    def priced_units(
        self, day: int, changed: Mapping[str, float] | None = None
    ) -> tuple[Unit, ...]:
        """The units with a day's fuel and carbon in their costs, at any `changed` fuel prices."""
        fuel = {name: float(prices[day]) for name, prices in self.fuel_prices.items()}
        fuel |= changed or {}
        carbon = float(self.carbon_price[day])
        return tuple(u.with_fuel_cost(fuel.get(u.fuel or "", 0.0), carbon) for u in self.units)


def load(
    scenario: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario from a path, a bundled name or a mapping.

    `overrides` takes dotted keys, with `*` for every GENCO: {"gencos.*.scheduler": "exact"}.
    """
    recipe = read_source(scenario).with_overrides(overrides or {})
    return build(recipe, recipe.reader())


def build(recipe: ScenarioSource, reader: Reader) -> Scenario:
    """`reader` is the recipe's, and afterwards knows every file that was read."""
    errors = ErrorReport()
    spec, attempt = errors.settings(reader), errors.attempt
    calendar = Calendar(spec.start, spec.days, ZoneInfo(spec.timezone))
    grid = attempt(
        partial(read_grid, spec.grid, spec.ratings_mva, reader),
        Grid.single_bus(),
        invalidates="grid",
    )
    fleet = FleetReader(spec, calendar, grid, reader, errors).read()
    units, owners = fleet.units, fleet.owners

    def read(function: Callable[..., Any], *arguments: Any, needs: tuple[str, ...] = ()) -> Any:
        return attempt(partial(function, *arguments), None, *CALENDAR_KEYS, *needs)

    scripted = [
        read(
            events.scripted_event,
            k,
            spec,
            units,
            grid,
            calendar,
            reader,
            needs=("grid", "fuel_prices"),
        )
        or Event("", 0, 0, False, "")
        for k in range(len(spec.events))
    ]
    companies = [
        parties.read_company(n, spec, scripted, calendar, reader, errors) for n in spec.gencos
    ]
    operator = read(parties.read_operator, spec.iso, [u.name for u in units], calendar, reader)
    opening, first_day = spec.market.opening_price, calendar.day(0).end
    if opening is not None:
        opening = read(reader.by_period, opening, ("market", "opening_price"), calendar, first_day)
    parts = {
        "demand_mw": read(
            read_demand, spec.demand, calendar, grid, reader, needs=("grid", "demand")
        ),
        "fuel_prices": {
            fuel: read(reader.by_day, prices, ("fuel_prices", fuel), calendar)
            for fuel, prices in spec.fuel_prices.items()
        },
        "carbon_price": read(reader.by_day, spec.carbon_price, ("carbon_price",), calendar),
        "contracts": read(parties.read_contracts, spec, calendar, reader, needs=("suppliers",)),
        "expectations": read(read_expectations, spec.expect, calendar, reader),
    }
    errors.raise_if_any()
    scenario = Scenario(
        recipe.name,
        recipe,
        spec,
        calendar,
        grid,
        units,
        owners,
        fleet.available_mw,
        fleet.must_run,
        fleet.inflow_mw,
        opening_price=opening,
        happenings=[*scripted, *events.random_outages(units, calendar, spec.seed)],
        companies=[company for company, _ in companies],
        operator=operator[0],
        **parts,
    )
    steady_mw = steady_output_mw(units, fleet.available_mw[:, :1], fleet.inflow_mw[:, :1])
    first = steady_mw[:, 0], fleet.must_run[:, 0], scenario.demand_mw[0], operator[0].reserve_mw[0]
    units = tuple(with_initial_state(units, scenario.priced_units(0), *first))

    settings = spec.model_dump(mode="json", exclude_none=True, by_alias=True)
    settings["iso"] |= operator[1]
    for company, strategies in companies:
        own_keys = [
            unit.model_dump(mode="json", exclude_defaults=True) | series
            for unit, series, owner in zip(units, fleet.series_as_given, owners, strict=True)
            if owner == company.name
        ]
        settings["gencos"][company.name] |= {**strategies, "units": own_keys}
    _note_files(settings, reader)
    _warn_of_idle_keys(scenario, reader)
    return replace(scenario, units=units, settings=settings)


def _warn_of_idle_keys(scenario: Scenario, reader: Reader) -> None:
    units, fuels = scenario.units, {unit.fuel for unit in scenario.units}
    idle: dict[Keys, str] = {
        ("fuel_prices", f): "no unit has this fuel" for f in scenario.fuel_prices if f not in fuels
    }
    if scenario.carbon_price.any() and not any(unit.co2_t_per_mwh for unit in units):
        idle["carbon_price",] = "no unit has co2_t_per_mwh"
    if scenario.spec.iso.security == "n-1" and not scenario.spec.grid:
        idle["iso", "security"] = "there is no grid"
    for keys, cause in idle.items():
        message = str(reader.document.error(keys, f"{cause}, so this has no effect"))
        warnings.warn(message, InputWarning, stacklevel=1)


def _note_files(settings: dict[str, Any], reader: Reader) -> None:
    """Give files their full paths and hashes, so that the settings run again from anywhere."""
    for (*parents, key), path in reader.paths.items():
        section: Any = settings
        for parent in parents:
            section = section[parent]
        section[key] = path
    for path, digest in reader.hashes.items():
        if settings["input_sha256"].get(path, digest) != digest:
            warnings.warn(f"{path} has changed since the first run", InputWarning, stacklevel=1)
    settings["input_sha256"] = reader.hashes
