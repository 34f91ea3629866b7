"""Where supply and demand curves of divisible steps cross, in each period."""

from typing import Literal, NamedTuple

import numpy as np

from marketsim.model.arrays import Floats

_TINY_MW = 1e-7


class Steps(NamedTuple):
    """One side of an auction, by period and step."""

    mw: Floats
    price: Floats


class Intersection(NamedTuple):
    """The price of each period, and the accepted MW of each step."""

    price: Floats  # NaN where no step is accepted on either side
    sold_mw: Floats
    bought_mw: Floats


def intersect(sell: Steps, buy: Steps, firm_mw: Floats) -> Intersection:
    """Accept steps in merit order. `firm_mw` is supply that must be taken, and sets no price.

    The price is that of the partly accepted step, or else of the most expensive accepted sale.
    """
    offered, wanted = _MeritOrder.of(sell.mw, sell.price), _MeritOrder.of(buy.mw, -buy.price)
    # Each step of demand trades as far as the supply at or below its price reaches.
    reach_mw = firm_mw[:, None] + offered.mw_at(-wanted.price, "right")
    volume_mw = np.minimum(wanted.mw_at(wanted.price, "right"), reach_mw).max(axis=1, initial=0)
    sold, bought = offered.shares(volume_mw - firm_mw), wanted.shares(volume_mw)
    limit = (-wanted.price).max(axis=1, where=(bought > 0) & (bought < 1), initial=-np.inf)
    price = np.where(
        limit > -np.inf, limit, offered.price.max(axis=1, where=sold > 0, initial=-np.inf)
    )
    return Intersection(np.where(price > -np.inf, price, np.nan), sell.mw * sold, buy.mw * bought)


class _MeritOrder(NamedTuple):
    price: Floats  # of each step, in the order given
    sorted_price: Floats
    total_mw: Floats  # of the cheapest steps, from none to all

    @classmethod
    def of(cls, mw: Floats, price: Floats) -> "_MeritOrder":
        """Sort each period's steps by price."""
        # Rounding keeps prices that differ only by arithmetic noise tied.
        price = price.round(6)
        order = np.arange(len(mw))[:, None], price.argsort(axis=1, kind="stable")
        return cls(price, price[order], np.pad(mw[order].cumsum(axis=1), ((0, 0), (1, 0))))

    def mw_at(self, prices: Floats, side: Literal["left", "right"]) -> Floats:
        """Return the MW offered below each price. With `right`, the MW at the price count too."""
        periods = zip(self.total_mw, self.sorted_price, prices, strict=True)
        return np.array([mw[own.searchsorted(price, side)] for mw, own, price in periods])

    def shares(self, volume_mw: Floats) -> Floats:
        """Return the accepted share of each step. Steps at one price share pro rata."""
        below_mw = self.mw_at(self.price, "left")
        tied_mw = self.mw_at(self.price, "right") - below_mw
        taken_mw = volume_mw[:, None] - below_mw
        share = np.where(taken_mw > tied_mw - _TINY_MW, 1.0, taken_mw / tied_mw.clip(_TINY_MW))
        return np.where((taken_mw > _TINY_MW) & (tied_mw > 0), share, 0.0)
