"""A one-bus market whose every price and payment is worked out by hand.

The default bidder offers the operator 10% above cost and bids 10% below: B at 55 and 45.
"""

import pytest
from pytest import approx

from tests.scenarios import at, audited, by_name, one_bus, payments

EVENTS = [
    {"at": "2024-01-15 12:00", "scale_demand": 1.01, "for_h": 0.5},
    {"at": "2024-01-15 15:00", "scale_demand": 0.96, "for_h": 0.5},
]
DAY_AHEAD = {
    ("cheap", "day_ahead"): 80 * 0.5 * 50,
    ("dear", "day_ahead"): 20 * 0.5 * 50,
    ("supplier", "day_ahead"): -100 * 0.5 * 50,
}


@pytest.fixture(scope="module", params=["ga", "lr-ep", "lr", "exact"])
def market(request):
    return audited(one_bus(events=EVENTS), {"gencos.*.scheduler": request.param})


def test_the_dearer_unit_sets_the_price(market):
    assert (market.periods.day_ahead_price == 50).all()
    assert by_name(market.dispatch, "unit", "output_mw", "03:00") == {"A": 80, "B": 20}
    assert by_name(market.dispatch, "unit", "cost", "03:00") == {"A": 800, "B": 500}
    assert payments(market, "03:00") == DAY_AHEAD
    assert at(market.periods, "03:00").system_buy_price.item() == 50


def test_a_short_system_buys_an_offer(market):
    period = at(market.periods, "12:00").iloc[0]
    assert (period.net_imbalance_mwh, period.system_buy_price, period.balancing_cost) == (
        0.5,
        55,
        27.5,
    )
    assert payments(market, "12:00") == DAY_AHEAD | {
        ("dear", "balancing"): 27.5,
        ("supplier", "imbalance"): -27.5,
        ("supplier", "balancing_charge"): -27.5,
        ("supplier", "residual"): 27.5,
    }


def test_an_instruction_undone_at_delivery_is_refunded(market):
    # The window expected the extra 1% to last.
    assert at(market.acceptances, "12:30").empty
    assert payments(market, "12:30") == DAY_AHEAD


def test_a_long_system_sells_to_a_bid(market):
    period = at(market.periods, "15:00").iloc[0]
    assert (period.net_imbalance_mwh, period.system_sell_price) == (-2, 45)
    assert payments(market, "15:00") == DAY_AHEAD | {
        ("dear", "balancing"): -90,
        ("supplier", "imbalance"): 90,
        ("supplier", "balancing_charge"): 90,
        ("supplier", "residual"): -90,
    }


def test_the_day_adds_up(market):
    summary = market.summary
    assert summary["profit"] == {"cheap": 80 * 24 * 30, "dear": 0.5 * 5 + 2 * 5}
    assert summary["production_cost"] == 80 * 24 * 20 + (20 * 24 + 0.5 - 2) * 50
    assert summary["consumer_cost"] == 100 * 24 * 50 + 27.5 - 90
    assert summary["demand_mwh"] == 2400 + 0.5 - 2


def test_a_tripped_genco_pays_for_its_imbalance():
    results = audited(one_bus(events=[{"at": "2024-01-15 12:00", "trip": "A", "for_h": 2}]))
    assert by_name(results.dispatch, "unit", "output_mw", "12:00") == {"A": 0, "B": 100}
    assert set(at(results.acceptances, "12:00").unit) == {"B"}
    assert payments(results, "12:00") == DAY_AHEAD | {
        ("dear", "balancing"): 40 * 55,
        ("cheap", "imbalance"): -40 * 55,
        ("supplier", "balancing_charge"): -40 * 55,
        ("supplier", "residual"): 40 * 55,
    }
    # The gates of 12:00 and 12:30 had closed.
    notified = [
        by_name(results.dispatch, "unit", "notified_mw", t)["A"]
        for t in ("12:30", "13:00", "14:00")
    ]
    assert notified == [80, 0, 80]


def test_a_genco_covers_a_trip_with_its_other_unit_from_the_next_open_gate():
    scenario = one_bus(events=[{"at": "2024-01-15 12:00", "trip": "A", "for_h": 2}])
    scenario["gencos"]["cheap"]["units"].append({"name": "C", "p_max_mw": 80, "cost_linear": 60})
    results = audited(scenario)
    imbalance = [
        by_name(results.positions, "party", "imbalance_mwh", t)["cheap"] for t in ("12:30", "13:00")
    ]
    assert imbalance == approx([-40, 0], abs=1e-3)


def test_dual_pricing_charges_the_mean_offer_and_pays_the_day_ahead_price_without_bids():
    scenario = one_bus(events=[{"at": "2024-01-15 12:00", "scale_demand": 2, "for_h": 0.5}])
    scenario["gencos"]["dear"]["units"].append({"name": "C", "p_max_mw": 80, "cost_linear": 100})
    period = at(audited(scenario, {"market.imbalance_pricing": "dual"}).periods, "12:00").iloc[0]
    assert (period.system_buy_price, period.system_sell_price) == approx(
        ((80 * 55 + 20 * 110) / 100, 50)
    )


def test_shed_load_sets_the_price_but_moves_no_cash():
    results = audited(one_bus(events=[{"at": "2024-01-15 12:00", "scale_demand": 2, "for_h": 0.5}]))
    period = at(results.periods, "12:00").iloc[0]
    assert (period.unserved_mw, period.system_buy_price, period.balancing_cost) == approx(
        (20, 6000, 40 * 55)
    )
    assert payments(results, "12:00")["supplier", "imbalance"] == approx(-40 * 6000)


def test_a_supplier_is_paid_as_bid_for_reducing_demand():
    events = [{"at": "2024-01-15 12:00", "scale_demand": 2, "for_h": 0.5}]
    results = audited(
        one_bus(events=events, suppliers={"retail": {"offers": [[15, 200], [30, 400]]}})
    )
    period = at(results.periods, "12:00").iloc[0]
    assert (period.unserved_mw, period.demand_mw, period.system_buy_price) == approx((0, 180, 400))
    assert payments(results, "12:00")["retail", "balancing"] == approx((15 * 200 + 5 * 400) / 2)


def test_a_bilateral_contract_counts_toward_both_positions():
    contract = {"seller": "dear", "buyer": "supplier", "volume_mw": 30, "price": 60}
    results = audited(one_bus(contracts=[contract]))
    # The seller makes 20 MW and buys the other 10.
    assert payments(results, "03:00") == {
        ("dear", "bilateral"): 15 * 60,
        ("supplier", "bilateral"): -15 * 60,
        ("cheap", "day_ahead"): 40 * 50,
        ("dear", "day_ahead"): -5 * 50,
        ("supplier", "day_ahead"): -35 * 50,
    }
    assert (results.positions.imbalance_mwh == 0).all()


def test_responsive_demand_leaves_when_the_price_is_above_its_limit():
    results = audited(one_bus(), {"demand.price_response": [[0.05, 70], [0.1, 40]]})
    assert set(results.periods.demand_mw) == {90}
    assert set(results.periods.day_ahead_price) == {50}
    results = audited(one_bus(), {"demand.price_response": [[0.3, 40]]})
    assert set(results.periods.demand_mw) == {80}
    assert set(results.periods.day_ahead_price) == {40}


def test_fuel_and_carbon_prices_move_the_price_day_by_day():
    unit = {
        "name": "B",
        "p_max_mw": 100,
        "cost_linear": 2,
        "fuel": "gas",
        "fuel_per_mwh": 2,
        "co2_t_per_mwh": 0.4,
    }
    scenario = one_bus(days=2, fuel_prices={"gas": [20, 30]}, carbon_price=[50, 25])
    results = audited(scenario, {"gencos.dear.units": [unit]})
    assert results.periods.groupby("settlement_date").day_ahead_price.mean().tolist() == [62, 72]
    assert results.summary["profit"]["dear"] == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("payment", "quiet", "called"), [("allocated", 10, 10), ("delivered", 0, 20)]
)
def test_reserve_is_paid_on_what_is_held_or_on_what_is_called(payment, quiet, called):
    # B asks its no-load cost per MW: 2 an hour held, or 2 / 0.05 a MWh called. 10 MW are held.
    unit = {"name": "B", "p_min_mw": 10, "p_max_mw": 100, "cost_linear": 50, "cost_fixed": 200}
    overrides = {
        "gencos.dear.units": [unit],
        "iso.reserve_mw": 10,
        "market.reserve_payment": payment,
    }
    results = audited(one_bus(events=EVENTS), overrides)
    assert payments(results, "03:00").get(("dear", "reserve"), 0) == approx(quiet, abs=1e-3)
    assert payments(results, "12:00")["dear", "reserve"] == approx(called, abs=1e-3)
    assert by_name(results.dispatch, "unit", "reserve_mw", "12:00") == approx(
        {"A": 0, "B": 9}, abs=1e-3
    )


def test_a_block_recovers_its_start_and_no_more():
    unit = {
        "name": "B",
        "p_min_mw": 20,
        "p_max_mw": 100,
        "cost_linear": 50,
        "start_cost": 800,
        "min_up_h": 4,
    }
    demand = [70] * 16 + [100] * 4 + [70] * 4
    results = audited(one_bus(), {"gencos.dear.units": [unit], "demand.mw": demand})
    assert results.periods.day_ahead_price.tolist() == [20] * 32 + [50 + 800 / 80] * 8 + [20] * 8
    assert results.summary["profit"]["dear"] == approx(0, abs=1e-3)


def test_reserve_that_costs_nothing_is_held_and_a_shortfall_is_reported():
    results = audited(one_bus(), {"iso.reserve_mw": 100})
    assert by_name(results.dispatch, "unit", "reserve_mw", "03:00") == approx(
        {"A": 0, "B": 80}, abs=1e-3
    )
    assert results.periods.reserve_short_mw.to_numpy() == approx(20)
    assert results.summary["reserve_short_periods"] == 48


def test_a_high_price_does_not_tempt_a_company_to_notify_more_than_it_sold():
    overrides = {"gencos.*.bidder": {"name": "markup", "markup": 9}}
    results = audited(one_bus(), overrides)
    assert set(results.periods.day_ahead_price) == {500}
    assert by_name(results.dispatch, "unit", "notified_mw", "03:00") == {"A": 80, "B": 20}


def test_a_unit_that_cannot_run_part_loaded_breaks_even_with_no_uplift():
    # A's 80 MW cannot meet 100, so B runs at 40 MW, and the operator turns A down.
    overrides = {"gencos.dear.units.B": {"p_min_mw": 40, "p_max_mw": 40, "initial_h": -5}}
    results = audited(one_bus(record_orders=True), overrides)
    assert by_name(results.dispatch, "unit", "output_mw", "03:00") == approx({"A": 60, "B": 40})
    assert results.summary["profit"]["dear"] >= 0
    assert not results.periods.day_ahead_uplift.any()
