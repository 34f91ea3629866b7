import numpy as np

from marketsim.markets.protocol import Session
from marketsim.markets.reserve import ReserveAuction
from marketsim.markets.trades import award_of
from marketsim.model.orders import Curve, Orders
from marketsim.model.rules import MarketRules
from tests.markets.day_ahead.test_auction import curve


def test_reserve_clears_at_the_dearest_accepted_offer_even_when_it_is_short():
    orders = {
        "x": Orders((curve("a", (10, 2), periods=3),)),
        "y": Orders((curve("b", (10, 5), periods=3),)),
        "iso": Orders(buy=(Curve("", np.array([[0.0], [15], [50]]), np.full((3, 1), 3000.0)),)),
    }
    session = Session("reserve", "reserve", None, 0, 3, -1, -1)
    result = ReserveAuction().clear(session, orders, None, MarketRules())
    assert result.price.tolist() == [0, 5, 5]
    assert award_of("y", result).net_sold_mw.tolist() == [0, 5, 10]
