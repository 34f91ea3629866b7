"""Bidders that test the market's rules, for the scenarios in this folder."""

from dataclasses import replace

import numpy as np

from marketsim.strategies import Award, Curve, DefaultBidder, GencoView, Ladders, Orders, Plan


class FixedPrices(DefaultBidder):
    """Prices every balancing offer at `offer`, and every bid at `bid`, where those are given."""

    offer: float | None = None
    bid: float | None = None

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        """Return the default steps, with the fixed prices."""
        usual = super().ladders(view, plan)
        is_bid = usual.edges_mw[..., :-1] < usual.notified_mw[..., None] - 1e-9
        offers, bids = (usual.prices if p is None else p for p in (self.offer, self.bid))
        prices = np.maximum.accumulate(np.where(is_bid, bids, offers), axis=-1)
        return replace(usual, prices=prices)


class SellsEverything(FixedPrices):
    """Sells all its capacity a day ahead at any price, in the hope of being bid off."""

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Return each unit's capacity at the price floor."""
        return Orders(_flat_curves(view, view.rules.price_floor, {}))


class OffersAllAsReserve(DefaultBidder):
    """Offers all unsold capacity as reserve at `price`, whether or not it could be delivered."""

    price: float = 0.0

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Return each unit's unsold capacity."""
        return _flat_curves(view, self.price, award.sold_mw)


def _flat_curves(
    view: GencoView, price: float, sold_mw: dict[str, np.ndarray]
) -> tuple[Curve, ...]:
    periods = view.day.periods
    left_mw = (
        (unit.name, (mw[:periods] - sold_mw.get(unit.name, 0)).clip(0)[:, None])
        for unit, mw in zip(view.units, view.available_mw, strict=True)
    )
    return tuple(Curve(name, mw, np.full(mw.shape, price)) for name, mw in left_mw)
