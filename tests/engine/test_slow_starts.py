"""Slow-start units in a market run."""

import pytest
from pytest import approx

import marketsim
from tests.scenarios import audited, one_bus

# The ramps are 40 MW a period. The unit is needed only while demand is high, from 08:00 to 16:00.
SLOW = {"name": "S", "p_min_mw": 100, "p_max_mw": 100, "cost_linear": 30, "slow_start": True}
SLOW |= {"ramp_up_mw_per_h": 80, "ramp_down_mw_per_h": 80, "start_cost": 500, "initial_h": -10}
PEAK = {"at": "2024-01-15 08:00", "scale_demand": 2, "for_h": 8, "announced": True}


def scenario(*events, **keys):
    units = [SLOW | keys, {"name": "A", "p_max_mw": 200, "cost_linear": 20}]
    peaker = {"name": "B", "p_max_mw": 200, "cost_linear": 90}
    return one_bus(
        demand={"mw": 160, "forecast_error": 0},
        gencos={"a": {"units": units, "scheduler": "exact"}, "b": {"units": [peaker]}},
        events=[PEAK, *events],
    )


def slow_rows(results):
    return results.dispatch.query("unit == 'S'").reset_index()


def test_a_unit_follows_both_trajectories_and_the_operator_accepts_nothing():
    results = audited(scenario())
    rows = slow_rows(results)
    assert rows.output_mw.tolist() == approx([0] * 14 + [40, 80] + [100] * 16 + [60, 20] + [0] * 14)
    assert rows.on.tolist() == [False] * 16 + [True] * 16 + [False] * 16
    assert rows.cost.sum() == approx(500 + 30 * (40 + 80 + 1600 + 60 + 20) / 2)
    assert results.acceptances.empty


def test_a_trip_cuts_a_start_short_and_the_unit_begins_again_from_zero():
    results = audited(scenario({"at": "2024-01-15 07:30", "trip": "S", "for_h": 1}))
    assert slow_rows(results).output_mw[13:20].tolist() == approx([0, 40, 0, 0, 40, 80, 100])
    assert results.summary["unserved_mwh"] == 0


def test_the_operator_leaves_a_unit_room_to_ramp_down_to_its_stop():
    surge = {"at": "2024-01-15 14:00", "scale_demand": 1.4, "for_h": 2}
    rows = slow_rows(audited(scenario(surge, p_max_mw=200)))
    assert rows.output_mw[29:34].tolist() == approx([180, 140, 100, 60, 20])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"benchmark": True}, "central planner takes no such unit"),
        ({"gencos.a.units.S.ramp_up_mw_per_h": 4}, "takes 24.5 h, and a scenario allows 12"),
    ],
)
def test_what_cannot_be_run_is_refused(overrides, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(scenario(), overrides)
