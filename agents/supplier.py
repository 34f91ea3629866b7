"""A supplier: it buys its share of forecast demand and losses in the day-ahead auction."""

import numpy as np

from marketsim.markets.agent_interfaces import SupplierInterface
from marketsim.markets.protocol import DAY_AHEAD, Session
from marketsim.model.orders import RESPONSIVE_DEMAND, Curve, Orders
from marketsim.model.time.clock import Process

from .contracts import closing_orders


class Supplier:
    """Bids firm demand at the price cap, and price-responsive demand at its own limits."""

    def __init__(self, gateway: SupplierInterface) -> None:
        self._gateway = gateway

    def processes(self) -> list[Process]:
        """Return no process, since a supplier acts only in auctions."""
        return []

    def orders(self, session: Session) -> Orders | None:
        """Return bids for the demand that bilateral contracts do not cover."""
        if session.market != DAY_AHEAD:
            return None
        view, periods = self._gateway.view(session.day), session.periods
        demand_mw = view.share * view.demand_forecast_mw[:periods]
        losses_mw = (
            view.share * view.losses_forecast_mw[:periods] * (1 - view.rules.generation_share)
        )
        shares, limits = np.array(view.price_response).reshape(-1, 2).T
        responsive = Curve(
            RESPONSIVE_DEMAND, demand_mw[:, None] * shares, np.tile(limits, (periods, 1))
        )
        firm = closing_orders(
            demand_mw * (1 - shares.sum()) + losses_mw - view.contract_mw, view.rules
        )
        return Orders(sell=firm.sell, buy=(*firm.buy, responsive))
