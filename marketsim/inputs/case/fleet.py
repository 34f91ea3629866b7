"""A case's horizon and fleet, with the checks that all problems share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from marketsim.inputs.cascades import check_cascades
from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.validation import ErrorFactory
from marketsim.inputs.reader import Reader
from marketsim.model.arrays import Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.interconnector import Interconnector
from marketsim.model.units.unit import Unit

# A month of half hours. A unit's dynamic program grows with the square of the horizon.
MAX_PERIODS = 1488
_UNIT_SERIES = ("must_run", "available_mw", "inflow_mw", "notified_mw", "offers", "bids")


def count_periods(
    reader: Reader,
    series: dict[Keys, Any],
    units: Sequence[tuple[Unit, ErrorFactory]],
    max_periods: int = MAX_PERIODS,
) -> int:
    """Return the horizon: the length of the first series that has more than one value.

    Each of `series` must have one value, or one for each period.
    """
    lengths = [len(values or ()) for values in series.values()]
    lengths += [len(getattr(unit, key, None) or ()) for unit, _ in units for key in _UNIT_SERIES]
    periods = next((length for length in lengths if length > 1), 1)
    for keys, values in series.items():
        if max(len(values or ()), periods) > max_periods:
            raise reader.document.error(keys, f"this case can have at most {max_periods} periods")
        if values and len(values) not in (1, periods):
            raise reader.document.error(keys, _wrong_length(len(values), periods))
    return periods


def fleet_of(units: Sequence[tuple[Unit, ErrorFactory]], period_h: float, periods: int) -> Fleet:
    """Build a case's fleet, checking names, series lengths, cascades and must-run periods."""
    names: set[str] = set()
    for unit, make_error in units:
        if unit.name in names:
            raise make_error(("name",), "another unit has this name")
        names.add(unit.name)
        for key in _UNIT_SERIES:
            if (length := len(getattr(unit, key, None) or ())) not in (0, 1, periods):
                raise make_error((key,), _wrong_length(length, periods))
        if isinstance(unit, Interconnector):
            raise make_error(("kind",), "an interconnector has a meaning only in a scenario")
        for key in unit.scenario_keys:
            if getattr(unit, key) not in (type(unit).model_fields[key].default, 0):
                raise make_error((key,), "this key has a meaning only in a scenario")
    check_cascades(units)
    fleet = Fleet.of([unit for unit, _ in units], period_h, periods)
    never_out = np.logical_and.accumulate(~fleet.out, axis=1)
    for i, t in np.argwhere(fleet.must_run & fleet.must_off & never_out):
        if t < fleet.limits.climb[i]:
            raise InfeasibleError(
                f"period {t + 1}: {fleet.units[i].name} must run, "
                "but its slow start has not yet reached p_min_mw"
            )
        raise InfeasibleError(
            f"period {t + 1}: {fleet.units[i].name} must run, but has not been off for its "
            f"min_down_h ({fleet.units[i].min_down_h:g})"
        )
    return fleet


def check_minimum_output(fleet: Fleet, demand_mw: Floats) -> None:
    """Raise InfeasibleError if the units that must be on cannot run as low as demand."""
    least_mw = fleet.least_mw(fleet.must_on)
    least_mw[fleet.stores.units] -= fleet.stores.column("charge_mw")[:, None]
    for t in np.flatnonzero(least_mw.sum(axis=0) > demand_mw + 1e-6):
        names = ", ".join(fleet.units[i].name for i in np.flatnonzero(least_mw[:, t] > 0)[:10])
        raise InfeasibleError(
            f"period {t + 1}: the units that cannot be off ({names}) give at least "
            f"{least_mw[:, t].sum():g} MW, above demand_mw ({demand_mw[t]:g})"
        )


def check_thermal(units: Sequence[tuple[Unit, ErrorFactory]], problem: str) -> None:
    """Reject any unit that is not thermal, or that has `slow_start`."""
    for unit, make_error in units:
        for key in ("kind", "slow_start"):
            if getattr(unit, key) != Unit.model_fields[key].default:
                raise make_error(
                    (key,), f"a {problem} case takes thermal units, with no slow_start"
                )


def _wrong_length(length: int, periods: int) -> str:
    return (
        f"the series has {length} values: give one, or one for each of the case's {periods} periods"
    )
