import numpy as np
from pytest import approx

from marketsim.markets.protocol import Session
from marketsim.markets.reserve import ReserveAuction
from marketsim.markets.trades import award_of
from marketsim.model.orders import Curve, Orders
from marketsim.model.rules import MarketRules
from tests.markets.day_ahead.test_auction import curve
from tests.scenarios import audited, one_bus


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


def test_headroom_beyond_the_ramp_of_an_unloaded_unit_is_no_reserve():
    # A is fully loaded, and B can give 1 MW within a period.
    slow = {"gencos.cheap.units.A.p_max_mw": 100, "gencos.dear.units.B.ramp_up_mw_per_h": 2}
    results = audited(one_bus(iso={"reserve_mw": 20}), slow)
    first = results.dispatch[:2].set_index("unit").output_mw
    assert 100 - first.A + 1 + results.periods.reserve_short_mw[0] == approx(20, abs=0.01)
