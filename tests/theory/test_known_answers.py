"""Questions whose answers are in the textbooks, asked of the default market.

Each unit is a company of its own, and each answer is worked out by hand beside its test.
"""

import numpy as np
import pytest
from pytest import approx

from tests.paths import ROOT
from tests.scenarios import QUICK_ISO, audited

REGRESSION = ROOT / "scenarios/regression"
BLOCK_BIDDER = """
import numpy as np
from marketsim.strategies import Block, DefaultBidder, Orders

class AllDay(DefaultBidder):
    def day_ahead_orders(self, view, plan):
        unit, n = view.units[0], view.day.periods
        mw, none = np.full(n, unit.p_max_mw), np.zeros((n, 0))
        return Orders(blocks=(Block(unit.name, 0, mw, unit.cost_linear, none, none),))
"""


def unit(name, p_max_mw, cost_linear=None, **keys):
    cost = {} if cost_linear is None else {"cost_linear": cost_linear}
    return {"name": name, "p_max_mw": p_max_mw, **cost, **keys}


def wind(available_mw, cost_linear=0, **keys):
    keys |= {"kind": "wind", "available_mw": available_mw, "forecast_error": 0}
    return unit("W", 200, cost_linear, **keys)


def market(demand_mw, *units, price_response=(), bidders=None, **keys):
    scenario = {
        "demand": {"mw": demand_mw, "forecast_error": 0, "price_response": list(price_response)},
        "gencos": {own["name"]: {"units": [own]} for own in units},
        "iso": QUICK_ISO,
        "record_orders": True,
        **keys,
    }
    return audited(scenario, {f"gencos.{k}.bidder": b for k, b in (bidders or {}).items()})


def halves(morning, evening):
    return [morning] * 24 + [evening] * 24


def prices(results):
    return results.periods.day_ahead_price.tolist()


def output_mw(results, name):
    return results.dispatch[results.dispatch.unit == name].output_mw.tolist()


def test_the_peak_pays_for_capacity():
    """B earns nothing while it is marginal, and (1,000 - 80) x 50 MW x 2 h once it is full."""
    demand_mw = [80] * 40 + [120] * 4 + [160] * 4
    fleet = unit("A", 100, 20), unit("B", 50, 80)
    results = market(demand_mw, *fleet, price_response=[[0.2, 1000]])
    assert prices(results) == approx([20] * 40 + [80] * 4 + [1000] * 4)
    assert results.summary["profit"]["B"] == approx(92_000)


def test_a_shortage_of_firm_demand_is_priced_at_the_cap():
    results = market([80] * 44 + [110] * 4, unit("A", 100, 20))
    assert prices(results) == approx([20] * 44 + [3000] * 4)
    assert results.summary["unserved_mwh"] == approx(10 * 2)


def test_demand_that_is_cheaper_to_drop_than_to_serve_sets_the_price():
    fleet = unit("A", 100, 20), unit("P", 50, 400)
    results = market(halves(80, 110), *fleet, price_response=[[0.2, 300]])
    assert prices(results) == approx(halves(20, 300))
    assert results.periods.priced_out_mw.tolist() == approx(halves(0, 10))


def test_wind_lowers_the_price_and_so_earns_less_than_the_mean():
    """The mean price is 40, and wind's is (10 x 60 + 50 x 20) / 60."""
    results = market(130, unit("A", 100, 20), unit("B", 100, 60), wind(halves(10, 50)))
    assert prices(results) == approx(halves(60, 20))
    assert results.summary["profit"]["W"] == approx(12 * (10 * 60 + 50 * 20))


@pytest.mark.parametrize(("carbon", "price", "coal_mw"), [(35, 64, 100), (45, 70.5, 50)])
def test_the_marginal_unit_passes_carbon_through_and_fuels_switch(carbon, price, coal_mw):
    """Coal and gas change places at (50 - 30) / (0.9 - 0.4) = 40 a tonne."""
    fleet = unit("C", 100, 30, co2_t_per_mwh=0.9), unit("G", 100, 50, co2_t_per_mwh=0.4)
    results = market(150, *fleet, carbon_price=carbon)
    assert prices(results) == approx([price] * 48)
    assert output_mw(results, "C") == approx([coal_mw] * 48)


@pytest.mark.parametrize(
    ("demand_mw", "low", "high"), [(halves(50, 120), 20, 25), (halves(90, 150), 64, 80)]
)
def test_ample_storage_narrows_the_spread_to_its_losses(demand_mw, low, high):
    """The low price is 80% of the high one. A sets the first if it has room, or B the second."""
    store = unit("S", 100, kind="storage", level_max_mwh=1000, efficiency=0.8)
    results = market(demand_mw, unit("A", 100, 20), unit("B", 100, 80), store)
    assert prices(results) == approx(halves(low, high), abs=0.01)


def test_a_reservoir_levels_prices_at_its_water_value():
    """A's marginal cost is 20 + 0.2 x output, which is the water's value at 100 MW."""
    dam = unit("H", 100, kind="hydro", level_max_mwh=9000, initial_mwh=5000, water_value=40)
    results = market(halves(110, 150), unit("A", 300, 20, cost_quadratic=0.1), dam)
    assert prices(results) == approx([40] * 48, abs=0.01)
    assert output_mw(results, "H") == approx(halves(10, 50), abs=0.05)


def test_a_premium_makes_the_price_its_negative():
    results = market(100, wind(150, support={"premium": 30}), unit("G", 100, 50))
    assert prices(results) == approx([-30] * 48)
    assert results.summary["profit"]["W"] == approx(0, abs=0.01)


@pytest.mark.parametrize(("wind_offer", "dip_mw"), [(-10, 50), (-50, 0)])
def test_a_unit_pays_to_stay_on_while_that_is_cheaper_than_a_restart(wind_offer, dip_mw):
    """A restart costs 6,000, or 60 for each MWh of a two-hour dip, so A stays down to 30 - 60."""
    plant = unit("A", 100, 30, p_min_mw=50, start_cost=6000, initial_h=24, initial_mw=100)
    demand_mw = [200] * 20 + [60] * 4 + [200] * 24
    results = market(demand_mw, plant, wind(70, wind_offer), unit("P", 100, 100))
    assert prices(results) == approx([100] * 20 + [wind_offer] * 4 + [100] * 24)
    assert output_mw(results, "A")[20:24] == approx([dip_mw] * 4)
    assert results.acceptances.empty


@pytest.mark.parametrize(("rival", "price"), [(200, 80 + 1000 / 120), (85, 85)])
def test_a_peaker_recovers_its_start_unless_a_rival_is_cheaper(rival, price):
    """The peak needs 30 MW for four hours, so P's start of 1,000 is spread over 120 MWh."""
    peaker = unit("P", 50, 80, p_min_mw=10, start_cost=1000)
    demand_mw = [80] * 30 + [130] * 8 + [80] * 10
    results = market(demand_mw, unit("A", 100, 20), peaker, unit("Q", 100, rival))
    assert prices(results) == approx([20] * 30 + [price] * 8 + [20] * 10, abs=0.02)
    assert results.summary["profit"]["P"] == approx(0, abs=3)


def test_a_unit_that_is_needed_for_less_than_its_minimum_does_not_lose():
    """B sells 10 MW and must make 20, on each of three like days."""
    overrides = {"days": 3, "demand.mw": 110, "iso": QUICK_ISO}
    results = audited(REGRESSION / "marginal-unit-loses.yaml", overrides)
    assert np.ptp(prices(results)) < 1 and results.summary["profit"]["b"] >= 0


def test_a_forward_contract_moves_money_and_not_output():
    """B has sold 80 MW at 10 above the market, and still makes only the 30 MW that A cannot."""
    contract = {"seller": "B", "buyer": "supplier", "volume_mw": 80, "price": 70}
    results = market(130, unit("A", 100, 20), unit("B", 100, 60), contracts=[contract])
    assert prices(results) == approx([60] * 48)
    assert output_mw(results, "B") == approx([30] * 48)
    assert results.summary["profit"]["B"] == approx(10 * 80 * 24)


@pytest.mark.parametrize(("link_mw", "price", "rent"), [(100, 45, 0), (10, 60, 15 * 10 * 24)])
def test_an_interconnector_equalises_prices_or_earns_their_difference(link_mw, price, rent):
    link = unit("I", link_mw, kind="interconnector", price=45)
    results = market(130, unit("A", 100, 20), unit("B", 100, 60), link)
    assert prices(results) == approx([price] * 48)
    assert results.summary["profit"]["I"] == approx(rent, abs=0.01)


@pytest.mark.parametrize(("rival_mw", "price", "profit"), [(100, 60, 20 * 50 * 24), (200, 40, 0)])
def test_a_markup_pays_only_a_pivotal_firm(rival_mw, price, profit):
    bidders = {"B": {"name": "markup", "markup": 0.5}}
    results = market(150, unit("A", rival_mw, 40), unit("B", 100, 40), bidders=bidders)
    assert prices(results) == approx([price] * 48)
    assert results.summary["profit"]["B"] == approx(profit, abs=0.01)


def test_a_monopoly_price_costs_society_the_demand_that_it_drives_away():
    """At 60, the 20 MW that are worth 55 leave, although they would cost only 40 to serve."""
    bidders = {"A": {"name": "markup", "markup": 0.5}}
    results = market(100, unit("A", 200, 40), price_response=[[0.2, 55]], bidders=bidders)
    assert results.summary["total_cost"] - 100 * 40 * 24 == approx(20 * (55 - 40) * 24)
    assert results.summary["profit"]["A"] == approx(80 * (60 - 40) * 24)


@pytest.mark.parametrize(("block_mw", "sold_mw"), [(20, 20), (50, 0)])
def test_a_block_is_rejected_if_accepting_it_would_make_it_lose(tmp_path, block_mw, sold_mw):
    """A block of 50 MW at 40 would displace all of B, and the price would fall to A's 20."""
    (path := tmp_path / "blocks.py").write_text(BLOCK_BIDDER)
    fleet = unit("A", 100, 20), unit("B", 100, 60), unit("K", block_mw, 40)
    results = market(130, *fleet, bidders={"K": f"{path}:AllDay"})
    assert prices(results) == approx([60] * 48)
    assert results.summary["day_ahead_revenue"]["K"] == approx(60 * sold_mw * 24)


def test_a_penny_on_a_cost_moves_profit_by_about_a_penny_a_mwh():
    def farm(cost):
        overrides = {"days": 3, "gencos.w.units.W.cost_linear": cost}
        results = audited(REGRESSION / "windy-week.yaml", overrides)
        return results.summary["profit"]["w"], results.dispatch.query("unit == 'W'").output_mw.sum()

    (profit, sum_mw), (subsidised, _) = farm(0), farm(-0.01)
    assert subsidised == approx(profit, abs=0.03 * sum_mw / 2)
