"""Clearing of divisible steps at one price."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints

_TINY_MW = 1e-7


class Stack(NamedTuple):
    """One side of an auction: steps along the last axis."""

    mw: Floats
    price: Floats


class Clearing(NamedTuple):
    price: float  # NaN if no step is accepted on either side
    sold_mw: Floats
    bought_mw: Floats


def clear(sell: Stack, buy: Stack, firm_mw: float = 0.0) -> Clearing:
    """One period. `firm_mw` is supply that must be taken, and sets no price.

    The price is that of the step accepted in part, or else of the dearest accepted sale.
    """
    offered, wanted = _Levels.of(sell.mw, sell.price), _Levels.of(buy.mw, -buy.price)
    # Each level of demand trades as far as the supply at or below its price reaches.
    cheap_enough = np.searchsorted(offered.price, -wanted.price, side="right")
    reach_mw = firm_mw + np.append(0, offered.total_mw)[cheap_enough]
    volume_mw = float(np.minimum(wanted.total_mw, reach_mw).max(initial=0))
    sold, bought = offered.shares(volume_mw - firm_mw), wanted.shares(volume_mw)
    price = np.nan
    if (in_part := (bought > 0) & (bought < 1)).any():
        price = -wanted.price[in_part][0]
    elif sold.any():
        price = offered.price[sold > 0][-1]
    return Clearing(float(price), sell.mw * sold[offered.level], buy.mw * bought[wanted.level])


class _Levels(NamedTuple):
    """Steps merged by price, so that ties share pro rata whatever their order."""

    price: Floats
    mw: Floats
    total_mw: Floats
    level: Ints  # of each step

    @classmethod
    def of(cls, mw: Floats, price: Floats) -> "_Levels":
        # Rounding keeps prices that differ only by arithmetic noise tied.
        prices, index = np.unique(price.round(6), return_inverse=True)
        level_mw = np.bincount(index, mw, len(prices)).astype(float)
        return cls(prices, level_mw, np.cumsum(level_mw), index)

    def shares(self, volume_mw: float) -> Floats:
        taken_mw = volume_mw - (self.total_mw - self.mw)
        share = np.where(taken_mw > self.mw - _TINY_MW, 1.0, taken_mw / self.mw.clip(_TINY_MW))
        return np.where((taken_mw > _TINY_MW) & (self.mw > 0), share, 0.0)
