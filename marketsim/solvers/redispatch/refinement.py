"""Re-dispatch by successive approximation: solve a local problem, run an AC power flow, repeat.

A trust region limits the steps once they begin to oscillate.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.network.flow import PowerFlow
from marketsim.solvers.redispatch.interior_point import most_saving_per_h
from marketsim.solvers.redispatch.local_model import (
    RedispatchMethod,
    local_problem,
    loss_coefficients,
    monitor_branches,
)
from marketsim.solvers.redispatch.operating_point import OperatingPoint, solve_operating_point
from marketsim.solvers.redispatch.sources import Sources

_ROUNDS = 30
_ROUNDS_WITHOUT_TRUST_REGION = 3
_COST_TOLERANCE = 1e-6
# An overload this small is rounding.
OVERLOAD_TOLERANCE_PERCENT = 0.002


class Redispatch(NamedTuple):
    """The best operating point found, a bound on its excess cost, and the convergence history."""

    point: OperatingPoint
    most_saving_per_h: float | None  # no dispatch is cheaper by more than this
    # The sources' cost plus penalties, after each GA generation and each round's AC power flow.
    costs_per_h: list[float]


def redispatch(
    sources: Sources,
    units: int,
    start_mw: Floats,
    demand_mw: float,
    power_flow: PowerFlow,
    method: RedispatchMethod,
    rng: np.random.Generator,
    *,
    row_price: float,
    loading: float = 1.0,
) -> Redispatch:
    """Find the least-cost dispatch that meets demand and losses within the branch ratings.

    Args:
        sources: The generators, followed by the fictitious generators for load reduction.
        units: Number of real generators.
        start_mw: Output by source from which to start.
        demand_mw: System demand.
        power_flow: The power flow solver of the grid.
        method: The method that solves each local problem.
        rng: The method's random generator.
        row_price: The most that is worth paying per MWh to relieve an overloaded branch.
        loading: The share of its rating to which a branch may be loaded.
    """

    def rank(point: OperatingPoint) -> tuple[bool, float]:
        flow = point.flow
        over = (flow.loading_percent - 100 - OVERLOAD_TOLERANCE_PERCENT).clip(0) / 100
        missed_mw = over @ flow.capacity_mva[0] + 10 * (point.short_mw + point.spilled_mw)
        return not flow.converged, sources.cost_per_h(point.mw) + row_price * missed_mw

    point = start = solve_operating_point(sources, units, start_mw, demand_mw, power_flow)
    answers, costs_per_h, loss_b = [], [], loss_coefficients(sources, power_flow.grid)
    monitored: set[int] = set()
    trust_radius_mw, last_move_mw = np.inf, np.zeros(len(sources))
    for round_number in range(_ROUNDS):
        monitor_branches(point.flow, monitored)
        low_mw = np.maximum(sources.low_mw, point.mw - trust_radius_mw)
        nearby = sources.within(low_mw, np.minimum(sources.high_mw, point.mw + trust_radius_mw))
        problem = local_problem(nearby, units, point, loss_b, monitored, loading, row_price)
        mw = np.asarray(method.solve(problem, rng))
        last = point
        point = solve_operating_point(
            sources, units, mw, demand_mw, power_flow, last.flow, covers_losses=True
        )
        answers.append(point)
        (_, cost), (_, last_cost) = rank(point), rank(last)
        costs_per_h += [*problem._costs_per_h, float(cost)]
        if abs(cost - last_cost) <= _COST_TOLERANCE * max(abs(cost), 1.0):
            break
        # The branch limits are linearised, so steps can overshoot. Shorter steps converge.
        move_mw = point.mw - last.mw
        oscillates = move_mw @ last_move_mw < 0 and round_number >= _ROUNDS_WITHOUT_TRUST_REGION
        trust_radius_mw = np.abs(move_mw).max() / 2 if oscillates else 1.2 * trust_radius_mw
        last_move_mw = move_mw
    # The starting point is not the method's work, so it is used only if no answer has an AC flow.
    best = min(answers, key=rank)
    best = start if start.flow.converged and not best.flow.converged else best
    tangent = local_problem(sources, units, best, loss_b, monitored, loading, row_price)
    return Redispatch(best, most_saving_per_h(tangent), costs_per_h)
