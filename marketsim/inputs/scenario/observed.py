"""Reads a scenario's `observed`: the real outcomes against which a run is scored."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from marketsim.inputs.config.document import Keys
from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.keys import Observed
from marketsim.model.errors import InputWarning, suggest
from marketsim.model.time.calendar import PERIOD, Calendar
from marketsim.model.time.intervals import Intervals
from marketsim.model.units.unit import Unit

PRICE, IMBALANCE_PRICE, NET_IMBALANCE = "day_ahead_price", "imbalance_price", "net_imbalance_mw"
GENERATION = "generation_mw"


class Quantity(NamedTuple):
    """What a series measures: its key in `observed`, and for generation the technology or group."""

    key: str
    technology: str = ""


Outcomes = dict[Quantity, Intervals]


def read_observed(
    observed: Observed | None, units: Sequence[Unit], calendar: Calendar, reader: Reader
) -> Outcomes:
    """Return each observed series at its own step, cut to the steps that lie within the run."""
    if observed is None:
        return {}
    _check_names(observed, {unit.group for unit in units}, reader)
    given = {Quantity(k): getattr(observed, k) for k in (PRICE, IMBALANCE_PRICE, NET_IMBALANCE)}
    given = {quantity: data for quantity, data in given.items() if data is not None}
    given |= {Quantity(GENERATION, name): data for name, data in observed.generation_mw.items()}
    if not given:
        raise reader.document.error(("observed",), f"give at least one series, such as {PRICE}")
    return {quantity: _read(quantity, data, calendar, reader) for quantity, data in given.items()}


def _read(quantity: Quantity, data: Any, calendar: Calendar, reader: Reader) -> Intervals:
    keys: Keys = ("observed", *filter(None, quantity))
    first_s = int(calendar.start_of(0).timestamp())
    if not isinstance(data, dict):
        values = reader.by_period(data, keys, calendar)[: calendar.periods]
        return Intervals.by_period(first_s, values)
    is_power = quantity.key.endswith("_mw")
    series = reader.series(data, reader.error_factory(keys), calendar.zone.key, is_power, keys)
    end_s = first_s + calendar.periods * PERIOD.seconds
    is_within = (series.start_s >= first_s) & (series.end_s <= end_s)
    if not np.any(is_within):
        span = f"{series.local(series.start_s[0])} to {series.local(series.end_s[-1])}"
        cause = f"it covers {span}, with no whole step within the run, so it has no score"
        warnings.warn(str(reader.document.error(keys, cause)), InputWarning, stacklevel=1)
    return Intervals(series.start_s, series.end_s, series.values).where(is_within)


def _check_names(observed: Observed, technologies: set[str], reader: Reader) -> None:
    def check(name: str, keys: Keys, known: set[str]) -> None:
        if name not in known:
            cause = f"no unit has the technology '{name}'; {suggest(name, sorted(known))}"
            raise reader.document.error(("observed", *keys), cause)

    for name in observed.generation_mw:
        check(name, (GENERATION, name), technologies | set(observed.groups))
    for group, members in observed.groups.items():
        for k, name in enumerate(members):
            check(name, ("groups", group, k), technologies)
        if group not in observed.generation_mw:
            cause = f"{GENERATION} has no series for this group"
            raise reader.document.error(("observed", "groups", group), cause)
