"""The day-ahead auction, at one price a period, and the reserve auction that follows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from marketsim.markets.day_ahead import blocks as block_rules
from marketsim.markets.day_ahead.merit_order import Stack, clear
from marketsim.model.arrays import Floats
from marketsim.model.orders import Award, Block, Curve, Orders
from marketsim.model.rules import MarketRules

_FIRM_PREMIUM = 1e7


@dataclass(frozen=True)
class AuctionResult:
    price: Floats
    volume_mw: Floats
    awards: dict[str, Award]  # by party
    uplift: Floats  # the part of the price that only keeps blocks from a loss


def clear_day_ahead(
    orders: Mapping[str, Orders], periods: int, rules: MarketRules
) -> AuctionResult:
    """Maximise welfare, and then price the result. Orders are by party."""
    sell = _in_order([(party, c) for party, own in orders.items() for c in own.sell])
    buy = _in_order([(party, c) for party, own in orders.items() for c in own.buy])
    blocks = [(p, b) for p, own in orders.items() for b in own.blocks if b.price <= rules.price_cap]
    blocks.sort(key=lambda owned: (owned[0], owned[1].name, owned[1].first, _content(owned[1])))
    demand = _stack(buy, periods, rules)
    withdrawn_below = np.full(periods, -np.inf)
    while True:
        demand = Stack(demand.mw * (demand.price >= withdrawn_below[:, None]), demand.price)
        price, uplift, sold, accepted, bought_mw = _clear_with_blocks(sell, blocks, demand, rules)
        # A price lifted for a block may pass a buyer's limit. That buyer then leaves.
        overpaying = (bought_mw > 0) & (demand.price < price[:, None] - 1e-5)
        if not overpaying.any():
            break
        lowest_limit = np.where(overpaying, demand.price, np.inf).min(axis=1)
        withdrawn_below = np.where(overpaying.any(axis=1), lowest_limit + 1e-9, withdrawn_below)
    awards = {party: Award(price, {}, {}) for party in sorted(orders)}
    for party, name, mw in (*sold, *accepted):
        awards[party].sold_mw[name] = awards[party].sold_mw.get(name, 0.0) + mw
    for (party, curve), mw in zip(buy, _split(bought_mw, buy), strict=True):
        bought = awards[party].bought_mw
        bought[curve.name] = bought.get(curve.name, 0.0) + mw.sum(axis=1)
    return AuctionResult(price, bought_mw.sum(axis=1), awards, uplift)


def clear_reserve(
    offers: Mapping[str, Sequence[Curve]], need_mw: Floats, rules: MarketRules
) -> AuctionResult:
    """The cheapest offers, at the price of the dearest accepted. Too few are all accepted."""
    sell = _in_order([(party, curve) for party, own in offers.items() for curve in own])
    supply = _stack(sell, len(need_mw), rules)
    wanted_mw = np.minimum(need_mw, supply.mw.sum(axis=1))
    need = Curve("reserve", wanted_mw[:, None], np.full((len(need_mw), 1), rules.price_cap))
    orders = {party: Orders(sell=tuple(own)) for party, own in offers.items()}
    result = clear_day_ahead({**orders, "": Orders(buy=(need,))}, len(need_mw), rules)
    del result.awards[""]
    return result


_Owned = list[tuple[str, Curve]]
_Sales = list[tuple[str, str, Floats]]


def _clear_with_blocks(
    sell: _Owned, blocks: list[tuple[str, Block]], demand: Stack, rules: MarketRules
) -> tuple[Floats, Floats, _Sales, _Sales, Floats]:
    periods = len(demand.mw)
    supply = _stack(sell, periods, rules)
    price, sold_mw, bought_mw = _clear_periods(supply, demand, np.zeros(periods), rules)
    # Demand at the cap is firm: a block is accepted for it, however little is lacking.
    firm_price = rules.price_cap + _FIRM_PREMIUM
    valued = Stack(demand.mw, np.where(demand.price >= rules.price_cap, firm_price, demand.price))
    # What one more MW would save: the price, or a buyer's limit that found no seller.
    unmet = np.where(bought_mw < demand.mw - 1e-7, valued.price, -np.inf)
    worth = np.maximum(price, unmet.max(axis=1, initial=-np.inf))
    chosen = block_rules.choose(blocks, supply, valued, worth)
    firm_mw = np.zeros((len(chosen), periods))
    for row, (_, block) in zip(firm_mw, chosen, strict=True):
        row[block.span] = block.mw
    sell = [*sell, *((party, _headroom(block, periods)) for party, block in chosen)]
    if chosen:
        supply = _stack(sell, periods, rules)
        price, sold_mw, bought_mw = _clear_periods(supply, demand, firm_mw.sum(axis=0), rules)
    by_curve, marginal_price = _split(sold_mw, sell), price.copy()
    for (_, block), mw in zip(chosen, by_curve[len(sell) - len(chosen) :], strict=True):
        block_rules.lift_to_break_even(block, mw[block.span], price)
    sold = [(party, c.name, mw.sum(axis=1)) for (party, c), mw in zip(sell, by_curve, strict=True)]
    accepted: _Sales = [
        (party, block.name, mw) for (party, block), mw in zip(chosen, firm_mw, strict=True)
    ]
    return price, price - marginal_price, sold, accepted, bought_mw


def _clear_periods(
    supply: Stack, demand: Stack, firm_mw: Floats, rules: MarketRules
) -> tuple[Floats, Floats, Floats]:
    price, sold_mw, bought_mw = clear(supply, demand, firm_mw)
    # Where no step sets a price: the cap in scarcity, the floor under blocks alone, or else zero.
    scarce = ((demand.price >= rules.price_cap) & (bought_mw < demand.mw - 1e-7)).any(axis=1)
    unset = np.where(scarce, rules.price_cap, np.where(firm_mw > 0, rules.price_floor, 0.0))
    price = np.where(np.isnan(price), unset, price)
    return price.clip(rules.price_floor, rules.price_cap), sold_mw, bought_mw


def _content(order: Curve | Block) -> bytes:
    return order.mw.tobytes() + np.asarray(order.price).tobytes()


def _in_order(curves: _Owned) -> _Owned:
    """One order for any order of arrival, so that even rounding is the same."""
    return sorted(curves, key=lambda owned: (owned[0], owned[1].name, _content(owned[1])))


def _stack(curves: _Owned, periods: int, rules: MarketRules) -> Stack:
    nothing = np.zeros((periods, 0))
    price = np.hstack([nothing, *(curve.price for _, curve in curves)])
    mw = np.hstack([nothing, *(curve.mw for _, curve in curves)])
    return Stack(mw, price.clip(rules.price_floor, rules.price_cap).round(6))


def _split(mw: Floats, curves: _Owned) -> list[Floats]:
    return np.split(mw, np.cumsum([c.mw.shape[1] for _, c in curves], dtype=int), axis=1)[:-1]


def _headroom(block: Block, periods: int) -> Curve:
    mw, price = np.zeros((2, periods, block.headroom_mw.shape[1]))
    mw[block.span], price[block.span] = block.headroom_mw, block.headroom_price
    return Curve(block.name, mw, price)
