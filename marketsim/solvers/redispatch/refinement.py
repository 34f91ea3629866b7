"""Re-dispatch on a grid: solve a local problem, check it against the AC flow, and repeat."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.network.flow import PowerFlow
from marketsim.solvers.redispatch.interior_point import most_saving_per_h
from marketsim.solvers.redispatch.local_model import RedispatchMethod, local_problem, watch
from marketsim.solvers.redispatch.operating_point import OperatingPoint, settle
from marketsim.solvers.redispatch.sources import Sources

_ROUNDS = 30
_FREE_ROUNDS = 3
_SETTLED_SHARE = 1e-6
# An overload this small is rounding.
OVERLOAD_TOLERANCE_PERCENT = 0.002


class Redispatch(NamedTuple):
    point: OperatingPoint
    most_saving_per_h: float | None  # no dispatch is cheaper by more than this
    # After each generation of a GA, and each round's AC flow: the sources' cost, and penalties.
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
    """`row_price` is the most worth paying to take a MW off a branch loaded beyond `loading`."""

    def merit(point: OperatingPoint) -> tuple[bool, float]:
        flow = point.flow
        over = (flow.loading_percent - 100 - OVERLOAD_TOLERANCE_PERCENT).clip(0) / 100
        missed_mw = over @ flow.capacity_mva[0] + 10 * (point.short_mw + point.spilled_mw)
        return not flow.converged, sources.cost_per_h(point.mw) + row_price * missed_mw

    point = start = settle(sources, units, start_mw, demand_mw, power_flow)
    answers, costs_per_h = [], []
    watched: set[int] = set()
    reach_mw, last_move_mw = np.inf, np.zeros(len(sources))
    for round_number in range(_ROUNDS):
        watch(point.flow, watched)
        low_mw = np.maximum(sources.low_mw, point.mw - reach_mw)
        nearby = sources.within(low_mw, np.minimum(sources.high_mw, point.mw + reach_mw))
        problem = local_problem(nearby, units, point, power_flow, watched, loading, row_price)
        mw = np.asarray(method.solve(problem, rng))
        last, point = point, settle(sources, units, mw, demand_mw, power_flow)
        answers.append(point)
        (_, cost), (_, last_cost) = merit(point), merit(last)
        costs_per_h += [*problem._costs_per_h, float(cost)]
        if abs(cost - last_cost) <= _SETTLED_SHARE * max(abs(cost), 1.0):
            break
        # The rows leave out their own curvature, so steps can overshoot. Shorter ones settle.
        move_mw = point.mw - last.mw
        turned_back = move_mw @ last_move_mw < 0 and round_number >= _FREE_ROUNDS
        reach_mw = np.abs(move_mw).max() / 2 if turned_back else 1.2 * reach_mw
        last_move_mw = move_mw
    # The start is no answer of the method's, so it stands only if none of those has an AC flow.
    best = min(answers, key=merit)
    best = start if start.flow.converged and not best.flow.converged else best
    tangent = local_problem(sources, units, best, power_flow, watched, loading, row_price)
    return Redispatch(best, most_saving_per_h(tangent), costs_per_h)
