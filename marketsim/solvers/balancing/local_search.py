"""A window's commitment as a covering problem, for a GA to improve its children cheaply.

At fixed prices each row of a unit has a cost of its own, and only the capacity that demand and
reserve need ties the units together.
"""

import functools
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.balancing.decoding import Window
from marketsim.solvers.formulation.commitment_repair import repair_all

_MOST_PATTERNS = 3000
_PASSES = 2


class Cover(NamedTuple):
    rows: Bools  # by unit, choice and period, cheapest first
    costs: Floats  # infinite where a row breaks the unit's rules
    capacity_mw: Floats  # by unit and period
    needed_mw: Floats
    lack_price: float


def cover_of(
    problem: BalancingProblem, window: Window, unit_price: Floats, lack_price: float
) -> Cover:
    """`unit_price` is what a MW from each unit is worth in each period, per period."""
    fleet, ladders, patterns = problem.fleet, problem.ladders, _patterns(problem.fleet.periods)
    p_min_mw = fleet.limits.p_min_mw[:, None]
    pays = ladders.prices * fleet.period_h < unit_price[..., None]
    best_mw = (
        np.where(pays, ladders.edges_mw[..., 1:], 0).max(axis=-1).clip(p_min_mw, fleet.usable_mw)
    )
    running = (ladders.filled_mw(best_mw) * ladders.prices).sum(axis=-1) * fleet.period_h
    rows = np.repeat(patterns[:, None], len(fleet.units), axis=1)
    repair_all(window.units, window.slots, rows)
    was_on = np.concatenate(
        [np.broadcast_to(fleet.state.on[:, None], rows[..., :1].shape), rows[..., :-1]], -1
    )
    costs = rows * (running - unit_price * best_mw + ~was_on * problem.start_penalty)
    costs = (costs + (was_on & ~rows) * problem.stop_penalty).sum(axis=-1).T
    # Repair turns many patterns into the same row, which need be tried only once.
    order = np.argsort(costs, axis=1, kind="stable")
    rows = np.take_along_axis(rows.swapaxes(0, 1), order[..., None], axis=1)
    costs = np.take_along_axis(costs, order, axis=1)
    costs[:, 1:][(rows[:, 1:] == rows[:, :-1]).all(axis=-1)] = np.inf
    order = np.argsort(costs, axis=1, kind="stable")
    return Cover(
        np.ascontiguousarray(np.take_along_axis(rows, order[..., None], axis=1)),
        np.ascontiguousarray(np.take_along_axis(costs, order, axis=1)),
        np.ascontiguousarray(problem.delivery_factor * fleet.usable_mw),
        problem.demand_mw + problem.reserve_mw,
        float(lack_price),
    )


@functools.cache
def _patterns(periods: int) -> Bools:
    """Every row of a short window. For a long one, those with few switches."""
    patterns: list[Bools] = []
    for switches in range(periods + 1):
        if switches > 1 and len(patterns) + comb(periods, switches) > _MOST_PATTERNS:
            break
        for where in combinations(range(periods), switches):
            patterns.append(np.logical_xor.accumulate(np.isin(np.arange(periods), where)))
    return np.array(patterns)


def kick_and_settle(cover: Cover, on: Bools, rng: np.random.Generator) -> None:
    """In each commitment, one unit takes another cheap row, and the others adapt in turn."""
    members, units = on.shape[:2]
    regret = cover.costs - cover.costs[:, :1]
    chance = 1 / (regret + np.median(regret[:, 1:2].clip(0, 1e9)) + 1e-9).ravel() ** 2
    kicks = rng.choice(len(chance), members, p=chance / chance.sum())
    kicked, choice = np.divmod(kicks, regret.shape[1])
    on[np.arange(members), kicked] = cover.rows[kicked, choice]
    last = np.arange(units) == kicked[:, None]
    _settle(cover, on, np.argsort(rng.random((members, units)) + last, axis=1))


@kernel
def _settle(cover: Cover, on: Bools, orders: Ints) -> None:
    lack_mw = np.empty(len(cover.needed_mw))
    for k in range(len(on)):
        for t in range(len(lack_mw)):
            lack_mw[t] = cover.needed_mw[t]
            for i in range(on.shape[1]):
                lack_mw[t] -= on[k, i, t] * cover.capacity_mw[i, t]
        for _ in range(_PASSES):
            for i in orders[k]:
                _take_best_row(cover, i, on[k, i], lack_mw)


@light_kernel
def _take_best_row(cover: Cover, i: int, row: Bools, lack_mw: Floats) -> None:
    best, least = 0, np.inf
    for choice in range(cover.costs.shape[1]):
        cost = cover.costs[i, choice]
        if cost >= least:
            break
        for t in range(len(row)):
            added_mw = (cover.rows[i, choice, t] - 1.0 * row[t]) * cover.capacity_mw[i, t]
            cost += cover.lack_price * max(lack_mw[t] - added_mw, 0.0)
        if cost < least:
            best, least = choice, cost
    for t in range(len(row)):
        lack_mw[t] -= (cover.rows[i, best, t] - 1.0 * row[t]) * cover.capacity_mw[i, t]
        row[t] = cover.rows[i, best, t]
