"""The reserve auction, in which the system operator buys upward reserve a day ahead."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from marketsim.markets.day_ahead.auction import clear_at_uniform_price
from marketsim.markets.ledger import OPERATOR
from marketsim.markets.protocol import RESERVE, MarketNetwork, Session
from marketsim.markets.trades import Clearing
from marketsim.model.orders import Orders
from marketsim.model.rules import MarketRules
from marketsim.model.time.calendar import SettlementDay


class ReserveAuction:
    """Accepts reserve offers in merit order, and pays all of them the highest accepted price."""

    def sessions(self, day: SettlementDay) -> list[Session]:
        """Return one session, straight after the day-ahead auction, whose awards sellers know."""
        held = day.auction_held
        return [Session(RESERVE, "reserve", day, day.first, day.end, held, held)]

    def clear(
        self,
        session: Session,
        orders: Mapping[str, Orders],
        network: MarketNetwork,
        rules: MarketRules,
    ) -> Clearing:
        """Buy the operator's requirement, or all that is offered if that is less."""
        offers = (curve.mw for party in sorted(orders) for curve in orders[party].sell)
        offered_mw = np.hstack([np.zeros((session.periods, 0)), *offers]).sum(axis=1, keepdims=True)
        # An unmet requirement would otherwise set the price at the cap.
        (need,) = orders[OPERATOR].buy
        capped = Orders(buy=(replace(need, mw=np.minimum(need.mw, offered_mw)),))
        return clear_at_uniform_price({**orders, OPERATOR: capped}, session.periods, rules)
