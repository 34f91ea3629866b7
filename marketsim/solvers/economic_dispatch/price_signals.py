"""Prices for each unit and period, and the stages that they give."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, Records
from marketsim.solvers.backends.kernel import kernel
from marketsim.solvers.economic_dispatch.single_unit import best_output, fill_stage
from marketsim.solvers.formulation.commitment_arrays import (
    PIECE,
    CommitmentArrays,
    with_transitions,
)
from marketsim.solvers.formulation.commitment_repair import switching_cost

ENERGY, RESERVE = 0, 1


class Guide(NamedTuple):
    multipliers: Floats  # the worth of a MW of net output, and of reserve, by period
    loss_factor: Floats  # MW lost per MW, by unit and period
    stages: Records
    counts: Ints
    slots: Records  # the portfolio's, with climbs and falls earning these prices


def guide_at(portfolio: CommitmentArrays, multipliers: Floats, loss_factor: Floats) -> Guide:
    worth = multipliers[ENERGY]
    unit_price = worth + (portfolio.periods["loss_price"] - worth) * loss_factor
    unit_price -= portfolio.slots["shift"]
    slots = with_transitions(portfolio.units, portfolio.slots, unit_price, portfolio.period_h)
    stages = np.zeros((*portfolio.slots.shape, portfolio.curves.shape[1] + 1), PIECE)
    counts = np.zeros(portfolio.slots.shape, np.int64)
    guide = Guide(
        np.array(multipliers, order="C"), np.array(loss_factor, order="C"), stages, counts, slots
    )
    _fill_stages(portfolio, np.ascontiguousarray(unit_price), guide)
    return guide


@kernel
def _fill_stages(portfolio: CommitmentArrays, unit_price: Floats, guide: Guide) -> None:
    for i in range(len(portfolio.units)):
        for t in range(len(portfolio.periods)):
            guide.counts[i, t] = fill_stage(
                portfolio.curves[i],
                portfolio.units[i].pieces,
                portfolio.slots[i, t].usable_mw,
                unit_price[i, t],
                guide.multipliers[RESERVE, t],
                portfolio.call_probability,
                guide.stages[i, t],
            )


@kernel
def row_profits(portfolio: CommitmentArrays, guide: Guide, i: int, rows: Bools) -> Floats:
    """What each row would earn unit `i` at the guide's prices."""
    unit, slots = portfolio.units[i], guide.slots[i]
    profits, output_mw = np.empty(len(rows)), np.empty(len(slots))
    for k in range(len(rows)):
        per_h = best_output(unit, slots, guide.stages[i], guide.counts[i], rows[k], output_mw)
        profits[k] = -per_h * portfolio.period_h - switching_cost(unit, slots, rows[k])
    return profits
