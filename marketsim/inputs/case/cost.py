"""Reading a least-cost unit commitment case."""

from dataclasses import replace

import numpy as np

from marketsim.inputs.case.fleet import check_minimum_output, count_periods, fleet_of
from marketsim.inputs.case.keys import (
    CostCaseKeys,
)
from marketsim.inputs.case.reader import Case, CaseReader, with_reservoirs
from marketsim.inputs.case.requirements import group_rows, requirements
from marketsim.model.errors import InfeasibleError, suggest
from marketsim.model.problems.unit_commitment import CostProblem


def cost_case(reader: CaseReader) -> Case:
    """Build the problem of a `problem: cost` case, checking that capacity can meet demand."""
    case = reader.validate(CostCaseKeys, reader.data)
    units = with_reservoirs(reader, case.units, case.reservoirs)
    fleet = fleet_of(units, case.period_h, count_periods(reader, requirements(case), units))
    demand_mw, reserve_mw = (
        np.zeros(fleet.periods) + mw for mw in (case.demand_mw, case.reserve_mw)
    )
    check_minimum_output(fleet, demand_mw)
    ramping_mw = fleet.limits.p_min_mw * (fleet.limits.climb + fleet.limits.fall > 0)
    capacity_mw = np.where(fleet.must_off, ramping_mw[:, None], fleet.usable_mw).sum(axis=0)
    for t in np.flatnonzero(capacity_mw < demand_mw + reserve_mw - 1e-6):
        raise InfeasibleError(
            f"period {t + 1}: the units that can run have {capacity_mw[t]:g} MW, "
            "less than demand_mw "
            f"({demand_mw[t]:g}){f' and reserve_mw ({reserve_mw[t]:g})' * bool(reserve_mw[t])}"
        )
    rows = group_rows(case.groups, fleet, reader.document.error)
    problem = CostProblem.firm(fleet, demand_mw, reserve_mw, rows, case.reserve_within_ramp)
    if not (extra_mw := case.shutdown_reserve_mw):
        return Case(problem)
    keys, names = ("shutdown_reserve_mw",), [unit.name for unit in fleet.units]
    if not case.reserve_within_ramp:
        raise reader.document.error(keys, "this key needs reserve_within_ramp")
    for name in (name for name in extra_mw if name not in names):
        raise reader.document.error(keys, f"no unit is named '{name}'; {suggest(name, names)}")
    by_unit_mw = np.array([extra_mw.get(name, 0.0) for name in names])
    return Case(replace(problem, shutdown_reserve_mw=by_unit_mw))
