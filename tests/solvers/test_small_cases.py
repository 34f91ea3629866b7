"""Cases small enough to solve by hand."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

import marketsim
from marketsim.grids.ieee import ieee30

METHODS = pytest.mark.parametrize("method", ["ga", "lr-ep", "lr", "exact"])


def one_unit(method, price, **keys):
    unit = {"name": "U", "p_min_mw": 20, "p_max_mw": 100, "cost_linear": 10, **keys}
    answer = marketsim.solve(
        {"problem": "profit", "period_h": 1, "price": price, "units": [unit]}, method
    )
    return answer.output_mw["U"], answer.objective


@METHODS
def test_a_unit_climbs_at_a_loss_to_reach_a_high_price(method):
    output, profit = one_unit(method, [9, 9, 30, 0], ramp_up_mw_per_h=40, ramp_down_mw_per_h=100)
    assert output == approx([20, 60, 100, 0], abs=1e-3)
    assert profit == approx(2000 - 80)


@METHODS
def test_a_unit_rides_through_a_dip_that_costs_less_than_a_restart(method):
    costs = {"initial_h": 5, "start_cost_steps": [[0, 150], [2, 390]], "stop_cost": 20}
    assert one_unit(method, [20, 0, 0, 20], **costs)[1] == approx(2000 - 200 - 170)
    assert one_unit(method, [20, 0, 0, 20], min_down_h=2, **costs)[1] == approx(2000 - 400)


@METHODS
def test_a_start_costs_more_as_the_unit_cools(method):
    keys = {"initial_h": -2, "start_cost": 100, "cold_start_cost": 500, "cooling_h": 4}
    assert one_unit(method, [-50, -50, 30], **keys)[1] == approx(
        2000 - 100 - 500 * (1 - np.exp(-1))
    )


@METHODS
def test_lost_availability_overrides_the_ramp_and_must_run(method):
    keys = {"initial_mw": 100, "ramp_down_mw_per_h": 10, "must_run": True, "min_down_h": 2}
    output, _ = one_unit(method, 0, available_mw=[100, 50, 100, 5, 100, 100], **keys)
    assert output == approx([90, 50, 40, 0, 0, 20], abs=1e-3)


def balancing(method, demand, **keys):
    shared = {"p_min_mw": 20, "p_max_mw": 100}
    units = [
        {
            "name": "A",
            **shared,
            "initial_mw": 60,
            "notified_mw": 60,
            "offers": [[40, 50]],
            "bids": [[40, 30], [20, 5]],
        },
        {"name": "B", **shared, "offers": [[100, 70]]},
    ]
    case = {"problem": "balancing", "period_h": 0.5, "demand_mw": demand, "units": units, **keys}
    return marketsim.solve(case, method)


@pytest.mark.parametrize("method", ["bnb", "ga"])
def test_balancing_pays_offers_and_is_paid_bids(method):
    answer = balancing(method, [70, 40, 110, 0])
    assert answer.output_mw == {"A": approx([70, 40, 90, 0]), "B": approx([0, 0, 20, 0])}
    assert answer.by_period == approx([250, -300, 750 + 700, -600 - 50])


@pytest.mark.parametrize("method", ["bnb", "ga"])
def test_balancing_keeps_reserve_and_groups(method):
    assert balancing(method, 90, reserve_mw=20).output_mw == {"A": approx([70]), "B": approx([20])}
    groups = [{"units": ["A"], "max_mw": [100, 55]}]
    assert balancing(method, 90, groups=groups).output_mw == {
        "A": approx([90, 55]),
        "B": approx([0, 35]),
    }


@pytest.mark.parametrize("method", ["bnb", "ga"])
def test_an_unreachable_demand_names_its_period(method):
    with pytest.raises(marketsim.InfeasibleError, match="period 3: demand_mw is missed by 50 MW"):
        balancing(method, [60, 60, 250])


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_redispatch_equalises_marginal_costs_and_marks_the_cost_band(method):
    units = [
        {"name": "A", "p_max_mw": 100, "cost_quadratic": 0.1, "initial_mw": 40},
        {"name": "B", "p_max_mw": 100, "cost_quadratic": 0.2, "initial_mw": 10},
    ]
    case = {"problem": "redispatch", "period_h": 1, "demand_mw": [30, 150], "units": units}
    keys = {"alternatives": True, "cost_band": [0, 1000], "uncovered_load": [[5, 12]]}
    answer = marketsim.solve(case | keys, method)
    assert answer.output_mw == {
        "A": approx([20, 290 / 3], abs=0.01),
        "B": approx([10, 145 / 3], abs=0.01),
    }
    assert answer.unserved_mw == approx([0, 5], abs=1e-4)
    assert answer.alternatives == {"A": [None, None], "B": [approx(60), None]}
    assert answer.outside_cost_band == [False, True]


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_a_rating_holds_back_the_cheap_unit_in_pandapowers_own_flow(method):
    units = [
        {"name": "cheap", "bus": 1, "p_max_mw": 400, "cost_linear": 10},
        {"name": "dear", "bus": 2, "p_max_mw": 400, "cost_linear": 30},
    ]
    case = {
        "problem": "redispatch",
        "period_h": 1,
        "demand_mw": 283.4,
        "grid": "ieee30",
        "units": units,
    }
    answer, net = marketsim.solve(case, method), ieee30()
    net.gen["p_mw"] = np.where(net.gen.bus == 1, answer.output_mw["dear"][0], 0)
    pp.runpp(net, numba=False)
    assert net.res_ext_grid.p_mw[0] == approx(answer.output_mw["cheap"][0], abs=1e-3)
    assert net.res_line.loading_percent.max() == approx(100, abs=0.01)
