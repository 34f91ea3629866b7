"""Solves a re-dispatch case: each level of demand, and the alternatives that hold one unit."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.redispatch import RedispatchProblem
from marketsim.model.problems.solution import Iteration, Schedule, Solution
from marketsim.model.units.fleet import Fleet
from marketsim.network.flow import PowerFlow
from marketsim.network.grid import Grid
from marketsim.network.validator import LevelDispatch, validate_level
from marketsim.solvers.redispatch.local_model import RedispatchMethod
from marketsim.solvers.redispatch.refinement import Redispatch, redispatch
from marketsim.solvers.redispatch.sources import Sources, at_buses, load_buses


@dataclass(frozen=True)
class Levels:
    """The result of a re-dispatch case, by level of demand."""

    levels: list[LevelDispatch]
    solves: list[Solution]  # the bound and convergence history of each level
    alternatives: dict[str, list[LevelDispatch | None]]  # by held unit; None where infeasible


def solve_levels(
    problem: RedispatchProblem, grid: Grid, method: RedispatchMethod, rng: np.random.Generator
) -> Levels:
    """Re-dispatch from the initial output to each level of demand, and validate each result.

    Raises:
        InfeasibleError: No feasible dispatch was found for a level.
    """
    fleet, power_flow = problem.fleet, PowerFlow(grid)
    buses = grid.positions_of(fleet.units)
    units = Sources.on_costs(fleet.units, at_buses(grid, buses))
    initial_mw = fleet.state.output_mw

    def solve(demand_mw: float, held: int | None) -> tuple[LevelDispatch, Redispatch]:
        low_mw, high_mw = fleet.first_range_mw()
        if held is not None:
            low_mw[held] = high_mw[held] = min(initial_mw[held], high_mw[held])
        sources = units.within(low_mw, high_mw)
        uncovered_mw = np.zeros(len(grid.bus_numbers))
        if len(problem.uncovered_load):
            sources += Sources.uncovered_by_bus(problem.uncovered_load, grid, demand_mw)
        start_mw = np.append(initial_mw, np.zeros(len(sources) - len(units)))
        dearest = np.abs(sources.prices + sources.slopes * np.diff(sources.edges_mw)).max()
        row_price = 200 * (dearest + 1)
        result = redispatch(
            sources, len(units), start_mw, demand_mw, power_flow, method, rng, row_price=row_price
        )
        output_mw, shed_mw = np.split(result.point.mw, [len(units)])
        if len(problem.uncovered_load):
            uncovered_mw[load_buses(grid)] = shed_mw
        return validate_level(problem, grid, demand_mw, output_mw, uncovered_mw), result

    solved = [solve(demand_mw, None) for demand_mw in problem.demand_mw]
    for number, (level, _) in enumerate(solved, start=1):
        if level.violations:
            raise InfeasibleError(
                f"no schedule that keeps every rule was found; the best fails in period {number} "
                f"(demand_mw {level.demand_mw:g}): {level.violations[0]}"
            )
    alternatives = {}
    for held, unit in enumerate(fleet.units if problem.alternatives else ()):
        tried = (solve(demand_mw, held)[0] for demand_mw in problem.demand_mw)
        alternatives[unit.name] = [None if level.violations else level for level in tried]
    return Levels(
        [level for level, _ in solved],
        [_solution(fleet, level, result) for level, result in solved],
        alternatives,
    )


def _solution(fleet: Fleet, level: LevelDispatch, result: Redispatch) -> Solution:
    """Build a level's solution. Only its last iteration, at the validator's cost, has a bound."""
    output_mw, saving_per_h = level.output_mw[:, None], result.most_saving_per_h
    bound = None if saving_per_h is None else level.cost - saving_per_h * fleet.period_h
    running = compress(fleet.units, ~fleet.out[:, 0])
    least_per_h = sum(unit.cost_per_h(unit.lowest_mw) for unit in running)
    steps = [Iteration((least_per_h + c) * fleet.period_h, None) for c in result.costs_per_h]
    schedule = Schedule(~fleet.out, output_mw, 0 * output_mw)
    return Solution(schedule, level.cost, bound, (*steps, Iteration(level.cost, bound)))
