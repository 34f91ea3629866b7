"""A day-ahead market with another pricing rule. Run it with `marketsim run examples/markets`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from marketsim.strategies import (
    Clearing,
    DayAheadAuction,
    MarketNetwork,
    MarketRules,
    Orders,
    Session,
)


class PayAsBid(DayAheadAuction):
    """Sellers receive the prices of their own offers, and buyers pay the mean of those."""

    def clear(
        self,
        session: Session,
        orders: Mapping[str, Orders],
        network: MarketNetwork,
        rules: MarketRules,
    ) -> Clearing:
        """Accept the same orders as the uniform-price auction, and price them anew."""
        uniform = super().clear(session, orders, network, rules)
        paid_per_h = sum(t.mw * t.order_price for t in uniform.trades if t.side == "sell")
        sold_mw = uniform.volume_mw("sell")
        mean = np.divide(paid_per_h, sold_mw, out=uniform.price.copy(), where=sold_mw > 0)
        trades = (
            replace(trade, price=trade.order_price if trade.side == "sell" else mean)
            for trade in uniform.trades
        )
        return Clearing(mean, tuple(trades))
