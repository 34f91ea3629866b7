"""An example bidder that exploits an export constraint in the balancing mechanism."""

from dataclasses import replace

from marketsim.strategies import DefaultBidder, GencoView, Ladders, Plan


class LowBids(DefaultBidder):
    """Lowers its bids, so that it pays less to buy back the output that it cannot deliver.

    Day-ahead orders and balancing offers are inherited from the default bidder.
    """

    discount: float = 20  # In currency per MWh.

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        """Return the default bid-offer pairs, with `discount` taken off every bid price."""
        usual = super().ladders(view, plan)
        is_bid = usual.edges_mw[..., :-1] < usual.notified_mw[..., None]
        return replace(usual, prices=usual.prices - self.discount * is_bid)
