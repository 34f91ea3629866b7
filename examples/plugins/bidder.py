"""A bidder: it marks its prices up on days when the market cannot do without it."""

from marketsim.strategies import DefaultBidder, GencoView, Orders, Plan, marked_up


class WhenPivotal(DefaultBidder):
    """Reserve offers and balancing ladders are inherited."""

    markup: float = 0.5

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        at_cost = super().day_ahead_orders(view, plan)
        rivals_mw = view.capacity_mw - view.available_mw.sum(axis=0)
        is_pivotal = (view.demand_forecast_mw > rivals_mw)[: view.day.periods].any()
        return marked_up(at_cost, self.markup) if is_pivotal else at_cost
