"""A supplier: it buys its share of forecast demand and losses."""

import numpy as np

from marketsim.markets.agent_interfaces import SupplierDesk
from marketsim.model.orders import RESPONSIVE_DEMAND, Curve, Orders
from marketsim.model.time.clock import Clock, Process, Step
from marketsim.model.views import SupplierView

from .contracts import cover


class Supplier:
    def __init__(self, clock: Clock, desk: SupplierDesk) -> None:
        self.clock, self.desk = clock, desk

    def processes(self) -> list[Process]:
        return [self._buy()]

    def _buy(self) -> Process:
        for day in self.desk.days():
            yield self.clock.until(day.orders_due, Step.ORDERS)
            self.desk.submit(_orders(self.desk.view(day)))


def _orders(view: SupplierView) -> Orders:
    periods = view.day.periods
    demand_mw = view.share * view.demand_forecast_mw[:periods]
    losses_mw = view.share * view.losses_forecast_mw[:periods] * (1 - view.rules.generation_share)
    shares, limits = np.array(view.price_response).reshape(-1, 2).T
    responsive = Curve(
        RESPONSIVE_DEMAND, demand_mw[:, None] * shares, np.tile(limits, (periods, 1))
    )
    firm = cover(demand_mw * (1 - shares.sum()) + losses_mw - view.contract_mw, view.rules)
    return Orders(sell=firm.sell, buy=(*firm.buy, responsive))
