"""A scenario's units, with their series laid on the calendar."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim.inputs.cascades import check_cascades
from marketsim.inputs.grids import check_bus
from marketsim.inputs.reader import Reader, unit_of
from marketsim.inputs.series import list_by_period
from marketsim.inputs.settings import Settings
from marketsim.inputs.validation import Complain
from marketsim.model.arrays import Bools, Floats
from marketsim.model.calendar import Calendar
from marketsim.model.errors import suggest
from marketsim.model.kinds.bases import Weathered
from marketsim.model.unit import Unit
from marketsim.model.weather import weather_of
from marketsim.network.grid import Grid

_SERIES_KEYS = ("available_mw", "must_run", "inflow_mw")


@dataclass(frozen=True)
class OwnedUnits:
    """The units' records hold no series, so that none tells its owner the true weather."""

    units: tuple[Unit, ...]
    owners: tuple[str, ...]
    series_as_given: tuple[dict[str, Any], ...]
    available_mw: Floats  # these three are by unit and period
    must_run: Bools
    inflow_mw: Floats


def read_units(spec: Settings, calendar: Calendar, grid: Grid, reader: Reader) -> OwnedUnits:
    units: dict[str, Unit] = {}
    owners, given, series = [], [], []
    for owner, genco in spec.gencos.items():
        own = []
        for keys, complain in reader.unit_keys(genco.units, ("gencos", owner, "units")):
            files = {
                k: keys[k]
                for k in _SERIES_KEYS
                if isinstance(keys, dict) and isinstance(keys.get(k), dict)
            }
            unit = unit_of(keys | dict.fromkeys(files, 0) if files else keys, complain)
            if unit.name in units or unit.name in spec.suppliers:
                raise complain(("name",), "another unit, or a supplier, has this name")
            _check(unit, spec, grid, complain)
            given.append(
                unit.model_dump(mode="json", include=set(_SERIES_KEYS), exclude_defaults=True)
                | files
            )
            series.append(
                [
                    _series(unit, key, given[-1].get(key), spec.seed, calendar, reader, complain)
                    for key in _SERIES_KEYS
                ]
            )
            defaults = {key: type(unit).model_fields[key].default for key in given[-1]}
            units[unit.name] = unit.model_copy(update=defaults)
            owners.append(owner)
            own.append((unit, complain))
        check_cascades(own, f"of {owner} ")
    available_mw, must_run, inflow_mw = np.array(series).swapaxes(0, 1)
    return OwnedUnits(
        tuple(units.values()), tuple(owners), tuple(given), available_mw, must_run > 0, inflow_mw
    )


def _check(unit: Unit, spec: Settings, grid: Grid, complain: Complain) -> None:
    check_bus(unit, grid, complain)
    if unit.fuel and unit.fuel not in spec.fuel_prices:
        hint = suggest(unit.fuel, spec.fuel_prices)
        raise complain(("fuel",), f"fuel_prices has no '{unit.fuel}'; {hint}")
    for key in unit.case_keys:
        if getattr(unit, key):
            raise complain((key,), "this key has a meaning only in a case, for `marketsim solve`")


def _series(
    unit: Unit,
    key: str,
    given: Any,
    seed: int,
    calendar: Calendar,
    reader: Reader,
    complain: Complain,
) -> Floats:
    if given is None and key == "available_mw" and isinstance(unit, Weathered):
        return unit.modelled_mw(weather_of(unit, calendar, seed), calendar).round(6)
    if given is None:
        return np.full(calendar.planned_periods, unit.p_max_mw * (key == "available_mw"))
    try:
        if not isinstance(given, dict):
            return list_by_period(given, calendar)
        values = reader.located_series(given).by_period(calendar, calendar.periods)
        if values.min() < 0:
            moment = calendar.start_of(int(values.argmin())).astimezone(calendar.zone)
            raise ValueError(f"{given['file']}: it is negative at {moment:%Y-%m-%d %H:%M}")
    except ValueError as error:
        raise complain((key,), str(error)) from None
    return values
