"""Reading a price-based unit commitment case."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from marketsim.inputs.case.fleet import MAX_PERIODS, check_minimum_output, count_periods, fleet_of
from marketsim.inputs.case.keys import (
    LossesKeys,
    ProfitCaseKeys,
)
from marketsim.inputs.case.reader import Case, CaseReader, with_reservoirs
from marketsim.inputs.case.series import MAX_ROLLED_PERIODS
from marketsim.inputs.config.document import Keys
from marketsim.inputs.reader import Reader
from marketsim.model.arrays import Floats
from marketsim.model.problems.unit_commitment import Losses, ProfitProblem, ReserveMarket

_MAX_UNROLLED_PERIODS = 336


def profit_case(reader: CaseReader) -> Case:
    """Build the problem of a `problem: profit` case, and decide whether its horizon rolls."""
    case = reader.validate(ProfitCaseKeys, reader.data)
    units = with_reservoirs(reader, case.units, case.reservoirs)
    series: dict[Keys, Any] = {("price",): case.price, ("demand_mw",): case.demand_mw}
    if case.reserve:
        series |= {("reserve", "mw"): case.reserve.mw, ("reserve", "price"): case.reserve.price}
    periods = count_periods(
        reader, series, units, MAX_PERIODS if case.roll is False else MAX_ROLLED_PERIODS
    )
    fleet = fleet_of(units, case.period_h, periods)
    look_ahead_h = None
    if case.roll or (case.roll is None and periods > _MAX_UNROLLED_PERIODS):
        look_ahead_h = 24.0 if case.look_ahead_h is None else case.look_ahead_h
        for unit, make_error in units:
            if unit.slow_start:
                raise make_error(
                    ("slow_start",),
                    "a case with a rolling horizon cannot have slow starts; set roll: false",
                )
            if (store := unit.store) and store.spills and store.value_per_mwh is None:
                raise make_error(
                    (),
                    "with a rolling horizon, give water_value, "
                    "or each day would use all the water it could",
                )
    elif case.look_ahead_h is not None:
        raise reader.document.error(
            ("look_ahead_h",), "this key needs a rolling horizon; set roll: true"
        )

    def by_period(values: Sequence[float]) -> Floats:
        return np.resize(np.array(values, dtype=float), fleet.periods)

    reserve = None
    if market := case.reserve:
        terms = market.call_probability, market.payment
        reserve = ReserveMarket(by_period(market.mw), by_period(market.price), *terms)
    demand_mw = by_period(case.demand_mw) if case.demand_mw else None
    losses = _losses(reader, case.losses, len(units)) if case.losses else None
    if demand_mw is not None and not losses:
        check_minimum_output(fleet, demand_mw)
    return Case(
        ProfitProblem(fleet, by_period(case.price), demand_mw, reserve, losses),
        look_ahead_h=look_ahead_h,
    )


def _losses(reader: Reader, losses: LossesKeys, units: int) -> Losses:
    if {len(losses.b), *map(len, losses.b)} != {units}:
        raise reader.document.error(("losses", "b"), f"{units} units need {units} rows of {units}")
    if len(losses.b0) not in (1, units):
        raise reader.document.error(
            ("losses", "b0"), f"give one value, or one for each of {units} units"
        )
    b = np.array(losses.b, dtype=float)
    if np.linalg.eigvalsh(b + b.T).min() < -1e-6 * np.abs(b).max():
        cause = "some outputs would give negative losses: the matrix must be positive semidefinite"
        raise reader.document.error(("losses", "b"), cause)
    return Losses(b, np.resize(np.array(losses.b0, dtype=float), units), losses.b00, losses.paid_by)
