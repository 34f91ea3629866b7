from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from marketsim.markets.day_ahead.auction import clear_at_uniform_price
from marketsim.markets.trades import award_of
from marketsim.model.orders import Block, Curve, Orders
from marketsim.model.rules import MarketRules

RULES = MarketRules()


def curve(name, *steps, periods=1):
    mw, price = np.array(steps, dtype=float).T
    return Curve(name, np.tile(mw, (periods, 1)), np.tile(price, (periods, 1)))


def block(name, mw, price, first=0, periods=1, headroom=(0, 0)):
    steps = curve(name, headroom, periods=periods)
    return Block(name, first, np.full(periods, float(mw)), price, steps.mw, steps.price)


def clear(sell=(), blocks=(), buy=((100, 3000),), periods=1):
    orders = {
        "s": Orders(tuple(sell), tuple(blocks)),
        "b": Orders(buy=(curve("", *buy, periods=periods),)),
    }
    result = clear_at_uniform_price(orders, periods, RULES)
    return result.price.tolist(), {
        name: mw.tolist() for name, mw in award_of("s", result).sold_mw.items()
    }


def test_equal_prices_share_pro_rata():
    offers = [curve("a", (40, 10)), curve("b", (30, 20)), curve("c", (90, 20))]
    assert clear(offers) == ([20], {"a": [40], "b": [15], "c": [45]})


def test_a_rejected_order_never_sets_the_price():
    offers = [curve("a", (100, 10)), curve("b", (50, 90)), curve("empty", (0, 50))]
    assert clear(offers)[0] == [10]
    assert clear(offers, buy=[(100, 3000), (20, 60)])[0] == [10]
    assert clear(offers, [block("dear", 10, 70)])[0] == [10]


def test_a_buyer_accepted_in_part_sets_the_price():
    assert clear([curve("a", (110, 10))], buy=[(100, 3000), (20, 60)])[0] == [60]
    assert clear([curve("a", (90, 10))])[0] == [3000]


def test_prices_stay_between_floor_and_cap():
    assert clear([curve("a", (200, -9999))])[0] == [-500]
    assert clear([curve("a", (200, 9999))])[0] == [3000]


def test_a_needed_block_is_whole_and_lifts_the_price_to_its_break_even():
    price, sold = clear([curve("a", (99.999, 10))], [block("b", 30, 80, headroom=(50, 40))])
    assert (price, sold) == ([80], {"a": approx([70]), "b": [30]})


def test_headroom_helps_to_pay_for_its_block_and_is_not_sold_without_it():
    linked = block("b", 20, 100, headroom=(50, 40))
    assert clear([curve("a", (60, 10))], [linked]) == ([70], {"a": [60], "b": [40]})
    assert clear([curve("a", (100, 45))], [linked]) == ([45], {"a": [100]})


def test_blocks_of_one_unit_that_overlap_are_alternatives():
    # The long one saves 20 * 10 * 2 = 400, and the short one 20 * 19 or 20 * 21.
    for price, sold in ((41, [20, 20]), (39, [0, 20])):
        blocks = [block("b", 20, 50, periods=2), block("b", 20, price, first=1)]
        assert clear([curve("a", (200, 60), periods=2)], blocks, periods=2)[1]["b"] == sold


def test_a_buyer_never_pays_above_its_limit_for_a_lifted_price():
    orders = {
        "s": Orders((curve("a", (95, 10)),), (block("b", 30, 80),)),
        "b": Orders(buy=(curve("firm", (100, 3000)), curve("choosy", (10, 50)))),
    }
    result = clear_at_uniform_price(orders, 1, RULES)
    assert (result.price, award_of("b", result).bought_mw) == (80, {"firm": 100, "choosy": 0})


def random_orders(seed, periods=4):
    rng = np.random.default_rng(seed)
    sell = [
        Curve(
            f"c{k}",
            rng.integers(0, 30, (periods, 2)) * 1.0,
            rng.integers(1, 5, (periods, 2)) * 10.0,
        )
        for k in range(3)
    ]
    blocks = [
        block(
            f"b{k}",
            rng.choice([10, 20]),
            rng.choice([25, 45]),
            rng.integers(3),
            2,
            (rng.choice([0, 15]), 20),
        )
        for k in range(4)
    ]
    sell.append(curve("backstop", (500, 200), periods=periods))
    return sell, blocks, rng.uniform(50, 130, (periods, 1))


def clear_random(sell, blocks, demand_mw, reverse=False):
    orders = {order.name: Orders(sell=(order,)) for order in sell}
    orders |= {order.name: Orders(blocks=(order,)) for order in blocks}
    orders["buyer"] = Orders(buy=(Curve("", demand_mw, 0 * demand_mw + 3000),))
    result = clear_at_uniform_price(
        dict(sorted(orders.items(), reverse=reverse)), len(demand_mw), RULES
    )
    return result.price, {party: award_of(party, result).net_sold_mw for party in orders}


def cheapest(steps, wanted_mw):
    mw, price = np.array(steps).T
    found = linprog(
        price, A_eq=[np.ones(len(mw))], b_eq=[wanted_mw], bounds=[(0, top) for top in mw]
    )
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", range(25))
def test_random_auctions_are_fair_and_cheapest(seed):
    sell, blocks, demand_mw = random_orders(seed)
    price, sold = clear_random(sell, blocks, demand_mw)
    price_again, sold_again = clear_random(sell, blocks, demand_mw, reverse=True)
    assert (price == price_again).all()
    assert all((sold[party] == sold_again[party]).all() for party in sold)
    assert sum(sold.values()) == approx(0, abs=1e-9)

    def cost_of(chosen):
        total = sum(b.price * b.mw.sum() for b in chosen)
        for t in range(4):
            live = [b for b in chosen if b.first <= t < b.first + 2]
            steps = [step for c in sell for step in zip(c.mw[t], c.price[t], strict=True)]
            steps += [(b.headroom_mw[0, 0], 20) for b in live]
            total += cheapest(steps, demand_mw[t, 0] - sum(b.mw[0] for b in live))
        return total

    accepted = [b for b in blocks if sold[b.name].any()]
    for b in accepted:
        headroom_mw = sold[b.name][b.span] - b.mw
        assert price @ sold[b.name] >= b.price * b.mw.sum() + 20 * headroom_mw.sum() - 1e-6
    subsets = (
        [b for b, taken in zip(blocks, flags, strict=True) if taken]
        for flags in product([0, 1], repeat=4)
    )
    assert cost_of(accepted) == approx(min(map(cost_of, subsets)))
