"""Hill climbing from the best commitments of a search, on a fixed budget of dispatches."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.solvers.economic_dispatch.price_signals import Guide, row_profits
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, leaves_few_choices
from marketsim.solvers.formulation.commitment_repair import neighbours, repair
from marketsim.solvers.unit_commitment.candidate_pool import CLOSED_GAP, CandidatePool
from marketsim.solvers.unit_commitment.evaluator import Evaluator, Moves

_SINGLES = 300
_PAIRED_ROWS = 150
_PAIRS = 600
_STARTS = 3
_FINALISTS = 5
_ROUNDS = 3
# An exact dispatch takes about as long as this many fast ones.
_FAST_TO_EXACT = 200
_CLOSE_ENOUGH = 5e-4


class _Rows(NamedTuple):
    units: Ints
    rows: Bools
    gain: Floats  # over the unit's present row, at the guide's prices


def refine(
    finalists: CandidatePool, evaluator: Evaluator, pool: Bools, budget: int, runners_up: int = 0
) -> None:
    """Climb from the evaluator's best, then again under the prices of each exact dispatch."""
    finalists.admit_best(evaluator, 1)
    first = finalists.best
    misjudged = first.value - evaluator.score(first.schedule.on[None])[0][0]
    is_brief = leaves_few_choices(finalists.portfolio, finalists.gap)
    starts = evaluator.best(1 if is_brief else _STARTS)
    for _ in range(_ROUNDS):
        value_before = finalists.value
        if finalists.gap <= CLOSED_GAP:
            break
        for on in starts:
            budget -= climb(evaluator, on, pool, budget, evaluator.guide)
        finalists.admit_best(evaluator, len(starts) if is_brief else _FINALISTS)
        has_stalled = len(starts) == 1 and finalists.value <= value_before
        if (centred := finalists.recentre()) is None or budget <= 0 or has_stalled:
            break
        finalists.admit_best(evaluator, runners_up + 1, as_runners_up=True)
        evaluator, starts = centred, finalists.best.schedule.on[None].copy()
    finalists.admit_best(evaluator, runners_up + 1, as_runners_up=True)
    if len(finalists.problem.fleet.stores) or misjudged > _CLOSE_ENOUGH * abs(first.value):
        climb_exactly(finalists, pool, evaluator.guide, max(budget, 0) // _FAST_TO_EXACT)


def climb_exactly(finalists: CandidatePool, pool: Bools, ranking: Guide, budget: int) -> None:
    """Where stores, rows or ramps make estimates rough, they only order the exact dispatches."""
    while (
        budget > 0
        and finalists.gap > _CLOSE_ENOUGH
        and (evaluator := finalists.recentre()) is not None
    ):
        before, on = finalists.best.rank, finalists.best.schedule.on
        choices = _choices(
            [_other_rows(evaluator.portfolio, ranking, i, on, pool) for i in range(len(on))]
        )
        moves = [*np.arange(len(choices.units))[:, None], *_pairs(choices, on)]
        trials = np.repeat(on[None], len(moves) + 1, axis=0)
        for trial, move in zip(trials, moves, strict=False):
            trial[choices.units[move]] = choices.rows[move]
        repair(finalists.portfolio, trials)
        value, missed_mw = evaluator.score(trials)
        for k in np.lexsort((-value, missed_mw)):
            if budget > 0 and missed_mw[k] == 0 and trials[k] not in finalists:
                budget -= 1
                if (
                    finalists.value_of(trials[k], evaluator) > before[-1] + 1e-6
                    and finalists.best.rank > before
                ):
                    break
        else:
            return


def _choices(by_unit: list[_Rows], slack: float = np.inf) -> _Rows:
    """A row that loses much at the guide's prices cannot win it back in the dispatch."""
    units, rows, gain = map(np.concatenate, zip(*by_unit, strict=True))
    order = np.argsort(-gain, kind="stable")[:_SINGLES]
    order = order[gain[order] + gain.max(initial=0) > -slack]
    return _Rows(units[order], rows[order], gain[order])


def climb(evaluator: Evaluator, on: Bools, pool: Bools, budget: int, ranking: Guide) -> int:
    """Improve `on` in place, one unit at a time and then two. Returns the dispatches spent.

    Changes are tried in the order of their gain at the prices of `ranking`.
    """
    known: dict[tuple[int, bytes], _Rows] = {}
    spent, in_pairs = 0, False
    while spent < budget:
        keys = [(i, row.tobytes()) for i, row in enumerate(on)]
        known |= {
            key: _other_rows(evaluator.portfolio, ranking, key[0], on, pool)
            for key in keys
            if key not in known
        }
        slack = _slack(evaluator, on) if ranking is evaluator.guide else np.inf
        choices = _choices([known[key] for key in keys], slack)
        moves = _pairs(choices, on) if in_pairs else np.arange(len(choices.units))[:, None]
        moves = moves[choices.gain[moves].sum(axis=1) > -slack]
        moves = np.ascontiguousarray(moves[: budget - spent])
        spent += len(moves) + 1
        improved = evaluator.improve(on, Moves(choices.units, choices.rows, moves))
        if in_pairs and not improved:
            break
        in_pairs = not improved
    return spent


def _slack(evaluator: Evaluator, on: Bools) -> float:
    """A change that loses more than this at the guide's prices cannot be a gain."""
    (value,), (excess_mw,) = evaluator.score(on[None])
    return np.inf if excess_mw else evaluator.bound_on(on) - value


def _other_rows(portfolio: CommitmentArrays, guide: Guide, i: int, on: Bools, pool: Bools) -> _Rows:
    near = neighbours(portfolio.units[i], portfolio.slots[i], on[i])
    rows = np.concatenate([on[i : i + 1], near, pool[:, i]])
    as_bytes = rows.view(np.dtype((np.void, rows.shape[1]))).ravel()
    rows = rows[np.sort(np.unique(as_bytes, return_index=True)[1])]
    profits = row_profits(portfolio, guide, i, rows)
    return _Rows(np.full(len(rows) - 1, i), rows[1:], profits[1:] - profits[0])


def _pairs(choices: _Rows, on: Bools) -> Ints:
    """Changes to two units, where one runs in periods that the other gives up."""
    units, rows, gain = choices.units[:_PAIRED_ROWS], choices.rows[:_PAIRED_ROWS], choices.gain
    change = rows.astype(np.float32) - on[units]
    # Not `@`: BLAS would wake its threads for this, and they spin long after.
    overlap = np.einsum("at,bt->ab", change, change)
    pairs = np.argwhere(np.triu((overlap < 0) & (units[:, None] != units)))
    return pairs[np.argsort(-gain[pairs].sum(axis=1), kind="stable")[:_PAIRS]]
