"""The stores' dynamic program, against the linear program that the other solvers use."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from marketsim.model.units.fleet import Fleet
from marketsim.model.units.hydro import Hydro
from marketsim.model.units.storage import Storage
from marketsim.model.units.stores import Valuation
from marketsim.solvers.economic_dispatch.storage import Position, dispatch_stores
from marketsim.solvers.formulation.store_constraints import StorePlanner, stored_value_gained


def fleet_of(units, periods, values):
    fleet = Fleet.of(units, 0.5, periods)
    steps_mwh = fleet.stores.column("max_mwh")[:, None] / values.shape[1] + 0 * values
    valuation = Valuation(-1, steps_mwh, values, fleet.stores.holdings_mwh)
    return replace(fleet, stores=replace(fleet.stores, valuations=(valuation,)))


@pytest.mark.parametrize("seed", range(10))
def test_it_earns_what_the_linear_program_does(seed):
    rng = np.random.default_rng(seed)
    levels = {"level_min_mwh": 2, "level_max_mwh": rng.uniform(25, 80), "initial_mwh": 25}
    battery = Storage(name="b", kind="storage", p_max_mw=20, charge_max_mw=12, **levels)
    lake = Hydro(name="h", kind="hydro", p_min_mw=1, p_max_mw=15, inflow_mw=2 + 2 * seed, **levels)
    fleet = fleet_of([battery, lake], 30, -np.sort(-rng.uniform(0, 80, (2, 3))))
    price = rng.uniform(0, 100, 30)
    output_mw = dispatch_stores(fleet.stores, fleet.usable_mw, price).output_mw
    assert fleet.stores.follow(output_mw, fleet.usable_mw).output_mw == approx(output_mw)
    earned = (output_mw @ price).sum() / 2 + stored_value_gained(fleet, output_mw)
    assert earned == approx(StorePlanner(fleet).plan(price + 0 * output_mw).profit)


def test_a_store_that_cannot_deliver_everything_falls_short_where_that_costs_least():
    # It has 8 MWh for two sales of 5 MWh, and the energy is worth 40 if it is kept.
    keys = {"p_max_mw": 20, "level_max_mwh": 20, "initial_mwh": 8, "efficiency": 0.5}
    fleet = fleet_of([Storage(name="b", kind="storage", **keys)], 3, np.array([[40.0]]))
    sold = Position(np.array([[10.0, 10, 0]]), np.zeros(3), surplus_price=np.full(3, 30.0))
    best = dispatch_stores(fleet.stores, fleet.usable_mw, np.array([60.0, 90, 90]), sold)
    assert best.output_mw[0] == approx([6, 10, 0])
    assert best.last_value[0, 0] == approx(60)
