"""A heat-led unit at 70, beside 100 MW of demand, an 80 MW unit at 20 and a 100 MW unit at 50."""

from dataclasses import replace

import numpy as np
import pytest

import marketsim
from marketsim.model.problems.unit_commitment import CostProblem, ProfitProblem
from marketsim.model.units.fleet import Fleet, Limits
from marketsim.model.units.min_output import with_ramps
from marketsim.model.units.unit import Unit
from marketsim.model.validation.validator import validate
from marketsim.plugins import registry
from tests.scenarios import QUICK_ISO, at, audited, one_bus

RAMPS = {"ramp_up_mw_per_h": 40, "ramp_down_mw_per_h": 60}
CHP = {"name": "chp", "p_min_mw": 10, "p_max_mw": 80, "cost_linear": 70, **RAMPS}


def heat_led(keys, **settings):
    return one_bus(units=[CHP | {"owner": "town", **keys}], **{"iso": QUICK_ISO, **settings})


def test_the_market_keeps_the_minimum_and_its_ramps_through_a_slump_and_a_derate():
    events = [
        {"at": "2024-01-15 07:00", "scale_demand": 0.75, "for_h": 0.5},
        {"at": "2024-01-15 08:00", "derate": "chp", "to_mw": 15, "for_h": 0.5},
    ]
    results = audited(heat_led({"min_output_mw": [0] * 6 + [70] * 5 + [0] * 13}, events=events))
    output_mw = results.dispatch.query("unit == 'chp'").output_mw.tolist()
    rising, derated, falling = [0, 10, 30, 50], [15, 35, 55], [40, 10, 0]
    assert output_mw[8:25] == pytest.approx([*rising, *[70] * 4, *derated, *[70] * 3, *falling])
    assert at(results.periods, "06:30").day_ahead_price.item() == pytest.approx(20)
    results.dispatch.loc[results.dispatch.min_output_mw == 70, "min_output_mw"] = 71
    assert "chp gives 70 MW, below its minimum output of 71" in results.audit()[0]


@pytest.mark.parametrize("method", ["ga", "lr-ep", "lr", "exact"])
def test_every_scheduler_keeps_the_minimum(method):
    units = [Unit(**CHP), Unit(name="A", p_max_mw=200, cost_linear=20)]
    wanted_mw = np.array([[0, 0, 0, 60, 0, 0, 0], [0] * 7], float)
    least_mw, must_run = with_ramps(Limits.of(units, 0.5), wanted_mw)
    assert least_mw[0].tolist() == [0, 20, 40, 60, 30, 0, 0]
    fleet = replace(Fleet.of(units, 0.5, 7), must_run=must_run, min_output_mw=least_mw)
    ones, scheduler = np.ones(7), registry.find("schedulers", method)()
    for problem in (
        ProfitProblem(fleet, 30 * ones),
        CostProblem(fleet, 100 * ones, 500 * ones, -500 * ones, 0 * ones, 0 * ones),
    ):
        schedule = scheduler.solve(problem, np.random.default_rng(0)).schedule
        assert not validate(problem, schedule).violations
        assert schedule.output_mw[0] == pytest.approx(least_mw[0], abs=1e-4)


def test_months_give_a_share_of_capacity():
    keys = {"min_output_by_month": [0.25, 0.125] + [0] * 10, "min_output_mw": 12}
    system = marketsim.load(heat_led(keys, start="2024-01-31", days=2)).system
    assert system.min_output_mw[0, [0, 48]].tolist() == [20, 12]
    assert system.must_run[0].all() and system.units[0].initial_mw >= 20
    with pytest.raises(marketsim.InputError, match=r"min_output_mw: 81 MW in .* above p_max_mw"):
        marketsim.load(heat_led({"min_output_mw": 81}))
