"""Scripted events and random outages, as periods and positions."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC

import numpy as np

from marketsim.inputs.reader import Reader
from marketsim.inputs.settings import Event
from marketsim.model.calendar import PERIOD_H, Calendar
from marketsim.model.errors import InputWarning, suggest
from marketsim.model.randomness import keyed_rng
from marketsim.model.unit import Unit
from marketsim.network.grid import Grid

_HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Happening:
    kind: str
    first: int
    end: int
    announced: bool
    description: str
    units: tuple[int, ...] = ()
    branches: tuple[int, ...] = ()
    demand_scale: float = 1.0

    @property
    def span(self) -> slice:
        return slice(max(self.first, 0), max(self.end, 0))


def scripted(
    events: Sequence[Event], units: Sequence[Unit], grid: Grid, calendar: Calendar, reader: Reader
) -> list[Happening]:
    names, happenings = [unit.name for unit in units], []
    for k, event in enumerate(events):
        with reader.blaming(("events", k, "at")):
            first = _period_of(event, calendar)
        end = first + math.ceil(event.for_h / PERIOD_H - 1e-9) if event.for_h else 10**9
        timing, lasting = (
            (first, end, event.announced),
            f" for {event.for_h:g} h" if event.for_h else "",
        )
        if event.trip is not None:
            if event.trip not in names:
                cause = f"no unit is named '{event.trip}'; {suggest(event.trip, names)}"
                raise reader.document.error(("events", k, "trip"), cause)
            text = f"{event.trip} {'goes out' if event.announced else 'trips'}{lasting}"
            text += _rest_after(units[names.index(event.trip)], event.for_h or math.inf)
            happenings.append(Happening("trip", *timing, text, units=(names.index(event.trip),)))
        elif event.line_out is not None:
            with reader.blaming(("events", k, "line_out")):
                branches = tuple(grid.branches_between(*event.line_out).tolist())
            text = f"branch {grid.branch_names[branches[0]]} goes out{lasting}"
            happenings.append(Happening("line_out", *timing, text, branches=branches))
        elif event.scale_demand is not None:
            text = f"demand is scaled by {event.scale_demand:g}{lasting}"
            happenings.append(
                Happening("scale_demand", *timing, text, demand_scale=event.scale_demand)
            )
        if end <= 0 or first >= calendar.periods:
            outside = reader.document.error(("events", k), "this event is outside the run")
            warnings.warn(str(outside), InputWarning, stacklevel=1)
    return happenings


def random_outages(units: Sequence[Unit], calendar: Calendar, seed: int) -> list[Happening]:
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
                    outages.append(Happening("failure", first, repaired, False, text, units=(i,)))
    return outages


def _rest_after(unit: Unit, outage_h: float) -> str:
    return f", and its minimum down time is {unit.min_down_h:g} h" * (unit.min_down_h > outage_h)


def _period_of(event: Event, calendar: Calendar) -> int:
    period = calendar.period_at(event.at)
    start = calendar.start_of(period)
    if event.at.tzinfo is None and start.astimezone(calendar.zone).hour != event.at.hour:
        raise ValueError(f"the clocks skip {event.at:%Y-%m-%d %H:%M} in {calendar.zone.key}")
    if event.at.replace(tzinfo=event.at.tzinfo or calendar.zone).astimezone(UTC) != start:
        raise ValueError("an event must begin on the hour or the half hour")
    return period
