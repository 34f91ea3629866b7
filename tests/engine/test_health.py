"""The bundled scenarios behave like a market, on their own demand and on Great Britain's."""

import numpy as np
import pytest

from tests.scenarios import audited

GRIDS = ["ieee9", "ieee30", "ieee57"]


def on_real_demand(shared, start, days):
    demand = {"file": shared / "data/series/neso-demand-2024.csv", "column": "ND"}
    return {"start": start, "days": days, "demand": demand}


def assert_sound(results):
    assert results.summary["unserved_mwh"] == results.summary["spilled_mwh"] == 0
    assert results.periods.day_ahead_price.max() < 3000
    assert results.summary["max_loading_percent"] <= 100.5
    assert results.periods.converged.all()


def assert_healthy(results):
    periods = results.periods
    assert_sound(results)
    assert periods.demand_mw.corr(periods.day_ahead_price) > 0.4
    # No working day's prices are far to one side of both its neighbours'. A peaker's start for an
    # hour moves the mean by as much, so this is the median.
    daily = periods.groupby("settlement_date").day_ahead_price.median().to_numpy()[:5]
    assert np.abs(daily[1:-1] / ((daily[:-2] + daily[2:]) / 2) - 1).max() < 0.15
    switches = results.dispatch.pivot(index="start", columns="unit", values="on").astype(int).diff()
    assert (switches > 0).any(axis=None)
    assert (switches < 0).any(axis=None)
    if results.summary["grid"] != "ieee9":
        peaks = periods[periods.demand_mw > periods.demand_mw.quantile(0.8)]
        assert peaks.max_loading_percent.max() > 98.5


@pytest.mark.parametrize("name", GRIDS)
def test_a_week_on_its_own_demand(name):
    assert_healthy(audited(name))


@pytest.mark.parametrize("name", GRIDS)
def test_a_winter_week_on_real_demand(shared, name):
    assert_healthy(audited(name, on_real_demand(shared, "2024-01-15", 7)))


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize(("start", "periods"), [("2024-03-30", 46), ("2024-10-26", 50)])
def test_a_clock_change_on_real_demand(shared, name, start, periods):
    results = audited(name, on_real_demand(shared, start, 3))
    assert_sound(results)
    assert results.periods.groupby("settlement_date").size().tolist() == [48, periods, 48]


def test_the_demo_shows_competing_schedulers_and_the_operator_at_work(demo):
    assert demo.audit() == []
    assert set(demo.solves[demo.solves.problem == "profit"].method) == {"ga", "lr-ep"}
    assert demo.notices.kind.tolist() == ["trip", "scale_demand"]
    assert set(demo.notices.start) <= set(demo.periods[demo.periods.redispatched].start)
    assert demo.summary["unserved_mwh"] == 0
    for period in demo.periods[demo.periods.start.isin(demo.notices.start)].itertuples():
        assert period.net_imbalance_mwh > 1
    tripped = demo.dispatch[
        (demo.dispatch.start == demo.notices.start[0]) & (demo.dispatch.unit == "G2")
    ]
    assert tripped.notified_mw.item() > 0
    assert set(demo.convergence.agent) == {"north", "south", "west"}
