"""Bidders that depart from cost."""

from dataclasses import replace

import numpy as np

from marketsim.model.orders import Orders
from marketsim.model.schema import NonNegative
from marketsim.model.views import GencoView, Plan

from .default import DefaultBidder, curves


class Markup(DefaultBidder):
    """The default orders, with every day-ahead price above zero raised by a share."""

    markup: NonNegative = 0.1

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        at_cost = super().day_ahead_orders(view, plan)
        sell = (replace(c, price=c.price + self.markup * c.price.clip(0)) for c in at_cost.sell)
        blocks = (
            replace(
                block,
                price=block.price + self.markup * max(block.price, 0),
                headroom_price=block.headroom_price
                + self.markup * np.maximum(block.headroom_price, 0),
            )
            for block in at_cost.blocks
        )
        return Orders(tuple(sell), tuple(blocks), at_cost.buy)


class PlanOnly(DefaultBidder):
    """Offers the planned output, at cost, and nothing else."""

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        return curves(view, plan, plan_only=True)
