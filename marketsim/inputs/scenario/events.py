"""Scripted events and random outages, as periods and positions."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.keys import ACTIONS, EventKeys, Settings
from marketsim.model.errors import InputWarning, suggest
from marketsim.model.time.calendar import PERIOD_H, Calendar
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid

_HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Event:
    kind: str
    first: int
    end: int
    announced: bool
    description: str
    units: tuple[int, ...] = ()
    branches: tuple[int, ...] = ()
    left_mw: float = 0.0  # to each of its units
    left_mva: float = 0.0  # to each of its branches
    demand_scale: float = 1.0
    bus: int | None = None  # the position of the one bus whose demand it scales
    fuel: str | None = None
    price: float = 0.0

    @property
    def span(self) -> slice:
        return slice(max(self.first, 0), max(self.end, 0))


def scripted_event(
    k: int, spec: Settings, units: Sequence[Unit], grid: Grid, calendar: Calendar, reader: Reader
) -> Event:
    event = spec.events[k]
    with reader.errors_at(("events", k, "at")):
        first = period_starting(event.at, calendar)
    end = first + math.ceil(event.for_h / PERIOD_H - 1e-9) if event.for_h else 10**9
    lasting = f" for {event.for_h:g} h" if event.for_h else ""
    with reader.errors_at(("events", k, event.action if event.bus is None else "bus")):
        text, effects = _effects(event, lasting, spec, units, grid)
    # A strategy already acts on the day before the first.
    if end <= (calendar.day(0).orders_due if event.genco else 0) or first >= calendar.periods:
        outside = reader.document.error(("events", k), "this event is outside the run")
        warnings.warn(str(outside), InputWarning, stacklevel=1)
    return Event(event.action, first, end, event.announced, text, **effects)


def _effects(
    event: EventKeys, lasting: str, spec: Settings, units: Sequence[Unit], grid: Grid
) -> tuple[str, dict[str, Any]]:
    if name := event.trip or event.derate:
        i = _place(name, [unit.name for unit in units], "unit")
        if event.to_mw is None:
            rest = _rest_after(units[i], event.for_h or math.inf)
            return f"{name} {'goes out' if event.announced else 'trips'}{lasting}{rest}", {
                "units": (i,)
            }
        if event.to_mw > units[i].p_max_mw:
            raise ValueError(
                f"to_mw ({event.to_mw:g}) is above its p_max_mw ({units[i].p_max_mw:g})"
            )
        return f"{name} is derated to {event.to_mw:g} MW{lasting}", {
            "units": (i,),
            "left_mw": event.to_mw,
        }
    if ends := event.line_out or event.derate_line:
        branches, left_mva = grid.branches_between(*ends), event.to_mva or 0.0
        if left_mva > (rating_mva := grid.rating_mva[branches].max()):
            raise ValueError(f"to_mva ({left_mva:g}) is above its rating ({rating_mva:g})")
        change = f"is derated to {left_mva:g} MVA" if left_mva else "goes out"
        effects = {"branches": tuple(branches.tolist()), "left_mva": left_mva}
        return f"branch {grid.branch_names[branches[0]]} {change}{lasting}", effects
    if event.fuel:
        _place(event.fuel, list(spec.fuel_prices), "fuel in fuel_prices")
        return f"{event.fuel} costs {event.price:g}{lasting}", {
            "fuel": event.fuel,
            "price": event.price,
        }
    if event.genco:
        _place(event.genco, list(spec.gencos), "GENCO")
        changed = " and ".join(key for key in ACTIONS["genco"][1] if getattr(event, key))
        return f"{event.genco} changes its {changed}{lasting}", {}
    bus, where = None, ""
    if event.bus is not None:
        loaded = grid.bus_numbers[grid.load_share.real > 0].tolist()
        if event.bus not in loaded:
            raise LookupError(
                f"bus {event.bus} has no load; these have: {', '.join(map(str, loaded[:30]))}"
            )
        bus, where = grid.bus_numbers.tolist().index(event.bus), f" at bus {event.bus}"
    text = f"demand{where} is scaled by {event.scale_demand:g}{lasting}"
    return text, {"demand_scale": event.scale_demand, "bus": bus}


def _place(name: str, names: list[str], what: str) -> int:
    if name not in names:
        raise LookupError(f"no {what} is named '{name}'; {suggest(name, names)}")
    return names.index(name)


def random_outages(units: Sequence[Unit], calendar: Calendar, seed: int) -> list[Event]:
    """Failures come at a constant rate while a unit is not under repair."""
    outages = []
    for i, unit in enumerate(units):
        chance = -math.expm1(-unit.failures_per_year * PERIOD_H / _HOURS_A_YEAR)
        length, repaired = math.ceil(unit.repair_h / PERIOD_H - 1e-9), 0
        for day in map(calendar.day, range(calendar.days if chance else 0)):
            draws = keyed_rng(seed, unit.name, "failure", day.date.toordinal()).random(day.periods)
            for first in (day.first + np.flatnonzero(draws < chance)).tolist():
                if first >= repaired:
                    repaired, text = first + length, f"{unit.name} fails for {unit.repair_h:g} h"
                    outages.append(Event("failure", first, repaired, False, text, units=(i,)))
    return outages


def _rest_after(unit: Unit, outage_h: float) -> str:
    return f", and its minimum down time is {unit.min_down_h:g} h" * (unit.min_down_h > outage_h)


def period_starting(moment: datetime, calendar: Calendar) -> int:
    period = calendar.period_at(moment)
    start = calendar.start_of(period)
    if moment.tzinfo is None and start.astimezone(calendar.zone).hour != moment.hour:
        raise ValueError(f"the clocks skip {moment:%Y-%m-%d %H:%M} in {calendar.zone.key}")
    if moment.replace(tzinfo=moment.tzinfo or calendar.zone).astimezone(UTC) != start:
        raise ValueError("it must be on the hour or the half hour")
    return period
