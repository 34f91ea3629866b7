"""A fast local search that improves the commitments of the balancing GA's offspring.

At fixed prices, each on/off sequence of a unit has a cost that does not depend on other units. The
units are then coupled only by the capacity that demand, reserve and each congested line require,
and a shortfall of capacity is penalised.
"""

import functools
from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.balancing.decoding import WindowArrays
from marketsim.solvers.formulation.commitment_repair import repair_all

_MAX_PATTERNS = 3000
_PASSES = 2
_BINDING_MW = 1e-3


class Candidates(NamedTuple):
    """Each unit's candidate on/off sequences with their costs, and the capacity required."""

    sequences: Bools  # by unit, candidate and period, cheapest first
    costs: Floats  # by unit and candidate; infinite for a duplicate
    capacity_mw: Floats  # by unit, requirement and period
    needed_mw: Floats  # by requirement and period
    shortfall_price: float


def candidates_of(
    problem: BalancingProblem,
    window: WindowArrays,
    unit_price: Floats,
    relaxed_mw: Floats,
    shortfall_price: float,
) -> Candidates:
    """List each unit's feasible on/off sequences, in order of cost net of the value of output.

    `unit_price` is the value of a MW for one period, by unit and period, and `relaxed_mw` is the
    output in the linear relaxation.
    """
    fleet, ladders, patterns = problem.fleet, problem.ladders, _patterns(problem.fleet.periods)
    p_min_mw = fleet.lowest_mw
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
    capacity_mw, needed_mw = zip(*_requirements(problem, relaxed_mw), strict=True)
    return Candidates(
        np.ascontiguousarray(np.take_along_axis(sequences, order[..., None], axis=1)),
        np.ascontiguousarray(np.take_along_axis(costs, order, axis=1)),
        np.ascontiguousarray(np.stack(capacity_mw, axis=1)),
        np.array(needed_mw),
        float(shortfall_price),
    )


def _requirements(problem: BalancingProblem, relaxed_mw: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield what each unit gives to a requirement while on, and what all must give, by period."""
    fleet, rows, factor = problem.fleet, problem.rows, problem.delivery_factor
    capacity_mw, standing_mw = factor * fleet.usable_mw, factor * problem.standing_mw
    yield capacity_mw - standing_mw, problem.demand_mw + problem.reserve_mw - standing_mw.sum(0)
    if standing_mw.any():
        yield capacity_mw, problem.demand_mw
    for sign, limits_mw in ((1, rows.max_mw), (-1, -rows.min_mw)):
        for weight, limit_mw in zip(sign * rows.weights.swapaxes(0, 1), limits_mw, strict=True):
            if ((weight * relaxed_mw).sum(axis=0) < limit_mw - _BINDING_MW).all():
                continue
            # A unit relieves the line by displacing the running unit that loads it most.
            worst = np.where(relaxed_mw > _BINDING_MW, weight / factor, 0).max(axis=0)
            relief = worst * factor - weight
            best_mw = np.where(relief > 0, fleet.usable_mw, fleet.limits.p_min_mw[:, None])
            yield relief * best_mw, worst * problem.demand_mw - limit_mw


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
    best sequence given the others, and the perturbed unit goes last. In half of the commitments
    it keeps its random sequence, since fixed prices can misjudge a start.
    """
    members, units = on.shape[:2]
    regret = candidates.costs - candidates.costs[:, :1]
    chance = 1 / (regret + np.median(regret[:, 1:2].clip(0, 1e9)) + 1e-9).ravel() ** 2
    draws = rng.choice(len(chance), members, p=chance / chance.sum())
    perturbed, choice = np.divmod(draws, regret.shape[1])
    on[np.arange(members), perturbed] = candidates.sequences[perturbed, choice]
    last = np.arange(units) == perturbed[:, None]
    orders, half = np.argsort(rng.random((members, units)) + last, axis=1), members // 2
    _improve(candidates, on[:half], orders[:half])
    _improve(candidates, on[half:], np.ascontiguousarray(orders[half:, :-1]))


@kernel
def _improve(candidates: Candidates, on: Bools, orders: Ints) -> None:
    requirements, periods = candidates.needed_mw.shape
    shortfall_mw = np.empty((requirements, periods))
    for k in range(len(on)):
        for r in range(requirements):
            for t in range(periods):
                shortfall_mw[r, t] = candidates.needed_mw[r, t]
                for i in range(on.shape[1]):
                    shortfall_mw[r, t] -= on[k, i, t] * candidates.capacity_mw[i, r, t]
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
            change = candidates.sequences[i, choice, t] - 1.0 * sequence[t]
            for r in range(len(shortfall_mw)):
                left_mw = shortfall_mw[r, t] - change * candidates.capacity_mw[i, r, t]
                cost += candidates.shortfall_price * max(left_mw, 0.0)
        if cost < least:
            best, least = choice, cost
    for t in range(len(sequence)):
        change = candidates.sequences[i, best, t] - 1.0 * sequence[t]
        for r in range(len(shortfall_mw)):
            shortfall_mw[r, t] -= change * candidates.capacity_mw[i, r, t]
        sequence[t] = candidates.sequences[i, best, t]
