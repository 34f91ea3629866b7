"""What economic theory says of any competitive market. `make test-theory` tries 500 seeds."""

import copy
import json
from functools import lru_cache

import numpy as np
from pytest import approx

import marketsim
from tests.theory import fleets
from tests.theory.linear_program import LeastCost

_MW_KEYS = ("p_min_mw", "p_max_mw", "level_max_mwh", "cost_fixed", "start_cost")
_MONEY_KEYS = ("cost_linear", "cost_quadratic", "cost_fixed", "start_cost")


@lru_cache(8)
def _run(text):
    return marketsim.run({**json.loads(text), "record_orders": True})


def run(scenario):
    return _run(json.dumps(scenario))


def prices(results):
    return results.periods.day_ahead_price.to_numpy()


def cost(results):
    return results.summary["total_cost"]


def turnover(results):
    """The scale for tolerances. Costs will not do, since they may be zero or negative."""
    return results.periods.demand_mw.sum() / 2 * max(np.abs(prices(results)).mean(), 20)


def either_fleet(seed, **keys):
    return fleets.thermal(seed) if seed % 2 == 0 else fleets.convex(seed, **keys)


def test_the_clearing_follows_the_european_rule(market_seed):
    assert run(either_fleet(market_seed)).audit() == []


def test_a_convex_market_is_the_least_cost_linear_program(market_seed):
    scenario = fleets.convex(market_seed, stores=None if market_seed % 2 else 1)
    results = run(scenario)
    program = LeastCost(scenario, results)
    assert cost(results) == approx(program.cost, abs=1e-5 * turnover(results))
    assert program.dual_value(prices(results)) == approx(program.cost, abs=1e-4 * turnover(results))
    assert results.acceptances.empty


def test_stores_carry_the_right_energy_across_midnight(market_seed):
    """Each auction sees one day, so the level at midnight rests on a forecast of prices."""
    scenario = fleets.convex(market_seed, days=2, stores=1)
    results = run(scenario)
    assert cost(results) == approx(LeastCost(scenario, results).cost, abs=5e-3 * turnover(results))
    assert results.acceptances.empty


def test_a_constant_added_to_all_costs_is_added_to_prices(market_seed):
    """A store's losses cost more at higher prices, so these fleets have none."""
    scenario, shift = either_fleet(market_seed, stores=0), (-60, 35, 200)[market_seed % 3]
    shifted = fleets.changed(scenario, cost_linear=lambda cost: cost + shift)
    assert prices(run(shifted)) == approx(prices(run(scenario)) + shift, abs=0.01)


def test_scaling_megawatts_scales_costs_and_leaves_prices(market_seed):
    scenario, scale = either_fleet(market_seed), (0.1, 100)[market_seed // 2 % 2]
    changes = dict.fromkeys(_MW_KEYS, lambda value: value * scale)
    scaled = fleets.changed(scenario, **changes, cost_quadratic=lambda cost: cost / scale)
    scaled["demand"]["mw"] = [mw * scale for mw in scenario["demand"]["mw"]]
    base = run(scenario)
    assert prices(run(scaled)) == approx(prices(base), abs=0.01)
    assert cost(run(scaled)) / scale == approx(cost(base), abs=1e-3 * turnover(base))


def test_scaling_money_scales_costs_and_prices(market_seed):
    scenario, scale = either_fleet(market_seed), (150, 0.1)[market_seed // 2 % 2]
    scaled = fleets.changed(scenario, **dict.fromkeys(_MONEY_KEYS, lambda value: value * scale))
    limits = {"price_floor": -500, "price_cap": 3000, "value_of_lost_load": 6000}
    scaled["market"] = {key: value * scale for key, value in limits.items()}
    base = run(scenario)
    assert prices(run(scaled)) / scale == approx(prices(base), abs=0.01)
    assert cost(run(scaled)) / scale == approx(cost(base), abs=1e-3 * turnover(base))


def test_the_names_and_order_of_companies_change_nothing(market_seed):
    scenario = either_fleet(market_seed)
    companies = list(scenario["gencos"].values())[::-1]
    renamed = {**scenario, "gencos": {f"firm {k}": own for k, own in enumerate(companies)}}
    base, other = run(scenario), run(renamed)
    assert prices(other) == approx(prices(base), abs=0.01)
    profits = [list(results.summary["profit"].values()) for results in (base, other)]
    assert profits[1][::-1] == approx(profits[0], abs=1e-4 * turnover(base))


def test_splitting_a_price_taker_changes_no_price(market_seed):
    """With indivisible units, a larger company can make up an unsold minimum from its others."""
    split = either_fleet(market_seed)
    merged = copy.deepcopy(split)
    merged["gencos"]["g0"]["units"] += merged["gencos"].pop("g1")["units"]
    tolerance = 1e-2 if market_seed % 2 == 0 else 1e-5
    assert prices(run(merged)) == approx(prices(run(split)), abs=0.01)
    assert cost(run(merged)) == approx(cost(run(split)), abs=tolerance * turnover(run(split)))


def test_more_capacity_or_storage_does_not_raise_total_cost(market_seed):
    """The tolerance is 2% with indivisible units, whose market has no exact equilibrium."""
    scenario, rng = either_fleet(market_seed), np.random.default_rng([market_seed, 1])
    plant = {"name": "N", "p_max_mw": rng.uniform(10, 80), "cost_linear": rng.uniform(10, 100)}
    new = plant if market_seed // 2 % 2 else fleets.store(rng, "N")
    base = run(scenario)
    larger = run({**scenario, "gencos": {**scenario["gencos"], "new": {"units": [new]}}})
    costs = [cost(results) - sum(stored_worth(results).values()) for results in (base, larger)]
    assert costs[1] <= costs[0] + (2e-2 if market_seed % 2 == 0 else 1e-3) * turnover(base)


def test_no_price_taker_loses_money_over_a_week(market_seed):
    fleet = fleets.thermal if market_seed % 2 == 0 else fleets.convex
    results = run({**fleet(market_seed, days=7), "iso": {}})
    for name, profit in results.summary["profit"].items():
        assert profit + stored_worth(results).get(name, 0) >= -1e-4 * turnover(results), name


def stored_worth(results):
    """What each company paid for the energy that is still in its store, at the last day's price."""
    units, last = results.units.set_index("name"), results.dispatch.groupby("unit").last()
    worth = (last.level_mwh / units.efficiency).dropna() * max(prices(results)[-48:].max(), 0)
    return worth.groupby(units.genco).sum().to_dict()
