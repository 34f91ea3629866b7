"""The day-ahead auction: one national price for each period, by the European rule.

No simple order in the money is rejected, and no order out of the money is accepted. A block order
may be rejected although it would have made a profit.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from marketsim.markets.day_ahead.blocks import BlockSelection, OwnedBlock, cleared_blocks, headroom
from marketsim.markets.day_ahead.commitment import price_commitments
from marketsim.markets.day_ahead.conditions import conditions_of
from marketsim.markets.day_ahead.cost_recovery import OfferAdders
from marketsim.markets.day_ahead.merit_order import intersect
from marketsim.markets.day_ahead.order_book import Entry, OrderBook
from marketsim.markets.day_ahead.storage import StorageSchedule, Store, schedule_storage
from marketsim.markets.protocol import MarketNetwork, Session
from marketsim.markets.trades import ClearedOrder, Clearing, trades_at
from marketsim.model.arrays import Floats
from marketsim.model.orders import Block, Curve, Orders, StorageOrder
from marketsim.model.rules import MarketRules
from marketsim.model.schema import Schema
from marketsim.model.time.calendar import SettlementDay

# The stores respond to the other offers once in so many rounds, since their program is slow.
_ROUNDS_A_PASS = 5
_COMMITMENT_PASSES, _MOST_RECOVERY_PASSES = 3, 30
# The expected prices move this share of the way to each round's prices.
_DAMPING = 0.5


class DayAheadAuction(Schema):
    """A power exchange that maximises welfare and sets one national price a period.

    Inherit from it to change only a part of the design, such as the prices of its trades.
    """

    def sessions(self, day: SettlementDay) -> Iterable[Session]:
        """Return the one session that trades a day.

        Args:
            day: The settlement day that is traded.
        """
        return [Session.day_ahead(day)]

    def clear(
        self,
        session: Session,
        orders: Mapping[str, Orders],
        network: MarketNetwork,
        rules: MarketRules,
    ) -> Clearing:
        """Accept the orders that maximise welfare, and settle all at the clearing price.

        Args:
            session: The session that clears.
            orders: Each party's orders, by its name.
            network: The grid, which a national price does not depend on.
            rules: The price floor and cap.

        Returns:
            One trade for each party, name and side that had an order.
        """
        return clear_at_uniform_price(orders, session.periods, rules)


class _Outcome(NamedTuple):
    """A clearing for a given choice of blocks. Any price from `low` to `high` supports it."""

    orders: list[ClearedOrder]
    low: Floats
    high: Floats


def clear_at_uniform_price(
    orders: Mapping[str, Orders], periods: int, rules: MarketRules
) -> Clearing:
    """Choose the blocks, clear the other orders around them, and price all trades alike."""
    entries, stores, blocks = _sorted_orders(orders, periods)

    def outcome_with(chosen: Sequence[OwnedBlock]) -> _Outcome:
        linked = [Entry(p, "sell", "block_headroom", headroom(b, periods)) for p, b in chosen]
        firm_mw = np.zeros(periods)
        for _, block in chosen:
            firm_mw[block.span] += block.mw
        return _clear(OrderBook([*entries, *linked], periods, rules), stores, firm_mw, rules)

    outcome, chosen = outcome_with([]), list[OwnedBlock]()
    price = outcome.low
    if blocks:
        selection = BlockSelection(blocks, outcome.orders, outcome.low)
        for candidate in selection.candidates():
            trial = outcome_with(candidate)
            if (found := selection.prices(candidate, trial.low, trial.high)) is not None:
                outcome, chosen, price = trial, candidate, found
                break
    cleared = (*outcome.orders, *cleared_blocks(blocks, chosen, periods))
    return Clearing(price, trades_at(price, cleared), orders=cleared)


def _clear(
    book: OrderBook, stores: Sequence[Store], firm_mw: Floats, rules: MarketRules
) -> _Outcome:
    """Clear the simple and storage orders. `firm_mw` is supply that must be taken."""
    conditions, need_mw = conditions_of(book, rules), book.demand_mw - firm_mw
    storage = StorageSchedule([], 0 * need_mw, 0 * need_mw, 0.0)

    def clear_round(with_stores: bool) -> tuple[Floats, Floats]:
        nonlocal storage
        if stores and with_stores:
            storage = schedule_storage(stores, book.steps, need_mw, rules)
        return _supported(book, need_mw - storage.net_mw, storage, rules)

    price, taken_mw = clear_round(True)
    if len(conditions.min_mw):
        expected, limits = price, np.array([rules.price_floor, rules.price_cap], float)
        for k in range(1, _COMMITMENT_PASSES * _ROUNDS_A_PASS + 1):
            price_commitments(conditions, book.steps, expected, limits)
            price, taken_mw = clear_round(k % _ROUNDS_A_PASS == 0)
            expected = expected + _DAMPING * (price - expected)
        adders = OfferAdders(conditions, book.steps, rules.price_cap)
        for _ in range(_MOST_RECOVERY_PASSES):
            if not adders.raise_offers(price, taken_mw):
                break
            for _ in range(_ROUNDS_A_PASS - 1):
                adders.raise_offers(*clear_round(False))
            price, taken_mw = clear_round(True)
    highest = price
    if not stores:
        highest = intersect(book.steps, need_mw + 1e-6)[0].clip(price, rules.price_cap)
    return _Outcome([*book.cleared(taken_mw), *storage.orders], price, highest)


def _supported(
    book: OrderBook, need_mw: Floats, storage: StorageSchedule, rules: MarketRules
) -> tuple[Floats, Floats]:
    """The price of each period, and the MW taken from each step.

    Supply and demand may cross over a range of prices. The stores' marginal price then decides, or
    without stores the lowest price, or zero where nothing is traded.
    """
    price, taken_mw = intersect(book.steps, need_mw)
    if storage.orders:
        low, high = (intersect(book.steps, need_mw + k * storage.noise_mw)[0] for k in (-1, 1))
        price = np.where(high - low > 1e-3, storage.price.clip(low, high), price)
    elif (idle := taken_mw @ ~book.steps.is_buy + book.demand_mw - need_mw < 1e-9).any():
        highest = intersect(book.steps, need_mw + 1e-6)[0]
        price = np.where(idle, np.clip(0.0, price, highest), price)
    return price.clip(rules.price_floor, rules.price_cap).round(6), taken_mw


def _sorted_orders(
    orders: Mapping[str, Orders], periods: int
) -> tuple[list[Entry], list[Store], list[OwnedBlock]]:
    """Sort the orders by kind, so that not even rounding depends on the order of their arrival."""
    entries, stores, blocks = list[Entry](), list[Store](), list[OwnedBlock]()
    for party, own in sorted(orders.items()):
        sell, buy = sorted(own.sell, key=_content), sorted(own.buy, key=_content)
        storage = {order.name: order for order in buy if isinstance(order, StorageOrder)}
        for name, order in storage.items():
            sales = [curve for curve in sell if curve.name == name]
            mw = np.hstack([np.zeros((periods, 0)), *(curve.mw for curve in sales)])
            price = np.hstack([np.zeros((periods, 0)), *(curve.price for curve in sales)])
            stores.append(Store(party, order, Curve(name, mw, price)))
        entries += [Entry(party, "sell", "simple", c) for c in sell if c.name not in storage]
        entries += [
            Entry(party, "buy", "simple", c) for c in buy if not isinstance(c, StorageOrder)
        ]
        blocks += [(party, b) for b in sorted(own.blocks, key=lambda b: (_content(b), b.first))]
    return entries, stores, blocks


def _content(order: Curve | Block) -> tuple[str, bytes]:
    return order.name, order.mw.tobytes() + np.asarray(order.price).tobytes()
