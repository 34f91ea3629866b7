"""Water, charge, wind and sun in the simulation, and the central planner beside it."""

import numpy as np
import pytest
from pytest import approx

import marketsim
from tests.scenarios import QUICK_ISO, at, audited, by_name, one_bus

PEAKY_MW = [60] * 16 + [140] * 4 + [60] * 4


def with_units(*units, **keys):
    scenario = one_bus(**keys)
    scenario["gencos"]["green"] = {"units": list(units)}
    return scenario


def rows_of(results, unit):
    return results.dispatch[results.dispatch.unit == unit].reset_index(drop=True)


@pytest.fixture(scope="module")
def hydro():
    return audited("ieee57-hydro", {"days": 3})


def test_reservoirs_neither_drain_nor_spill_and_run_when_prices_are_high(hydro):
    upper, price = rows_of(hydro, "upper"), hydro.periods.day_ahead_price
    assert upper.level_mwh.min() > 0.8 * 7000
    assert hydro.summary["unserved_mwh"] == 0
    # The auction may fill the lower reservoir to the brim, and a balancing action then spills.
    assert hydro.summary["water_spilled_mwh"] < 0.005 * upper.inflow_mw.sum() / 2
    for unit in ("upper", "battery"):
        assert rows_of(hydro, unit).output_mw.corr(price) > 0.3


def test_the_audit_checks_water_and_charge(hydro, tmp_path):
    hydro.save(tmp_path / "run", report=False)
    for unit in ("lower", "battery"):
        results = marketsim.Results.open(tmp_path / "run")
        results.dispatch.loc[
            results.dispatch.index[results.dispatch.unit == unit][9], "level_mwh"
        ] += 1
        assert any(f"the level of {unit}" in finding for finding in results.audit())


@pytest.mark.parametrize("scheduler", ["ga", "lr-ep"])
def test_a_battery_moves_cheap_energy_to_the_peak(scheduler):
    battery = {
        "name": "S",
        "kind": "storage",
        "p_max_mw": 10,
        "level_max_mwh": 16,
        "efficiency": 0.8,
    }
    scenario = with_units(battery, demand={"mw": PEAKY_MW, "forecast_error": 0})
    results = audited(scenario, {"gencos.green.scheduler": scheduler})
    # It buys 20 MWh at 20, and sells the 16 that it keeps at 50.
    assert rows_of(results, "S").output_mw[:40].clip(0).sum() / 2 == approx(16, abs=0.01)
    cash = results.ledger[results.ledger.party == "green"]
    assert cash[cash.start < "2024-01-15 20:00Z"].amount.sum() == approx(800 - 400, abs=1)


def test_water_in_transit_crosses_midnight():
    upper = {"name": "up", "kind": "hydro", "p_min_mw": 10, "p_max_mw": 10, "level_max_mwh": 300}
    upper |= {"initial_mwh": 230, "downstream": "down", "delay_h": 3}
    lower = {"name": "down", "kind": "hydro", "p_max_mw": 10, "level_max_mwh": 0}
    results = audited(with_units(upper, lower, days=2))
    # The lake runs dry at 23:00, and its least flow gives way.
    assert rows_of(results, "up").output_mw.tolist() == approx([10] * 46 + [0] * 50, abs=1e-3)
    assert rows_of(results, "down").output_mw.tolist() == approx(
        [0] * 6 + [10] * 46 + [0] * 44, abs=1e-3
    )


@pytest.mark.parametrize("method", ["bnb", "ga"])
def test_what_the_operator_accepts_changes_the_level(method):
    lake = {"name": "H", "kind": "hydro", "p_max_mw": 50, "level_max_mwh": 100, "initial_mwh": 30}
    trip = {"at": "2024-01-15 10:00", "trip": "B", "for_h": 2}
    scenario = with_units(lake | {"water_value": 200}, events=[trip], iso={"balancing": method})
    results = audited(scenario)
    # It covers the 20 MW that B gave, until its 30 MWh are gone.
    assert rows_of(results, "H").level_mwh[19:24].tolist() == approx([30, 20, 10, 0, 0], abs=1e-3)
    assert results.summary["unserved_mwh"] == approx(10, abs=1e-3)


def test_a_river_with_no_pond_is_not_bid_down_to_spill():
    river = {"name": "R", "kind": "hydro", "p_max_mw": 30, "level_max_mwh": 0, "inflow_mw": 10}
    low = {"at": "2024-01-15 10:00", "scale_demand": 0.7, "for_h": 2}
    assert audited(with_units(river, events=[low])).summary["water_spilled_mwh"] == approx(
        0, abs=0.01
    )


def test_wind_is_curtailed_by_its_bid_and_sets_a_negative_price():
    wind = {"name": "W", "kind": "wind", "p_max_mw": 150, "cost_linear": -30, "forecast_error": 0}
    results = audited(with_units(wind | {"available_mw": [130] * 6 + [10] * 18}))
    assert by_name(results.dispatch, "unit", "output_mw", "02:00") == approx(
        {"A": 0, "B": 0, "W": 100}, abs=1e-3
    )
    assert at(results.periods, "02:00").day_ahead_price.item() == -30
    assert results.summary["curtailed_mwh"] == approx(30 * 6, abs=0.01)


def test_a_shortfall_of_wind_is_imbalance_and_not_a_bid():
    results = audited(with_units({"name": "W", "kind": "wind", "p_max_mw": 40, "available_mw": 20}))
    wind, position = (
        rows_of(results, "W"),
        results.positions.query("party == 'green'").reset_index(),
    )
    assert (wind.notified_mw > wind.available_mw + 0.1).any()
    assert (results.acceptances.query("unit == 'W'").volume_mwh > 0).all()
    expected_mwh = np.minimum(wind.notified_mw, 20) / 2 - position.contract_mwh
    assert position.imbalance_mwh.tolist() == approx(expected_mwh.tolist(), abs=1e-4)
    # The last notification rests on a better forecast than the sale did.
    assert (wind.notified_mw - 20).abs().mean() < (2 * position.contract_mwh - 20).abs().mean() / 2


def test_modelled_weather_is_seeded_and_has_its_mean_and_its_nights():
    wind = {"name": "W", "kind": "wind", "p_max_mw": 100, "capacity_factor": 0.4}
    scenario = with_units(wind, {"name": "S", "kind": "solar", "p_max_mw": 100}, start="2024-01-01")
    years, week, other = (
        marketsim.load(scenario, keys).system.available_mw[2:]
        for keys in ({"days": 1000}, {"days": 7}, {"seed": 2})
    )
    assert years[0].mean() == approx(40, abs=3)
    assert (years[:, :300] == week[:, :300]).all()
    assert (years[0, :48] != other[0, :48]).all()
    # At 52 degrees north, the sun is up for under 8 hours in January and over 16 in June.
    daylight_h = [(years[1, 48 * day : 48 * day + 48] > 0).sum() / 2 for day in (0, 171)]
    assert daylight_h == approx([7.6, 16.5], abs=0.6)


def test_availability_comes_from_a_file_beside_the_unit_table(tmp_path):
    rows = "".join(f"2024-01-15,{k},{k}\n" for k in range(1, 49))
    (tmp_path / "wind.csv").write_text(f"date,period,mw\n{rows}")
    (tmp_path / "units.csv").write_text(
        'name,kind,p_max_mw,available_mw\nW,Wind,40,"{file: wind.csv, column: mw}"\n'
    )
    results = audited(with_units(), {"gencos.green.units": str(tmp_path / "units.csv")})
    assert rows_of(results, "W").available_mw.tolist() == [min(k, 40) for k in range(1, 49)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "tidal"}, "not a kind of unit"),
        ({"level_max_mwh": 5}, "needs kind: hydro or storage"),
        ({"kind": "wind", "min_up_h": 2}, "min_up_h has no meaning for a wind unit"),
        ({"kind": "wind", "available_mw": 3, "capacity_factor": 0.5}, "not both"),
        ({"kind": "hydro", "level_max_mwh": 5, "downstream": "X"}, "in a circle"),
        ({"kind": "hydro", "level_max_mwh": 5, "downstream": "A"}, "no reservoir of green"),
        ({"kind": "hydro", "level_max_mwh": 5, "final_mwh": 1}, "only in a case"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(keys, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(with_units({"name": "X", "p_max_mw": 10, **keys}))


def test_the_central_planner_ignores_a_markup():
    markup = {"name": "markup", "markup": 2}
    overrides = {"gencos.cheap.bidder": markup | {"balancing_margin": 1}, "benchmark": True}
    summary = audited(one_bus(), overrides).summary
    assert summary["central_cost"] == approx(24 * (80 * 20 + 20 * 50), abs=0.1)
    assert summary["excess_cost"] == approx(summary["production_cost"] - summary["central_cost"])


@pytest.mark.parametrize(
    ("event", "last_hours_cost"),
    [
        ({"scale_demand": 2, "for_h": 2}, 60 * 20),
        ({"fuel": "coal", "price": 100}, 60 * 50 + 100),
    ],
)
def test_the_central_planner_commits_again_on_news(event, last_hours_cost):
    """After a surge B must stop, and after a dear fuel it must start, before noon's commitment."""

    def cost(hour):
        overrides = {
            "demand.mw": 60,
            "fuel_prices": {"coal": 0},
            "gencos.cheap.units.A": {"fuel": "coal", "fuel_per_mwh": 1},
            "gencos.dear.units.B.cost_fixed": 100,
            "events": [{"at": f"2024-01-15 {hour}:00", **event}],
            "iso": QUICK_ISO,
            "benchmark": True,
        }
        return marketsim.run(marketsim.load(one_bus(), overrides)).summary["central_cost"]

    # An event that comes four hours sooner swaps four of the first hours for four of the last.
    assert cost("02") - cost("06") == approx(4 * (last_hours_cost - 60 * 20), abs=1)


def test_the_central_planner_ends_with_the_markets_water():
    lake = {"name": "H", "kind": "hydro", "p_max_mw": 20, "level_max_mwh": 900, "initial_mwh": 900}
    summary = audited(with_units(lake | {"water_value": 500}, benchmark=True)).summary
    assert summary["central_cost"] == approx(24 * (80 * 20 + 20 * 50), abs=1)


def test_the_market_costs_little_more_than_the_central_planner():
    summary = marketsim.run(marketsim.load("ieee30", {"days": 3, "benchmark": True})).summary
    assert -0.5 < summary["excess_cost_percent"] < 3
    assert summary["central_unserved_mwh"] == 0
