"""Orders that close a position whatever the price."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.orders import Curve, Orders
from marketsim.model.rules import MarketRules


def cover(short_mw: Floats, rules: MarketRules) -> Orders:
    """Buy at the cap where the party is short, and sell at the floor where it is long."""
    mw, ones = short_mw[:, None], np.ones((len(short_mw), 1))
    return Orders(
        sell=(Curve("", (-mw).clip(0), ones * rules.price_floor),),
        buy=(Curve("", mw.clip(0), ones * rules.price_cap),),
    )
