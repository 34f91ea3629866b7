"""Conversion of IEEE PES Power Grid Lib (pglib-uc) instances to least-cost cases."""

import warnings
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from marketsim.inputs.config.document import Document, Keys
from marketsim.inputs.config.validation import validated
from marketsim.inputs.importers.cost_curves import cost_points
from marketsim.model.errors import InputWarning
from marketsim.model.schema import Count, NonNegative, Number, Positive, Schema


class _Record(Schema):
    model_config = ConfigDict(extra="allow")


class _Start(_Record):
    lag: NonNegative
    cost: NonNegative


class _Point(_Record):
    mw: NonNegative
    cost: Number


class _Thermal(_Record):
    must_run: bool
    power_output_minimum: NonNegative
    power_output_maximum: Positive
    power_output_t0: NonNegative
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: NonNegative
    ramp_shutdown_limit: NonNegative
    time_up_minimum: NonNegative
    time_down_minimum: NonNegative
    unit_on_t0: bool
    time_up_t0: NonNegative
    time_down_t0: NonNegative
    startup: Annotated[list[_Start], Field(min_length=1)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(_Record):
    power_output_minimum: Annotated[list[NonNegative], Field(min_length=1)]
    power_output_maximum: Annotated[list[NonNegative], Field(min_length=1)]


class _Instance(_Record):
    time_periods: Count
    demand: list[NonNegative]
    reserves: list[NonNegative]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def is_instance(document: Document) -> bool:
    """Whether a document is a pglib-uc instance."""
    return "thermal_generators" in document.data


def as_case(document: Document) -> Document:
    """Convert a pglib-uc instance to the document of a `problem: cost` case."""
    instance = validated(_Instance, document.data, document.error)
    series: dict[Keys, list[float]] = {("demand",): instance.demand}
    series["reserves",] = instance.reserves
    for name, unit in instance.renewable_generators.items():
        for key in _Renewable.model_fields:
            series["renewable_generators", name, key] = getattr(unit, key)
    for keys, values in series.items():
        if len(values) != instance.time_periods:
            cause = f"{len(values)} values are given, but time_periods is {instance.time_periods}"
            raise document.error(keys, cause)
    _warn_of_omissions(instance, document)
    renewables = instance.renewable_generators.items()
    case = {
        "problem": "cost",
        "period_h": 1,
        "demand_mw": instance.demand,
        "reserve_mw": instance.reserves,
        "reserve_within_ramp": True,
        # The ramp-down limit holds only output before a stop, and not the reserve above it.
        "shutdown_reserve_mw": {
            name: extra_mw
            for name, unit in instance.thermal_generators.items()
            if (extra_mw := unit.ramp_shutdown_limit - _shutdown_limit_mw(unit)) > 0
        },
        "units": [
            *(_thermal(name, unit) for name, unit in instance.thermal_generators.items()),
            *(_renewable(name, unit) for name, unit in renewables),
        ],
        "groups": [
            {"units": [name], "min_mw": unit.power_output_minimum}
            for name, unit in renewables
            if any(unit.power_output_minimum)
        ],
    }
    return Document.of(case, document.label)


def _warn_of_omissions(instance: _Instance, document: Document) -> None:
    thermals = instance.thermal_generators
    records: list[_Record] = [instance, *instance.renewable_generators.values()]
    for unit in thermals.values():
        records += [unit, *unit.startup, *unit.piecewise_production]
    unknown = {key for record in records for key in record.model_extra or ()} - {"name"}
    # pglib-uc charges the coldest start for a time off that no category covers.
    uncovered = [
        name
        for name, unit in thermals.items()
        if len(unit.startup) > 1 and unit.startup[0].lag > max(unit.time_down_minimum, 1)
    ]
    for cause, names in (
        ("these keys are no part of pglib-uc's model, and are left out", sorted(unknown)),
        ("a start before the first lag costs the hottest start, and not the coldest", uncovered),
    ):
        if names:
            message = f"{document.label}: {cause}: {', '.join(names)}"
            warnings.warn(message, InputWarning, stacklevel=1)


def _shutdown_limit_mw(unit: _Thermal) -> float:
    return min(unit.ramp_shutdown_limit, unit.power_output_minimum + unit.ramp_down_limit)


def _thermal(name: str, unit: _Thermal) -> dict[str, Any]:
    low_mw, high_mw = unit.power_output_minimum, unit.power_output_maximum
    points = [[point.mw, point.cost] for point in unit.piecewise_production]
    # Some curves end a rounding error short of the limits.
    for end, mw in ((0, low_mw), (-1, high_mw)):
        points[end][0] = mw if abs(points[end][0] - mw) < 1e-6 else points[end][0]
    # Zero means that the unit has just started or stopped. initial_h needs a sign, so avoid zero.
    hours = max(unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0, 1e-10)
    return {
        "name": name,
        "p_min_mw": low_mw,
        "p_max_mw": high_mw,
        "cost_points": cost_points(points, points[0][0], points[-1][0]),
        "min_up_h": unit.time_up_minimum,
        "min_down_h": unit.time_down_minimum,
        "ramp_up_mw_per_h": unit.ramp_up_limit,
        "ramp_down_mw_per_h": unit.ramp_down_limit,
        # pglib-uc also applies ramp limits at start-up and shut-down, measured from minimum output.
        "startup_limit_mw": min(unit.ramp_startup_limit, low_mw + unit.ramp_up_limit),
        "shutdown_limit_mw": _shutdown_limit_mw(unit),
        "start_cost_steps": [[start.lag, start.cost] for start in unit.startup],
        "initial_h": hours if unit.unit_on_t0 else -hours,
        "initial_mw": unit.power_output_t0 * unit.unit_on_t0,
        "must_run": unit.must_run,
    }


def _renewable(name: str, unit: _Renewable) -> dict[str, Any]:
    """Return a renewable as wind: pglib-uc gives no kind, and a case treats solar alike."""
    mw = unit.power_output_maximum
    return {"name": name, "kind": "wind", "p_max_mw": max(mw) or 1, "available_mw": mw}
