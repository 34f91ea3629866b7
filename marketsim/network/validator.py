"""Checks a re-dispatch against a fresh AC power flow, and computes its cost.

No solver shares this code.
"""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.problems.redispatch import RedispatchProblem
from marketsim.model.problems.solution import Schedule
from marketsim.model.validation.unit_constraints import TOLERANCE_MW
from marketsim.model.validation.validator import production_cost, unit_schedules
from marketsim.network.flow import PowerFlow
from marketsim.network.grid import Grid

_LOADING_LIMIT_PERCENT = 100.005


@dataclass(frozen=True)
class LevelDispatch:
    """The validated re-dispatch at one level of demand: outputs, losses, costs and violations."""

    demand_mw: float
    output_mw: Floats
    unserved_mw: float
    losses_mw: float
    unit_costs: Floats
    cost: float
    violations: list[str]


def validate_level(
    problem: RedispatchProblem,
    grid: Grid,
    demand_mw: float,
    output_mw: Floats,
    uncovered_mw: Floats,
) -> LevelDispatch:
    """Check the units' limits, the power balance and branch ratings at one level of demand.

    `output_mw` is by unit, and `uncovered_mw` is the load shed at each bus.
    """
    fleet = problem.fleet
    schedule = Schedule(~fleet.out, output_mw[:, None], np.zeros(fleet.out.shape))
    units = list(unit_schedules(fleet, schedule))
    violations = [f"{own.unit.name} {cause}" for own in units for _, cause in own.violations()]

    share = grid.load_share.real
    shed = np.divide(uncovered_mw, share, out=np.zeros(len(share)), where=share > 0)
    injection_mva = -(demand_mw - shed) * grid.load_share
    np.add.at(injection_mva, grid.positions_of(fleet.units), output_mw)
    flow = PowerFlow(grid).solve(injection_mva)
    short_mw = flow.losses_mw - injection_mva.real.sum()
    if not flow.converged:
        violations.append("the AC flow does not converge")
    if abs(short_mw) > TOLERANCE_MW:
        side = "short of" if short_mw > 0 else "above"
        violations.append(f"within the units' limits, output is {abs(short_mw):g} MW {side} demand")
    for branch in np.flatnonzero(flow.loading_percent > _LOADING_LIMIT_PERCENT):
        loading = flow.loading_percent[branch]
        violations.append(f"branch {grid.branch_names[branch]} is loaded to {loading:.2f}%")

    uncovered_per_h = 0.0
    for step_mw, price in problem.uncovered_load:
        taken_mw = np.minimum(shed, step_mw)
        uncovered_per_h, shed = uncovered_per_h + price * (taken_mw @ share), shed - taken_mw
    if shed @ share > TOLERANCE_MW:
        violations.append("more load is shed than the steps of uncovered_load allow")
    unit_costs = production_cost(units)[:, 0]
    cost = float(unit_costs.sum() + uncovered_per_h * fleet.period_h)
    unserved_mw = float(uncovered_mw.sum())
    return LevelDispatch(
        demand_mw, output_mw, unserved_mw, flow.losses_mw, unit_costs, cost, violations
    )
