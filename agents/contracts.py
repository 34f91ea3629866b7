"""Price-taking orders that close a party's open position."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.orders import Curve, Orders
from marketsim.model.rules import MarketRules


def closing_orders(short_mw: Floats, rules: MarketRules) -> Orders:
    """Orders to buy at the price cap where `short_mw` > 0, and otherwise sell at the floor."""
    mw, ones = short_mw[:, None], np.ones((len(short_mw), 1))
    return Orders(
        sell=(Curve("", (-mw).clip(0), ones * rules.price_floor),),
        buy=(Curve("", mw.clip(0), ones * rules.price_cap),),
    )
