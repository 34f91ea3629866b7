"""Orders in the day-ahead and reserve auctions, and what they win."""

from dataclasses import dataclass
from functools import cached_property

from marketsim.model.arrays import Floats

# The name of a buyer's curve whose demand goes away if it is not bought.
RESPONSIVE_DEMAND = "responsive demand"


@dataclass(frozen=True)
class Curve:
    """Steps that may be accepted in part, by period of the day and step. A step may be empty."""

    name: str  # of a unit, or of what a buyer buys for
    mw: Floats
    price: Floats


@dataclass(frozen=True)
class Block:
    """An all-or-nothing sale of `mw` in each of consecutive periods, from `first` of the day.

    Its headroom, by period of the block and step, is for sale only if the block is accepted.
    A party's blocks of one name are alternatives: no two that overlap are both accepted.
    """

    name: str
    first: int
    mw: Floats
    price: float
    headroom_mw: Floats
    headroom_price: Floats

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.mw))


@dataclass(frozen=True)
class Orders:
    sell: tuple[Curve, ...] = ()
    blocks: tuple[Block, ...] = ()
    buy: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Award:
    """One party's result in an auction, by period, and by the names in its orders."""

    price: Floats
    sold_mw: dict[str, Floats]
    bought_mw: dict[str, Floats]

    @cached_property
    def net_sold_mw(self) -> Floats:
        nothing = self.price * 0
        return sum(self.sold_mw.values(), nothing) - sum(self.bought_mw.values(), nothing)
