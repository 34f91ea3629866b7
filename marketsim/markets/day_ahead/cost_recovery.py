"""Raises the offers of units whose sales would not cover their start and no-load costs.

It works like an ascending auction. In each round, a run that would lose money asks a little more,
until it breaks even or a rival displaces it. The offers stay simple orders throughout, so no
cheaper offer is ever passed over, and a unit raises the price only where it is the marginal seller.
"""

from typing import NamedTuple

import numpy as np

from marketsim.markets.day_ahead.merit_order import Steps, price_of
from marketsim.markets.day_ahead.order_book import OrderBook
from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.time.calendar import PERIOD_H
from marketsim.solvers.backends.kernel import kernel, light_kernel

# A round adds at most this share of a run's adder so far, and of its fixed costs per MWh at full
# output. Small increments keep a unit from overshooting the price at which it could have stayed.
_GROWTH, _FIRST_SHARE = 0.25, 0.1
# The least increment, as a share of those fixed costs, so that the rounds soon end.
_LEAST_SHARE = 2e-3
_SOLD_MW = 1e-5
# Output that is spilled as imbalance may fetch less than expected, by this share of the spread.
_SPILL_RISK = 0.25
# A unit that sells less than this share of its minimum does not load its whole loss on that sliver.
_LEAST_LOAD = 0.5


class _Conditions(NamedTuple):
    """The orders that have a `CostRecovery`, by order and then period. Margins are by step."""

    first_step: Ints
    end_step: Ints
    min_mw: Floats
    min_up: Ints
    min_down: Ints
    was_on: Bools
    no_load_cost: Floats
    later_surplus: Floats
    start_cost: Floats
    must_run: Bools
    margin: Floats
    adder: Floats


class OfferAdders:
    """Keeps the adders of one auction, and writes them into its merit order."""

    def __init__(self, book: OrderBook, price_cap: float) -> None:
        self._steps, self._price_cap = book.steps, price_cap
        found = [(k, e.curve.recovery) for k, e in enumerate(book.entries) if e.curve.recovery]
        places, terms = np.array([k for k, _ in found], int), [own for _, own in found]
        margin, shape = np.zeros(book.steps.mw.shape), (len(terms), len(book.demand_mw))
        for k, own in found:
            margin[:, book.starts[k] : book.starts[k + 1]] = own.margin

        def column(key: str, kind: type) -> np.ndarray:
            return np.array([getattr(own, key) for own in terms], kind)

        self._conditions = _Conditions(
            book.starts[places],
            book.starts[places + 1],
            column("min_mw", float),
            column("min_up_periods", int),
            column("min_down_periods", int),
            column("was_on", bool),
            column("no_load_cost_per_h", float),
            column("later_surplus", float),
            column("start_cost", float).reshape(shape),
            column("must_run", bool).reshape(shape),
            margin,
            adder=np.zeros(shape),
        )

    def raise_offers(self, price: Floats, taken_mw: Floats) -> bool:
        """Make one round of increments, and return whether any offer rose."""
        on = np.empty(len(price), bool)
        return _raise_offers(self._conditions, self._steps, price, taken_mw, self._price_cap, on)


@light_kernel
def _sold_mw(c: _Conditions, i: int, t: int, taken_mw: Floats) -> float:
    sold_mw = 0.0
    for k in range(c.first_step[i], c.end_step[i]):
        sold_mw += taken_mw[t, k]
    return sold_mw


@light_kernel
def _surplus(c: _Conditions, steps: Steps, i: int, t: int, price: float, taken_mw: Floats) -> float:
    """A running unit's income less its cost in one period."""
    first, per_h = c.first_step[i], -c.no_load_cost[i]
    for k in range(first, c.end_step[i]):
        mw = taken_mw[t, k]
        if mw > 0:
            offer = steps.low[t, k] + (steps.high[t, k] - steps.low[t, k]) * mw / steps.mw[t, k] / 2
            per_h += mw * (price - offer + c.margin[t, k])
    sold_mw = _sold_mw(c, i, t, taken_mw)
    unsold_mw = c.min_mw[i] - sold_mw
    if unsold_mw > _SOLD_MW:
        # Unsold minimum output is spilled as imbalance, at about the price of what it displaces.
        others_mw = -sold_mw - unsold_mw
        for k in range(taken_mw.shape[1]):
            others_mw += taken_mw[t, k]
        spill_price = min(price_of(steps, t, max(others_mw, 2 * _SOLD_MW), _SOLD_MW), price)
        variable_cost = steps.low[t, first] - c.margin[t, first]
        spread = variable_cost + c.no_load_cost[i] / c.min_mw[i] - spill_price
        per_h -= unsold_mw * (variable_cost - spill_price + _SPILL_RISK * abs(spread))
    return per_h * PERIOD_H


@light_kernel
def _end_of_run(c: _Conditions, i: int, first: int, on: Bools) -> int:
    """A run lasts for the minimum up time, and through gaps shorter than the minimum down time."""
    end = first + (1 if first == 0 and c.was_on[i] else c.min_up[i])
    t = end
    while t < len(on) and t < end + c.min_down[i]:
        end = t + 1 if on[t] else end
        t += 1
    return min(end, len(on))


@kernel
def _raise_offers(
    c: _Conditions, steps: Steps, price: Floats, taken_mw: Floats, price_cap: float, on: Bools
) -> bool:
    has_risen, periods = False, len(price)
    for i in range(len(c.min_mw)):
        for t in range(periods):
            on[t] = _sold_mw(c, i, t, taken_mw) > _SOLD_MW
        first = 0
        while first < periods:
            if not on[first]:
                first += 1
                continue
            end = _end_of_run(c, i, first, on)
            has_risen |= _raise_run(c, steps, i, first, end, price, taken_mw, price_cap)
            first = end
    return has_risen


@light_kernel
def _raise_run(
    c: _Conditions,
    steps: Steps,
    i: int,
    first: int,
    end: int,
    price: Floats,
    taken_mw: Floats,
    price_cap: float,
) -> bool:
    """Raise the offers of one run if it loses money, and return whether any rose."""
    start_cost = c.start_cost[i, first]
    surplus = c.later_surplus[i] if end == len(price) else 0.0
    sold_mwh = full_mwh = fixed_cost = adder = limit_mwh = 0.0
    for t in range(first, end):
        own, mw = _surplus(c, steps, i, t, price[t], taken_mw), _sold_mw(c, i, t, taken_mw)
        if c.must_run[i, t]:
            # The unit runs then whatever it earns, but may use a profit for the rest of the run.
            start_cost, surplus = 0.0, surplus + max(own, 0.0)
            continue
        surplus += own
        fixed_cost += abs(c.no_load_cost[i]) * PERIOD_H
        for k in range(c.first_step[i], c.end_step[i]):
            full_mwh += steps.mw[t, k] * PERIOD_H
        if mw > _SOLD_MW:
            sold_mwh, adder = sold_mwh + mw * PERIOD_H, max(adder, c.adder[i, t])
            limit_mwh += max(mw, c.min_mw[i] * _LEAST_LOAD) * PERIOD_H
    loss = start_cost - surplus - adder * (limit_mwh - sold_mwh)
    if sold_mwh == 0 or loss <= 1e-6 * sold_mwh:
        return False
    scale = max(start_cost + fixed_cost, loss) / full_mwh
    increment = min(
        max(loss / limit_mwh, _LEAST_SHARE * scale), _FIRST_SHARE * scale + _GROWTH * adder
    )
    has_risen = False
    for t in range(first, end):
        base = steps.low[t, c.first_step[i]]
        if not c.must_run[i, t] and base + c.adder[i, t] < price_cap:
            c.adder[i, t] += increment
            floor, has_risen = min(round(base + c.adder[i, t], 6), price_cap), True
            for k in range(c.first_step[i], c.end_step[i]):
                steps.floor[t, k] = max(steps.low[t, k], floor)
    return has_risen
