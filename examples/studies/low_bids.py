"""A bidder that pays less to buy back, in the balancing market, what it cannot deliver."""

from dataclasses import replace

from marketsim.strategies import DefaultBidder, GencoView, Ladders, Plan


class LowBids(DefaultBidder):
    """Its day-ahead orders and its balancing offers are the default ones."""

    discount: float = 20  # per MWh

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        usual = super().ladders(view, plan)
        is_bid = usual.edges_mw[..., :-1] < usual.notified_mw[..., None]
        return replace(usual, prices=usual.prices - self.discount * is_bid)
