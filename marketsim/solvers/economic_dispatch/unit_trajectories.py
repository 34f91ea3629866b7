"""Each unit's own best path along its row, remembered from one commitment to the next."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Records
from marketsim.solvers.backends.kernel import inner_kernel, light_kernel
from marketsim.solvers.economic_dispatch.cost_curves import flattest_slope
from marketsim.solvers.economic_dispatch.price_signals import Guide
from marketsim.solvers.economic_dispatch.single_unit import best_output, ceiling_mw
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, record_type
from marketsim.solvers.formulation.commitment_repair import switching_cost, transition_mw

# `pull` is what a MW now is worth to later periods, because of ramps.
# While a unit is off, its floor and ceiling are both the output of its climb or fall.
POINT = record_type("output_mw pull floor_mw ceiling_mw", flags="on")


class Paths(NamedTuple):
    points: Records  # by unit and period
    switching_cost: Floats  # by unit; NaN until its path is known


def unknown_paths(portfolio: CommitmentArrays) -> Paths:
    return Paths(np.zeros(portfolio.slots.shape, POINT), np.full(len(portfolio.units), np.nan))


@inner_kernel
def update_paths(portfolio: CommitmentArrays, guide: Guide, on: Bools, paths: Paths) -> None:
    """Commitments in a search share most rows, so only those that changed are traced."""
    points = paths.points
    for i in range(on.shape[0]):
        known = not np.isnan(paths.switching_cost[i])
        for t in range(on.shape[1]):
            known &= on[i, t] == points[i, t].on
        if not known:
            paths.switching_cost[i] = switching_cost(portfolio.units[i], portfolio.slots[i], on[i])
            _trace_range(portfolio, i, on[i], points[i])
            _trace_path(portfolio, guide, i, on[i], points[i])


@light_kernel
def _trace_range(portfolio: CommitmentArrays, i: int, row: Bools, points: Records) -> None:
    """The least output that the unit can have, and the most that it can reach and still stop."""
    unit, slots, periods = portfolio.units[i], portfolio.slots[i], len(row)
    first_run = True
    for t in range(periods):
        first_run &= row[t]
        points[t].on = row[t]
        points[t].floor_mw = max(slots[t].floor_mw * first_run, unit.p_min_mw * row[t])
    next_mw = np.nan
    for t in range(periods - 1, -1, -1):
        continues = t + 1 < periods and row[t + 1]
        next_mw = points[t].ceiling_mw = ceiling_mw(unit, slots, t, continues, next_mw)
    was_on, before_mw = unit.initial_on, unit.initial_mw
    for t in range(periods):
        reach_mw = before_mw + unit.ramp_up_mw if was_on else unit.startup_mw
        points[t].ceiling_mw = min(points[t].ceiling_mw, reach_mw) * row[t]
        was_on, before_mw = row[t], points[t].ceiling_mw
        if not row[t]:
            points[t].floor_mw = points[t].ceiling_mw = transition_mw(unit, slots, row, t)


@inner_kernel
def _trace_path(
    portfolio: CommitmentArrays, guide: Guide, i: int, row: Bools, points: Records
) -> None:
    unit, output_mw = portfolio.units[i], np.empty(len(row))
    best_output(unit, portfolio.slots[i], guide.stages[i], guide.counts[i], row, output_mw)
    was_on, before_mw = unit.initial_on, unit.initial_mw
    for t in range(len(row)):
        mw = points[t].output_mw = output_mw[t]
        pull = flattest_slope(guide.stages[i, t], guide.counts[i, t], mw) if row[t] else 0.0
        # Where the past holds the unit back, the sweep's own bounds do the same.
        held_up = pull > 0 and was_on and mw <= before_mw - unit.ramp_down_mw + 1e-7
        held_down = pull < 0 and was_on and mw >= before_mw + unit.ramp_up_mw - 1e-7
        points[t].pull = 0.0 if held_up or held_down else pull
        was_on, before_mw = row[t], mw
