"""Block orders: which to accept, and the prices at which none of them loses money."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from marketsim.markets.day_ahead.merit_order import Steps
from marketsim.model.arrays import Floats, Ints
from marketsim.model.orders import Block
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.linear_program import Matrices, Program, Term
from marketsim.solvers.backends.simplex.search import search, suits
from marketsim.solvers.deadline import Deadline

# The search then keeps its best choice. Unlike a time limit, this repeats on any machine.
_MOST_NODES = 2000
_GAP = 0.01
_MANY_BLOCKS, _LARGE_GAP = 200, 1e-3


def surplus(block: Block, price: Floats, headroom_mw: Floats | None = None) -> float:
    """Return a block's surplus in MW times price. By default all its profitable headroom sells."""
    margin = price[block.span, None] - block.headroom_price
    if headroom_mw is None:
        headroom_mw = block.headroom_mw * (margin > 0)
    return float((price[block.span] - block.price) @ block.mw + (margin * headroom_mw).sum())


def choose(
    owned: Sequence[tuple[str, Block]], sell: Steps, buy: Steps, price_without: Floats
) -> list[tuple[str, Block]]:
    """Return the blocks that maximise welfare, with their owners, by mixed-integer programming."""
    # More supply only lowers prices, so a block that does not pay now never will.
    hopeful = [(party, block) for party, block in owned if surplus(block, price_without) > 1e-6]
    if not hopeful:
        return []
    program, periods = Program(), len(price_without)
    cost = [block.price * block.mw.sum() for _, block in hopeful]
    accepted = program.variables((len(hopeful),), upper=1, cost=cost, integer=True)
    block_mw, covers = np.zeros((2, len(hopeful), periods))
    rivals: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (party, block) in enumerate(hopeful):
        block_mw[row, block.span], covers[row, block.span] = block.mw, 1
        rivals[party, block.name].append(row)
    supply: list[Term] = [(block_mw, accepted[:, None])]
    for rows in rivals.values():
        program.constrain((periods,), (covers[rows], accepted[rows, None]), upper=1)
        blocks = [hopeful[row][1] for row in rows]
        supply.append(_add_headroom(program, blocks, accepted[rows], periods))
    sold = program.variables(sell.mw.T.shape, upper=sell.mw.T, cost=sell.price.T)
    bought = program.variables(buy.mw.T.shape, upper=buy.mw.T, cost=-buy.price.T)
    balance = program.constrain((periods,), *supply, (1, sold), (-1, bought), lower=0, upper=0)
    m = program.matrices()
    likely, size = np.zeros(program.row_count), np.zeros(program.column_count)
    likely[balance], size[accepted] = price_without, block_mw.sum(axis=1)
    outcome, is_final = None, False
    if suits(m):
        outcome, is_final = search(m.priced(likely), size, _GAP, Deadline(None))
    if not is_final:
        typical = np.abs(price_without).clip(max=np.median(np.abs(sell.price)))
        outcome = _by_highs(m, accepted, turnover=float(buy.mw.sum(axis=1) @ typical))
    if outcome is None:
        raise RuntimeError("the auction's program has no solution, though no block at all is one")
    return [pair for pair, taken in zip(hopeful, outcome.x[accepted], strict=True) if taken > 0.5]


def _by_highs(m: Matrices, accepted: Ints, turnover: float) -> Outcome | None:
    highs = Highs(mip_rel_gap=0.0, mip_abs_gap=_GAP, mip_max_nodes=_MOST_NODES)
    if len(accepted) > _MANY_BLOCKS:
        # Like units have like blocks, and proving the best of them takes far too long.
        highs.set(mip_abs_gap=_LARGE_GAP * turnover, mip_max_nodes=_MOST_NODES // 20)
    highs.set(mip_feasibility_tolerance=1e-9)
    highs.load(m, integer=True)
    highs.suggest(accepted, np.zeros(len(accepted)))
    return highs.solve()


def _add_headroom(program: Program, blocks: list[Block], accepted: Ints, periods: int) -> Term:
    """Alternatives mostly offer the same headroom, so one variable serves each period and price."""
    sizes = [block.headroom_mw.size for block in blocks]
    period = np.concatenate(
        [np.repeat(np.arange(periods)[b.span], b.headroom_mw.shape[1]) for b in blocks]
    )
    price = np.concatenate([block.headroom_price for block in blocks], axis=None)
    (step_period, step_price), step = np.unique([period, price], axis=1, return_inverse=True)
    offered_mw = np.zeros((len(blocks), len(step_price)))
    mw = np.concatenate([block.headroom_mw for block in blocks], axis=None)
    np.add.at(offered_mw, (np.repeat(np.arange(len(blocks)), sizes), step.ravel()), mw)
    sold = program.variables(step_price.shape, upper=offered_mw.max(axis=0), cost=step_price)
    program.constrain(sold.shape, (1, sold), (-offered_mw, accepted[:, None]), upper=0)
    return step_period[:, None] == np.arange(periods), sold[:, None]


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
