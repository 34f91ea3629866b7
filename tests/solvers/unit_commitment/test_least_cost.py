"""Least-cost unit commitment, stores and slow-start units.

Expected values come from hand calculation, reference optima, and the MILP on random cases.
"""

import json

import pytest
from pytest import approx

import marketsim
from tests.solvers.random_problems import random_case

METHODS = ["ga", "ip", "exact"]
GAS = {"name": "gas", "p_max_mw": 200, "cost_linear": 50}
SLOW = {"name": "slow", "p_min_mw": 100, "p_max_mw": 150, "cost_linear": 10, "cost_fixed": 200}
SLOW |= {"ramp_up_mw_per_h": 40, "ramp_down_mw_per_h": 30, "slow_start": True}
BATTERY = {
    "name": "battery",
    "kind": "storage",
    "p_max_mw": 10,
    "level_max_mwh": 8,
    "efficiency": 0.8,
}


def cost(method, demand_mw, units, options=None, **keys):
    case = {"problem": "cost", "period_h": 1, "demand_mw": demand_mw, "units": units, **keys}
    return marketsim.solve(case, method, 1, options)


def profit(method, price, units):
    return marketsim.solve(
        {"problem": "profit", "period_h": 1, "price": price, "units": units}, method
    )


def mw(values):
    return approx(values, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_lower_plant_waits_for_the_water(method):
    upper = {"name": "upper", "p_max_mw": 20, "level_max_mwh": 60, "initial_mwh": 60}
    lower = {"name": "lower", "p_max_mw": 30, "level_max_mwh": 0}
    answer = cost(
        method, [100] * 5, [GAS], reservoirs=[upper | {"downstream": "lower", "delay_h": 2}, lower]
    )
    # Only water released in the first three hours is used twice.
    assert answer.output_mw["upper"] == mw([20, 20, 20, 0, 0])
    assert answer.output_mw["lower"] == mw([0, 0, 20, 20, 20])
    assert answer.level_mwh["upper"] == mw([40, 20, 0, 0, 0])
    assert answer.objective == approx((500 - 120) * 50)


@pytest.mark.parametrize("method", METHODS)
def test_spill_leaves_the_cascade_and_the_final_level_is_a_floor(method):
    upper = {
        "name": "upper",
        "p_max_mw": 10,
        "level_max_mwh": 5,
        "inflow_mw": 30,
        "downstream": "lower",
    }
    lower = {"name": "lower", "p_max_mw": 50, "level_max_mwh": 50, "final_mwh": 15}
    answer = cost(method, [100] * 2, [GAS], reservoirs=[upper, lower])
    assert sum(answer.output_mw["lower"]) == mw(5)
    assert answer.objective == approx((200 - 25) * 50)


@pytest.mark.parametrize("method", METHODS)
def test_a_slow_start_unit_produces_on_its_start_up_and_shut_down_ramps(method):
    # The slow unit must be off by the hour of 80 MW. Output on its start-up and shut-down ramps
    # costs 12 per MWh, which is its average cost at 100 MW.
    answer = cost(method, [90, 90, 200, 200, 200, 80, 60, 60, 60], [SLOW, GAS])
    assert answer.output_mw["slow"] == mw([40, 80, 100, 130, 100, 70, 40, 10, 0])
    assert answer.on["slow"] == [0, 0, 1, 1, 1, 0, 0, 0, 0]
    assert answer.by_unit["slow"] == approx(240 * 12 + 330 * 10 + 3 * 200)


@pytest.mark.parametrize("method", ["ga", "lr-ep", "lr", "exact"])
def test_a_slow_start_unit_sells_the_output_of_its_start_up_ramp(method):
    answer = profit(method, [2, 2, 30, 30], [SLOW])
    assert answer.output_mw["slow"] == mw([40, 80, 100, 140])
    assert answer.objective == approx(120 * (2 - 12) + 240 * 20 - 400)


@pytest.mark.parametrize("method", METHODS)
def test_a_marginal_price_is_the_cost_of_one_more_mwh(method):
    coal = {"name": "coal", "p_max_mw": 100, "cost_linear": 10, "cost_quadratic": 0.05}
    coal |= {"ramp_up_mw_per_h": 40, "initial_mw": 60}
    demand_mw, units = [60, 20, 90, 100, 300], [coal, GAS | {"must_run": True}]
    answer = cost(method, demand_mw, units)
    # Hour 2: a MWh at 12 lets coal ramp to another at 16, which saves one at 50.
    # Hour 4: coal is exactly full. Hour 5: so is everything, so it is the last MWh's cost.
    assert answer.marginal_price == approx([16, 12 + 16 - 50, 50, 50, 50], abs=0.01)
    for t in range(4):
        more = cost("exact", [d + 0.1 * (k == t) for k, d in enumerate(demand_mw)], units)
        assert (more.objective - answer.objective) / 0.1 == approx(
            answer.marginal_price[t], abs=0.05
        )


@pytest.mark.parametrize("method", ["ga", "lr-ep", "lr", "exact"])
def test_a_battery_loses_its_round_trip(method):
    assert profit(method, [20, 24], [BATTERY]).objective == approx(0, abs=1e-3)
    answer = profit(method, [20, 30], [BATTERY])
    assert answer.output_mw["battery"] == mw([-10, 8])
    assert answer.objective == approx(240 - 200, abs=1e-3)


@pytest.mark.parametrize("method", ["ga", "lr-ep", "exact"])
def test_a_battery_never_charges_and_discharges_at_once(method):
    # Doing both would earn something in every hour. Taking turns earns 100, -80 and 100.
    answer = profit(method, [-10] * 3, [BATTERY])
    assert answer.output_mw["battery"] == mw([-10, 8, -10])
    assert answer.objective == approx(120, abs=1e-2)
    assert profit(method, -10, [BATTERY | {"initial_mwh": 8}]).objective == approx(0, abs=1e-3)


@pytest.mark.parametrize("method", ["ga", "lr-ep", "exact"])
def test_water_is_kept_unless_the_price_beats_its_value(method):
    lake = {"name": "lake", "kind": "hydro", "p_max_mw": 10, "level_max_mwh": 100}
    answer = profit(method, [30, 50, 39], [lake | {"initial_mwh": 100, "water_value": 40}])
    assert answer.output_mw["lake"] == mw([0, 10, 0])
    assert answer.objective == approx(10 * (50 - 40), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_reserve_groups_and_cost_points(method):
    coal = {"name": "coal", "p_max_mw": 100, "cost_points": [[0, 0], [50, 500], [100, 1500]]}
    units = [coal, GAS | {"cost_fixed": 7}]
    groups = [{"units": ["coal"], "max_mw": [100, 100, 60]}]
    answer = cost(method, [80] * 3, units, reserve_mw=[20, 21, 0], groups=groups)
    assert answer.by_period == approx([1100, 1107, 700 + 1007])


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_case_names_its_period_and_limit(method):
    stiff = GAS | {"initial_mw": 50, "ramp_up_mw_per_h": 10}
    with pytest.raises(marketsim.InfeasibleError, match="period 2: demand_mw is missed by 40 MW"):
        cost(method, [50, 100], [stiff])
    with pytest.raises(
        marketsim.InfeasibleError, match=r"period 2: .* less than demand_mw \(190\)"
    ):
        cost(method, [50, 190], [GAS], reserve_mw=20)
    dry = {"name": "dry", "p_min_mw": 10, "p_max_mw": 20, "level_max_mwh": 15, "initial_mwh": 15}
    with pytest.raises(marketsim.InfeasibleError, match="period 2: dry gives 5 MW, below p_min_mw"):
        cost(method, [50, 50], [GAS], reservoirs=[dry])


@pytest.mark.parametrize("crossover", ["rows", "columns"])
def test_the_plain_ga_solves_a_small_case(crossover):
    units = [{"name": "coal", "p_min_mw": 50, "p_max_mw": 100, "cost_linear": 10}, GAS]
    options = {"plain": True, "crossover": crossover, "population": 20, "generations": 20}
    answer = cost("ga", [40, 80, 120], units, options)
    assert answer.objective == approx(40 * 50 + 800 + 1000 + 20 * 50)
    assert answer.bound is None


def test_a_pglib_instance_needs_reserve_within_the_ramp(tmp_path):
    def unit(per_mwh, ramp_mw, on):
        return {
            "must_run": 0,
            "power_output_minimum": 10,
            "power_output_maximum": 100,
            **dict.fromkeys(("ramp_up_limit", "ramp_down_limit"), ramp_mw),
            "ramp_startup_limit": 100,
            "ramp_shutdown_limit": 100,
            "time_up_minimum": 1,
            "time_down_minimum": 1,
            "power_output_t0": 40 * on,
            "unit_on_t0": on,
            "time_up_t0": on,
            "time_down_t0": 3 * (1 - on),
            "startup": [{"lag": 1, "cost": 5}, {"lag": 4, "cost": 9}],
            "piecewise_production": [{"mw": p, "cost": p * per_mwh} for p in (10, 100)],
        }

    instance = {
        "time_periods": 2,
        "demand": [70, 70],
        "reserves": [10, 31],
        "thermal_generators": {"cheap": unit(1, 10, 1), "dear": unit(3, 90, 0)},
        "renewable_generators": {
            "sun": {"power_output_minimum": [30, 0], "power_output_maximum": [30, 45]}
        },
    }
    (path := tmp_path / "instance.json").write_text(json.dumps(instance))
    # The cheap unit can fall only to 30 MW and reach only 50, so the dear one starts, cold.
    assert marketsim.solve(path, "exact").objective == approx(40 + 30 + 30 + 9)


@pytest.mark.parametrize(
    ("case", "method", "seeds", "percent"),
    [
        ("cost-10", "ga", 3, 1e-5),
        ("cost-20", "ga", 1, 0.2),
        ("cost-49-hydro", "ga", 1, 0.2),
        *((case, "ip", 1, 2) for case in ("cost-10", "cost-20", "cost-49-hydro")),
        ("cost-10", "exact", 1, 0.01),
        ("cost-20", "exact", 1, 0.01),
    ],
)
def test_the_reference_cases(shared, case, method, seeds, percent):
    optimum = json.loads((shared / "cases/optima.json").read_text())[case]
    for seed in range(1, seeds + 1):
        answer = marketsim.solve(shared / f"cases/{case}.yaml", method, seed)
        assert optimum["bound"] - 0.01 <= answer.objective <= optimum["best"] * (1 + percent / 100)
        assert answer.bound <= optimum["best"] + 0.01


@pytest.mark.parametrize(
    ("problem", "seed"),
    [("cost", 0), ("cost", 12), ("cost", 30), *(("profit", s) for s in range(0, 12, 2))],
)
def test_searches_agree_with_exact_on_random_stores_and_slow_units(problem, seed):
    case, sign = random_case(seed, problem, 4, 12), 1 if problem == "cost" else -1
    exact = marketsim.solve(case, "exact")
    for method in ("ga", "ip") if problem == "cost" else ("ga", "lr-ep"):
        answer = marketsim.solve(case, method)
        assert sign * answer.bound <= sign * exact.objective + 0.01
        assert -0.01 <= sign * (answer.objective - exact.bound) <= 0.02 * abs(exact.objective)
