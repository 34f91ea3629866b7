"""A fast local search that improves the commitments of the balancing GA's offspring.

At fixed prices, each on/off sequence of a unit has a cost that does not depend on other units. The
units are then coupled only by the capacity that demand and reserve require, and a shortfall of
capacity is penalised.
"""

import functools
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.balancing.decoding import WindowArrays
from marketsim.solvers.balancing.window_program import least_capacity_mw
from marketsim.solvers.formulation.commitment_repair import repair_all

_MAX_PATTERNS = 3000
_PASSES = 2


class Candidates(NamedTuple):
    """Each unit's candidate on/off sequences with their costs, and the capacity required."""

    sequences: Bools  # by unit, candidate and period, cheapest first
    costs: Floats  # by unit and candidate; infinite for a duplicate
    capacity_mw: Floats  # by unit and period
    needed_mw: Floats
    shortfall_price: float


def candidates_of(
    problem: BalancingProblem, window: WindowArrays, unit_price: Floats, shortfall_price: float
) -> Candidates:
    """List each unit's feasible on/off sequences, in order of cost net of the value of output.

    `unit_price` is the value of a MW for one period, by unit and period.
    """
    fleet, ladders, patterns = problem.fleet, problem.ladders, _patterns(problem.fleet.periods)
    p_min_mw = fleet.limits.p_min_mw[:, None]
    in_merit = ladders.prices * fleet.period_h < unit_price[..., None]
    best_mw = (
        np.where(in_merit, ladders.edges_mw[..., 1:], 0)
        .max(axis=-1)
        .clip(p_min_mw, fleet.usable_mw)
    )
    running = (ladders.filled_mw(best_mw) * ladders.prices).sum(axis=-1) * fleet.period_h
    sequences = np.repeat(patterns[:, None], len(fleet.units), axis=1)
    repair_all(window.units, window.slots, sequences)
    was_on = np.concatenate(
        [np.broadcast_to(fleet.state.on[:, None], sequences[..., :1].shape), sequences[..., :-1]],
        -1,
    )
    costs = sequences * (running - unit_price * best_mw + ~was_on * problem.start_penalty)
    costs = (costs + (was_on & ~sequences) * problem.stop_penalty).sum(axis=-1).T
    # Repair turns many patterns into the same sequence, which needs to be tried only once.
    order = np.argsort(costs, axis=1, kind="stable")
    sequences = np.take_along_axis(sequences.swapaxes(0, 1), order[..., None], axis=1)
    costs = np.take_along_axis(costs, order, axis=1)
    costs[:, 1:][(sequences[:, 1:] == sequences[:, :-1]).all(axis=-1)] = np.inf
    order = np.argsort(costs, axis=1, kind="stable")
    return Candidates(
        np.ascontiguousarray(np.take_along_axis(sequences, order[..., None], axis=1)),
        np.ascontiguousarray(np.take_along_axis(costs, order, axis=1)),
        np.ascontiguousarray(problem.delivery_factor * fleet.usable_mw),
        least_capacity_mw(problem),
        float(shortfall_price),
    )


@functools.cache
def _patterns(periods: int) -> Bools:
    """Every on/off sequence of a short window, or those with few switches for a long window."""
    patterns: list[Bools] = []
    for switches in range(periods + 1):
        if switches > 1 and len(patterns) + comb(periods, switches) > _MAX_PATTERNS:
            break
        for where in combinations(range(periods), switches):
            patterns.append(np.logical_xor.accumulate(np.isin(np.arange(periods), where)))
    return np.array(patterns)


def perturb_and_improve(candidates: Candidates, on: Bools, rng: np.random.Generator) -> None:
    """Perturb and then improve each commitment in `on`, in place.

    One unit takes a random sequence, with cheap ones more likely. Then each unit in turn takes its
    best sequence given the others, and the perturbed unit goes last.
    """
    members, units = on.shape[:2]
    regret = candidates.costs - candidates.costs[:, :1]
    chance = 1 / (regret + np.median(regret[:, 1:2].clip(0, 1e9)) + 1e-9).ravel() ** 2
    draws = rng.choice(len(chance), members, p=chance / chance.sum())
    perturbed, choice = np.divmod(draws, regret.shape[1])
    on[np.arange(members), perturbed] = candidates.sequences[perturbed, choice]
    last = np.arange(units) == perturbed[:, None]
    _improve(candidates, on, np.argsort(rng.random((members, units)) + last, axis=1))


@kernel
def _improve(candidates: Candidates, on: Bools, orders: Ints) -> None:
    shortfall_mw = np.empty(len(candidates.needed_mw))
    for k in range(len(on)):
        for t in range(len(shortfall_mw)):
            shortfall_mw[t] = candidates.needed_mw[t]
            for i in range(on.shape[1]):
                shortfall_mw[t] -= on[k, i, t] * candidates.capacity_mw[i, t]
        for _ in range(_PASSES):
            for i in orders[k]:
                _take_best_sequence(candidates, i, on[k, i], shortfall_mw)


@light_kernel
def _take_best_sequence(
    candidates: Candidates, i: int, sequence: Bools, shortfall_mw: Floats
) -> None:
    best, least = 0, np.inf
    for choice in range(candidates.costs.shape[1]):
        cost = candidates.costs[i, choice]
        if cost >= least:
            break
        for t in range(len(sequence)):
            added_mw = (
                candidates.sequences[i, choice, t] - 1.0 * sequence[t]
            ) * candidates.capacity_mw[i, t]
            cost += candidates.shortfall_price * max(shortfall_mw[t] - added_mw, 0.0)
        if cost < least:
            best, least = choice, cost
    for t in range(len(sequence)):
        shortfall_mw[t] -= (
            candidates.sequences[i, best, t] - 1.0 * sequence[t]
        ) * candidates.capacity_mw[i, t]
        sequence[t] = candidates.sequences[i, best, t]
