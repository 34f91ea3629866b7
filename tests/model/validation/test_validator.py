import numpy as np
import pytest
from pytest import approx

from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import Losses, ProfitProblem, ReserveMarket
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.unit import Unit
from marketsim.model.validation.validator import validate


def validation_of(output, reserve=0.0, period_h=1.0, problem=None, **keys):
    unit = Unit(name="U", **{"p_min_mw": 20, "p_max_mw": 100, **keys})
    output_mw = np.array([output], dtype=float)
    fleet = Fleet.of([unit], period_h, len(output))
    schedule = Schedule(output_mw > 0, output_mw, (output_mw > 0) * reserve)
    return validate(ProfitProblem(fleet, np.full(len(output), 30.0), **problem or {}), schedule)


@pytest.mark.parametrize(
    ("output", "keys", "message"),
    [
        ([20, 19.99], {}, "period 2: U gives 19.99 MW, below p_min_mw"),
        ([100.01], {}, "period 1: U gives 100.01 MW with reserve, above its 100 MW"),
        ([20], {"available_mw": 10}, "period 1: U is on with only 10 MW"),
        ([20, 51], {"ramp_up_mw_per_h": 30}, "period 2: U rises by 31 MW"),
        ([69], {"ramp_down_mw_per_h": 30, "initial_mw": 100}, "period 1: U falls by 31 MW"),
        (
            [40],
            {"ramp_down_mw_per_h": 5, "initial_mw": 100, "available_mw": 50},
            "period 1: U falls",
        ),
        ([31], {"ramp_up_mw_per_h": 30}, "period 1: U starts at 31 MW"),
        ([50, 0], {"shutdown_limit_mw": 40}, "period 2: U stops from 50 MW"),
        ([20, 20, 0], {"min_up_h": 2.1}, "period 3: U stops after 2 h on, less than min_up_h (3)"),
        ([0, 20], {"min_down_h": 3, "initial_h": -1}, "period 2: U starts after 2 h off"),
        ([20, 0], {"must_run": True}, "period 2: U is off, but must run"),
        (
            [60],
            {"problem": {"demand_mw": np.array([59.0])}},
            "period 1: output is 60 MW, above demand_mw",
        ),
        ([60], {"reserve": 5.0}, "period 1: reserve is 5 MW, above reserve.mw (0)"),
    ],
)
def test_each_violated_constraint_is_named(output, keys, message):
    (violation,) = validation_of(output, **keys).violations
    assert str(violation).startswith(message)


def test_an_outage_excuses_the_ramp_the_shutdown_limit_and_the_minimum_up_time():
    keys = {
        "initial_h": 1,
        "initial_mw": 100,
        "ramp_down_mw_per_h": 5,
        "min_up_h": 9,
        "must_run": True,
    }
    assert validation_of([50, 0], available_mw=[50, 0], **keys).violations == []


def test_a_zero_minimum_time_never_holds_an_initial_state():
    units = [Unit(name=str(hours), p_max_mw=1, initial_h=hours) for hours in (0.5, -0.5)]
    fleet = Fleet.of(units, 2.0, 1)
    assert not (fleet.must_on | fleet.must_off).any()


def test_running_costs_scale_with_the_period_and_start_and_stop_costs_do_not():
    keys = {
        "cost_quadratic": 0.1,
        "cost_linear": 10,
        "cost_fixed": 50,
        "start_cost": 70,
        "stop_cost": 9,
    }
    assert validation_of([50, 0], period_h=0.5, **keys).by_period == approx(
        [(1500 - 800) / 2 - 70, -9]
    )


def test_cost_points_are_joined_by_straight_lines():
    assert (
        validation_of([80], cost_points=[[20, 300], [60, 700], [100, 1500]]).objective
        == 2400 - 1100
    )


@pytest.mark.parametrize(
    ("payment", "per_mw"), [("delivered", 0.1 * 60), ("allocated", 0.9 * 60 + 0.1 * 30)]
)
def test_reserve_earns_by_its_payment_and_costs_when_called(payment, per_mw):
    market = ReserveMarket(np.array([10.0]), np.array([60.0]), 0.1, payment)
    found = validation_of([50], 10.0, problem={"reserve": market}, cost_quadratic=0.1)
    assert found.objective == approx(1500 + 10 * per_mw - 0.9 * 250 - 0.1 * 360)


@pytest.mark.parametrize(("paid_by", "paid_mw"), [("genco", 100 - 10 - 1 - 2), ("buyer", 100)])
def test_losses_make_room_under_the_cap_and_are_paid_by_the_rule(paid_by, paid_mw):
    losses = Losses(np.array([[0.001]]), np.array([0.01]), 2.0, paid_by)
    found = validation_of([100], problem={"losses": losses, "demand_mw": np.array([87.0])})
    assert (found.violations, found.objective) == ([], approx(30 * paid_mw))
