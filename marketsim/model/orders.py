"""Orders in the day-ahead and reserve auctions, and the awards that they win."""

from dataclasses import dataclass
from functools import cached_property

from marketsim.model.arrays import Floats

# The name of a buyer's curve whose demand goes away if it is not bought.
RESPONSIVE_DEMAND = "responsive demand"


@dataclass(frozen=True)
class Curve:
    """A simple order: steps of volume and price, each of which may be accepted in part.

    Attributes:
        name: The unit's name, or for a supplier, what the order is for.
        mw: The width of each step, by period of the day and step. A step may be empty.
        price: The limit price of each step per MWh, by period of the day and step.
    """

    name: str
    mw: Floats
    price: Floats


@dataclass(frozen=True)
class Block:
    """A block order: a sale over consecutive periods, accepted in full or not at all.

    A party's blocks of one name are alternatives: no two that overlap are both accepted.

    Attributes:
        name: The unit's name.
        first: The block's first period, counted from the start of the day.
        mw: The volume in each period of the block.
        price: The least mean price per MWh for that volume.
        headroom_mw: Further steps, by period of the block and step. They may be accepted in part,
            and only if the block is accepted.
        headroom_price: The limit price of each of those steps, per MWh.
    """

    name: str
    first: int
    mw: Floats
    price: float
    headroom_mw: Floats
    headroom_price: Floats

    @property
    def span(self) -> slice:
        """The block's periods, counted from the start of the day."""
        return slice(self.first, self.first + len(self.mw))


@dataclass(frozen=True)
class Orders:
    """All of one party's orders for an auction.

    Attributes:
        sell: Simple orders to sell.
        blocks: Block orders to sell.
        buy: Simple orders to buy.
    """

    sell: tuple[Curve, ...] = ()
    blocks: tuple[Block, ...] = ()
    buy: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Award:
    """One party's result in an auction. Arrays are by period of the day.

    Attributes:
        price: The clearing price per MWh.
        sold_mw: The volume sold, by the name in the party's orders.
        bought_mw: The volume bought, by the name in the party's orders.
    """

    price: Floats
    sold_mw: dict[str, Floats]
    bought_mw: dict[str, Floats]

    @cached_property
    def net_sold_mw(self) -> Floats:
        """All sales less all purchases."""
        nothing = self.price * 0
        return sum(self.sold_mw.values(), nothing) - sum(self.bought_mw.values(), nothing)
