"""The day-ahead auction, at one national price for each period."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from marketsim.markets.day_ahead import blocks as block_orders
from marketsim.markets.day_ahead.merit_order import Steps, intersect
from marketsim.markets.protocol import MarketNetwork, Session
from marketsim.markets.trades import Clearing, Side, Trade
from marketsim.model.arrays import Floats
from marketsim.model.orders import Block, Curve, Orders
from marketsim.model.rules import MarketRules
from marketsim.model.schema import Schema
from marketsim.model.time.calendar import SettlementDay

_FIRM_PREMIUM = 1e7
_Owned = list[tuple[str, Curve]]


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


class _Accepted(NamedTuple):
    """The accepted part of one order, by period and step."""

    party: str
    name: str
    side: Side
    mw: Floats
    price: Floats


def clear_at_uniform_price(
    orders: Mapping[str, Orders], periods: int, rules: MarketRules
) -> Clearing:
    """Maximise welfare, and then price the result. Orders are by party."""
    sell = _in_order([(party, c) for party, own in orders.items() for c in own.sell])
    buy = _in_order([(party, c) for party, own in orders.items() for c in own.buy])
    blocks = [(p, b) for p, own in orders.items() for b in own.blocks if b.price <= rules.price_cap]
    blocks.sort(key=lambda owned: (owned[0], owned[1].name, owned[1].first, _content(owned[1])))
    demand = _steps(buy, periods, rules)
    withdrawn_below = np.full(periods, -np.inf)
    while True:
        demand = Steps(demand.mw * (demand.price >= withdrawn_below[:, None]), demand.price)
        price, uplift, sales, bought_mw = _clear_with_blocks(sell, blocks, demand, rules)
        # A price that was raised for a block may pass a buyer's limit. That buyer then leaves.
        overpaying = (bought_mw > 0) & (demand.price < price[:, None] - 1e-5)
        if not overpaying.any():
            break
        lowest_limit = np.where(overpaying, demand.price, np.inf).min(axis=1)
        withdrawn_below = np.where(overpaying.any(axis=1), lowest_limit + 1e-9, withdrawn_below)
    accepted = [*sales, *_accepted(buy, "buy", bought_mw)]
    return Clearing(price, _trades(accepted, price, rules), uplift=uplift)


def _trades(accepted: list[_Accepted], price: Floats, rules: MarketRules) -> tuple[Trade, ...]:
    totals: dict[tuple[str, str, Side], Floats] = {}
    for party, name, side, mw, limit in accepted:
        per_h = mw * limit.clip(rules.price_floor, rules.price_cap)
        own = np.array([mw.sum(axis=1), per_h.sum(axis=1)])
        totals[party, name, side] = totals.get((party, name, side), 0.0) + own
    return tuple(
        Trade(*key, mw, price, np.divide(per_h, mw, out=price.copy(), where=mw > 0))
        for key, (mw, per_h) in totals.items()
    )


def _clear_with_blocks(
    sell: _Owned, blocks: list[tuple[str, Block]], demand: Steps, rules: MarketRules
) -> tuple[Floats, Floats, list[_Accepted], Floats]:
    periods = len(demand.mw)
    supply = _steps(sell, periods, rules)
    price, sold_mw, bought_mw = _clear_periods(supply, demand, np.zeros(periods), rules)
    # Demand at the cap is firm: a block is accepted to serve it, however small the shortfall.
    firm_price = rules.price_cap + _FIRM_PREMIUM
    valued = Steps(demand.mw, np.where(demand.price >= rules.price_cap, firm_price, demand.price))
    # One more MW is worth the price, or the limit of a buyer that found no seller.
    unmet = np.where(bought_mw < demand.mw - 1e-7, valued.price, -np.inf)
    worth = np.maximum(price, unmet.max(axis=1, initial=-np.inf))
    chosen = block_orders.choose(blocks, supply, valued, worth)
    firm_mw = np.zeros((len(chosen), periods))
    for row, (_, block) in zip(firm_mw, chosen, strict=True):
        row[block.span] = block.mw
    sell = [*sell, *((party, _headroom(block, periods)) for party, block in chosen)]
    if chosen:
        supply = _steps(sell, periods, rules)
        price, sold_mw, bought_mw = _clear_periods(supply, demand, firm_mw.sum(axis=0), rules)
    sales, marginal_price = list(_accepted(sell, "sell", sold_mw)), price.copy()
    for (_, block), headroom in zip(chosen, sales[len(sell) - len(chosen) :], strict=True):
        block_orders.lift_to_break_even(block, headroom.mw[block.span], price)
    sales += [
        _Accepted(party, block.name, "sell", mw[:, None], np.array(block.price))
        for (party, block), mw in zip(chosen, firm_mw, strict=True)
    ]
    return price, price - marginal_price, sales, bought_mw


def _clear_periods(
    supply: Steps, demand: Steps, firm_mw: Floats, rules: MarketRules
) -> tuple[Floats, Floats, Floats]:
    price, sold_mw, bought_mw = intersect(supply, demand, firm_mw)
    # If no order is marginal, use the price cap when demand is unserved, the floor when only block
    # orders were accepted, and otherwise zero.
    scarce = ((demand.price >= rules.price_cap) & (bought_mw < demand.mw - 1e-7)).any(axis=1)
    unset = np.where(scarce, rules.price_cap, np.where(firm_mw > 0, rules.price_floor, 0.0))
    price = np.where(np.isnan(price), unset, price)
    return price.clip(rules.price_floor, rules.price_cap), sold_mw, bought_mw


def _content(order: Curve | Block) -> bytes:
    return order.mw.tobytes() + np.asarray(order.price).tobytes()


def _in_order(curves: _Owned) -> _Owned:
    """Sort the curves, so that not even rounding depends on the order of their arrival."""
    return sorted(curves, key=lambda owned: (owned[0], owned[1].name, _content(owned[1])))


def _steps(curves: _Owned, periods: int, rules: MarketRules) -> Steps:
    nothing = np.zeros((periods, 0))
    price = np.hstack([nothing, *(curve.price for _, curve in curves)])
    mw = np.hstack([nothing, *(curve.mw for _, curve in curves)])
    return Steps(mw, price.clip(rules.price_floor, rules.price_cap).round(6))


def _accepted(curves: _Owned, side: Side, mw: Floats) -> Iterator[_Accepted]:
    parts = np.split(mw, np.cumsum([c.mw.shape[1] for _, c in curves], dtype=int), axis=1)[:-1]
    for (party, curve), own_mw in zip(curves, parts, strict=True):
        yield _Accepted(party, curve.name, side, own_mw, curve.price)


def _headroom(block: Block, periods: int) -> Curve:
    mw, price = np.zeros((2, periods, block.headroom_mw.shape[1]))
    mw[block.span], price[block.span] = block.headroom_mw, block.headroom_price
    return Curve(block.name, mw, price)
