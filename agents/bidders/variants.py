"""Bidders that depart from cost."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from marketsim.model.errors import suggest
from marketsim.model.orders import Orders
from marketsim.model.schema import NonNegative
from marketsim.model.views import GencoView, Plan

from .default import DefaultBidder, curves


def marked_up(orders: Orders, markup: float | Mapping[str, float]) -> Orders:
    """With every selling price above zero raised by a share: one for all, or one by unit."""
    if isinstance(markup, Mapping):
        selling = {order.name for order in orders.sell} | {b.name for b in orders.blocks}
        for name in sorted(markup.keys() - selling):
            raise ValueError(f"no order to sell is for '{name}'; {suggest(name, selling)}")

    def raised(name: str, price: Any) -> Any:
        share = markup.get(name, 0.0) if isinstance(markup, Mapping) else markup
        return price + share * np.maximum(price, 0)

    sell = (replace(curve, price=raised(curve.name, curve.price)) for curve in orders.sell)
    blocks = (
        replace(b, price=raised(b.name, b.price), headroom_price=raised(b.name, b.headroom_price))
        for b in orders.blocks
    )
    return Orders(tuple(sell), tuple(blocks), orders.buy)


class Markup(DefaultBidder):
    """The default orders, with every day-ahead price above zero raised by a share."""

    markup: NonNegative = Field(0.1, description="The share added to prices.")

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        return marked_up(super().day_ahead_orders(view, plan), self.markup)


class PlanOnly(DefaultBidder):
    """Offers the planned output, at cost, and nothing else."""

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        return curves(view, plan, plan_only=True)
