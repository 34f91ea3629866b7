"""All-or-nothing blocks: which to accept, and the price that keeps each from a loss."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from marketsim.market.stack import Stack
from marketsim.model.arrays import Floats
from marketsim.model.orders import Block
from marketsim.solvers.highs import Highs
from marketsim.solvers.program import NO_VARIABLE, Program


def surplus(block: Block, price: Floats, headroom_mw: Floats | None = None) -> float:
    """Per hour of a period, with the given headroom sold, or else all that pays."""
    margin = price[block.span, None] - block.headroom_price
    if headroom_mw is None:
        headroom_mw = block.headroom_mw * (margin > 0)
    return float((price[block.span] - block.price) @ block.mw + (margin * headroom_mw).sum())


def choose(blocks: Sequence[Block], sell: Stack, buy: Stack, price_without: Floats) -> list[int]:
    """The blocks that give the most welfare. The stacks are by period and step."""
    # More supply only lowers prices, so a block that does not pay now never will.
    hopeful = [k for k, block in enumerate(blocks) if surplus(block, price_without) > 1e-6]
    if not hopeful:
        return []
    program, periods = Program(), len(price_without)
    cost = [blocks[k].price * blocks[k].mw.sum() for k in hopeful]
    accepted = program.variables((len(hopeful),), upper=1, cost=cost, integer=True)
    block_mw = np.zeros((len(hopeful), periods))
    headroom = []
    for row, block in enumerate(blocks[k] for k in hopeful):
        block_mw[row, block.span] = block.mw
        mw, price = block.headroom_mw.T, block.headroom_price.T
        steps = np.full((len(mw), periods), NO_VARIABLE)
        steps[:, block.span] = program.variables(mw.shape, cost=price)
        program.constrain(mw.shape, (1, steps[:, block.span]), (-mw, accepted[row]), upper=0)
        headroom.append((1, steps))
    sold = program.variables(sell.mw.T.shape, upper=sell.mw.T, cost=sell.price.T)
    bought = program.variables(buy.mw.T.shape, upper=buy.mw.T, cost=-buy.price.T)
    supply = (1, sold), (block_mw, accepted[:, None]), *headroom
    program.constrain((periods,), *supply, (-1, bought), lower=0, upper=0)
    highs = Highs(mip_rel_gap=0.0, mip_abs_gap=0.01)
    highs.load(program.matrices(), integer=True)
    if (outcome := highs.solve()) is None:
        raise RuntimeError("the auction's program has no solution, though no trade at all is one")
    return [k for k, taken in zip(hopeful, outcome.x[accepted], strict=True) if taken > 0.5]


def lift_to_break_even(block: Block, headroom_mw: Floats, price: Floats) -> None:
    """Raise the block's lowest prices to the level at which it and its headroom lose nothing."""

    def surplus_at(level: float) -> float:
        return surplus(block, np.maximum(price, level), headroom_mw)

    lowest = price[block.span].min()
    if surplus_at(lowest) < -1e-9:
        enough = max(block.price, block.headroom_price.max(initial=-np.inf))
        level = brentq(surplus_at, lowest, enough + 1, xtol=1e-10)
        # Prices are published to six decimals, and rounding down would be a loss.
        price[block.span] = np.maximum(price[block.span], np.ceil(level * 1e6 - 1e-3) / 1e6)
