"""An example bidder that exercises market power when its company is a pivotal supplier."""

from marketsim.strategies import DefaultBidder, GencoView, Orders, Plan, marked_up


class WhenPivotal(DefaultBidder):
    """Marks up its day-ahead offers on days when rivals cannot meet demand on their own.

    Reserve offers and bid-offer pairs are inherited from the default bidder.
    """

    markup: float = 0.5

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Return the default orders, marked up if the company is pivotal in any period."""
        at_cost = super().day_ahead_orders(view, plan)
        rivals_mw = view.capacity_mw - view.available_mw.sum(axis=0)
        is_pivotal = (view.demand_forecast_mw > rivals_mw)[: view.day.periods].any()
        return marked_up(at_cost, self.markup) if is_pivotal else at_cost
