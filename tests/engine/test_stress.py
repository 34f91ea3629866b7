"""Whatever happens, a run finishes, passes the audit, and says what happened."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from marketsim.results.run.text import alerts
from tests.scenarios import at, audited, by_name

UNITS_OF_IEEE30 = [f"G{k}" for k in range(1, 9)]


def day_with(name, *events, **overrides):
    events = [{"at": "2024-01-15 17:00", "for_h": 2, **event} for event in events]
    return audited(name, {"days": 1, "events": events, **overrides})


def assert_pandapower_agrees(results, start):
    net = results.network_at(start)
    pp.runpp(net, numba=False)
    period, flows, dispatch = (
        t[t.start == start] for t in (results.periods, results.flows, results.dispatch)
    )
    assert net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() == approx(
        period.losses_mw.item(), abs=0.01
    )
    kept = 1 - period.spilled_mw.item() / dispatch.output_mw.sum()
    slack_mw = dispatch.output_mw[dispatch.unit == net.ext_grid.name[0]].sum() * kept
    assert net.res_ext_grid.p_mw[0] == approx(slack_mw, abs=0.01)
    loading = np.nan_to_num([*net.res_line.loading_percent, *net.res_trafo.loading_percent])
    assert loading == approx(flows.loading_percent.to_numpy(), abs=0.1)


@pytest.mark.parametrize("name", ["ieee9", "ieee30", "ieee57"])
def test_pandapower_agrees_with_the_tables(name):
    results = day_with(name, {"scale_demand": 1.05})
    for start in results.periods.start[[7, 34]]:
        assert_pandapower_agrees(results, start)


@pytest.mark.parametrize("method", ["ga", "exact"])
def test_the_slack_unit_trips(method):
    results = day_with("ieee30", {"trip": "G1"}, **{"iso.redispatch.method": method})
    dispatch = results.dispatch
    assert (dispatch.output_mw[dispatch.available_mw == 0] == 0).all()
    first, second = at(results.periods, "17:00").iloc[0], at(results.periods, "17:30").iloc[0]
    assert first.redispatched
    assert first.unserved_mw > second.unserved_mw > 0  # the window starts every other unit
    assert_pandapower_agrees(results, first.start)
    assert "could not be served" in alerts(results.summary)[0]


def test_every_unit_trips():
    results = day_with("ieee30", *({"trip": name} for name in UNITS_OF_IEEE30))
    period = at(results.periods, "17:30").iloc[0]
    assert period.unserved_mw == period.demand_mw > 0
    assert results.notices.kind.tolist() == ["trip"] * 8


def test_an_outage_islands_a_load():
    results = day_with("ieee30", {"line_out": [25, 26]})
    unserved = by_name(results.buses, "bus", "unserved_mw", "17:00")
    assert {bus for bus, mw in unserved.items() if mw} == {26}
    assert unserved[26] == by_name(results.buses, "bus", "demand_mw", "17:00")[26]
    assert results.notices.message.iloc[-1].endswith("go dark: 26")
    assert at(results.periods, "19:00").unserved_mw.item() == 0
    assert_pandapower_agrees(results, results.periods.start[34])


@pytest.mark.parametrize(("branch", "unit"), [([3, 6], "G3"), ([1, 4], "G1")])
def test_an_outage_islands_a_generator_or_the_slack_bus(branch, unit):
    results = day_with("ieee9", {"line_out": branch})
    assert by_name(results.dispatch, "unit", "available_mw", "18:30")[unit] == 0
    assert by_name(results.dispatch, "unit", "available_mw", "19:00")[unit] > 0
    assert_pandapower_agrees(results, results.periods.start[35])


@pytest.mark.parametrize("name", ["ieee9", "ieee57"])
def test_demand_triples(name):
    results = day_with(name, {"scale_demand": 3})
    period = at(results.periods, "18:00").iloc[0]
    assert 0.4 < period.unserved_mw / period.demand_mw < 0.75
    assert period.system_buy_price == 6000


@pytest.mark.parametrize("scale", [0.1, 0])
def test_demand_falls_below_the_minimum_outputs(scale):
    results = day_with("ieee30", {"scale_demand": scale})
    assert at(results.periods, "17:00").spilled_mw.item() > 100
    assert "spilled" in " ".join(alerts(results.summary))
    if scale:
        assert_pandapower_agrees(results, results.periods.start[34])


def test_the_ac_flow_diverges():
    giant = [{"name": "giant", "bus": 1, "p_max_mw": 5000, "cost_linear": 10}]
    ratings = [[a, b, 10_000] for a, b in ((1, 4), (4, 5), (5, 6), (6, 7), (7, 8), (8, 9), (9, 4))]
    results = day_with(
        "ieee9", {"scale_demand": 6}, ratings_mva=ratings, **{"gencos.north.units": giant}
    )
    assert not at(results.periods, "18:00").converged.item()
    assert at(results.periods, "20:00").converged.item()
    assert "no solution" in " ".join(alerts(results.summary))


def test_sens_units_follow_the_load_and_then_leave_some_uncovered():
    results = audited("ieee30-stress")
    periods = results.periods.set_index("start")
    solves = results.solves[results.solves.problem == "redispatch"]
    assert solves.start.dt.hour.tolist()[:6] == [8, 10, 12, 14, 16, 18]
    # An hour's cost at 2% to 10% more load, from an independent AC optimal flow.
    assert (2 * solves.objective[:5]).tolist() == approx(
        [2067.71, 2108.3, 2153.03, 2209.76, 2276.41], rel=1e-3
    )
    assert periods.unserved_mw[periods.unserved_mw > 0].index.hour.tolist() == [18, 18]
    assert periods.demand_reduced_mw.max() == approx(10)
    assert results.notices.kind.tolist().count("cost_band") == 2


def test_a_held_unit_takes_no_part_in_a_redispatch():
    def late_movers(hold):
        accepted = audited("ieee30-stress", {"iso.redispatch.hold": hold}).acceptances
        return set(accepted.unit[accepted.stage == "redispatch"])

    assert "G4" in late_movers([])
    assert "G4" not in late_movers(["G4"])


@pytest.mark.parametrize("method", ["bnb", "ga"])
def test_output_moves_across_a_derated_line_and_is_flagged(method):
    results = day_with("ieee30", ratings_mva=[[1, 2, 80]], **{"iso.balancing.method": method})
    assert results.summary["max_loading_percent"] <= 100.5
    assert results.summary["unserved_mwh"] == 0
    accepted = at(results.acceptances, "12:00")
    accepted = accepted[accepted.stage == "window"]
    assert accepted[accepted.unit == "G1"].volume_mwh.sum() < -10
    assert accepted[(accepted.unit == "G1") | (accepted.volume_mwh > 0)].flagged.all()
    # There are flagged actions all through the day, and none of them sets the price.
    flagged = results.acceptances.groupby(["start", "price"]).flagged.all()
    periods = results.periods
    assert not any(
        flagged.get(key, False) for key in zip(periods.start, periods.system_buy_price, strict=True)
    )
    assert flagged[flagged].index.get_level_values("start").nunique() > 24


def test_with_n_1_a_period_survives_any_outage_or_is_reported_insecure():
    ratings = [[4, 5, 120], [9, 4, 120]]
    secure, plain = (
        day_with("ieee9", ratings_mva=ratings, **{"iso.security": s}) for s in ("n-1", "none")
    )

    def worst_after_an_outage(results, start):
        net, worst = results.network_at(start), 0
        for line in net.line.index[(net.line.from_bus > 2) & (net.line.to_bus > 2)]:  # the ring
            net.line["in_service"] = net.line.index != line
            pp.rundcpp(net, numba=False)
            worst = max(worst, net.res_line.loading_percent.max())
        return worst

    periods = secure.periods.iloc[::6]
    assert 0 < periods.insecure.sum() < len(periods)
    for start, insecure in zip(periods.start, periods.insecure, strict=True):
        assert (worst_after_an_outage(secure, start) > 100) == insecure
    assert any(
        worst_after_an_outage(plain, start) > 100 for start in periods.start[~periods.insecure]
    )


def test_a_voltage_outside_its_band_is_reported():
    results = day_with("ieee9", {"line_out": [9, 4]})
    assert by_name(results.buses, "bus", "vm_pu", "17:30")[9] < 0.9
    assert results.summary["out_of_band_periods"] == 4
