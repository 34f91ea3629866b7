"""Bid-offer pairs for supported units, once the day-ahead price has fixed their support."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.views import GencoView, Plan


def net_of_support(
    ladders_of: Callable[[GencoView, Plan], Ladders], view: GencoView, plan: Plan
) -> Ladders:
    """Have a bidder price its pairs from true costs, then take off each period's own support.

    A unit that is turned down loses that support, and a unit that is turned up gains it.
    """
    if view.support_per_mwh is None:
        return ladders_of(view, plan)
    expected = zip(view.units, view.support_per_mwh.tolist(), strict=True)
    units = tuple(unit.with_added_cost(per_mwh) for unit, per_mwh in expected)
    ladders = ladders_of(
        replace(view, units=units, support_per_mwh=None),
        replace(plan, fleet=replace(plan.fleet, units=units)),
    )
    price = plan.price / view.delivery_factor[-len(plan.price) :]
    due = np.array([unit.support.per_mwh(price) if unit.support else 0 * price for unit in units])
    prices = (ladders.prices - due[..., None].round(2)).round(6)
    return replace(ladders, prices=prices.clip(*view.rules.balancing_price_range))
