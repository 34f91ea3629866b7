"""The overview of a large fleet or a long run, against figures worked out by hand."""

import numpy as np
import pytest

import marketsim
from marketsim.results.report import charts, write_report
from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.colours import technology_colours
from marketsim.results.report.marginal import AT_A_LIMIT, marginal
from marketsim.results.report.overview import overview
from tests.results.report.pages import PHONE, point_at
from tests.results.report.test_report import AWKWARD, year_of
from tests.scenarios import one_bus

GAS = AWKWARD[0]


def run_of(units, demand_mw, **keys):
    demand = {"mw": demand_mw, "forecast_error": 0}
    iso = {"balancing": {"window": 1}}
    return marketsim.run(one_bus(gencos={}, units=units, demand=demand, iso=iso, **keys))


@pytest.fixture(scope="module")
def fleet():
    """Coal gives 200 MW at 20, and gas 100 MW at 50. Demand is 150 MW for 18 h, and then 250 MW."""
    units = [
        {"name": f"U{k}", "owner": f"G{k // 3}", "p_max_mw": 10}
        | {"technology": "coal" if k < 20 else GAS, "cost_linear": 20 if k < 20 else 50}
        for k in range(30)
    ]
    return run_of(units, [150] * 36 + [250] * 12, start="2023-01-01", timezone="UTC")


def cells(table):
    rows = table.locator("tr").evaluate_all(
        "rows => rows.slice(1).map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {name: rest for name, _, *rest in rows}


def test_a_large_fleet_is_grouped_and_its_questions_are_answered(fleet, tmp_path, visit):
    write_report(fleet, tmp_path / "report.html")
    page = visit(tmp_path / "report.html", PHONE)
    assert cells(page.locator("#setters table")) == {
        "coal": ["75.0%", "75.0%", "20.00"],
        GAS: ["25.0%", "25.0%", "50.00"],
    }
    # Coal makes 2,700 MWh at a price of 20 and 1,200 MWh at 50. Gas makes 300 MWh at 50.
    assert cells(page.locator("#output table").first) == {
        "coal": ["3,900", "92.9%", "200", "81%", "29.23"],
        GAS: ["300", "7.1%", "100", "12%", "50.00"],
    }
    by_technology, largest, others = map(cells, page.locator("#earnings table").all())
    assert by_technology["coal"] == ["36,000", "114,000", "78,000", "180"]
    assert by_technology["Not assigned to a unit"][0] == by_technology[GAS][0] == "0"
    assert (len(largest), len(others), largest["G0"][0]) == (8, 2, "5,400")
    curve = page.evaluate("Array.from(document.querySelector('#duration .plot').data.at(-1).y)")
    assert curve == [50] * 12 + [20] * 37
    shown = point_at(page, "dispatch", 0.9)[1]
    assert (shown["coal"], shown[GAS]) == ("200.0 MW", "50.0 MW")

    assert page.locator("#commitment svg").count() == 0
    page.get_by_text("Unit commitment of 30 units").click()
    page.wait_for_selector("#commitment .ytick text")
    assert page.locator("#commitment .ytick text").count() == 30


def test_a_year_is_shown_by_month(fleet, monkeypatch):
    monkeypatch.setattr(charts, "packed", lambda values, _: list(values))
    year = year_of(fleet)
    output = overview(RunArrays(year))[-1].charts[0]
    assert (output["categories"][::11], output["y"]) == (["Jan", "Dec"], "GWh")
    rows = year.dispatch[year.dispatch.unit.isin([f"U{k}" for k in range(20)])]
    expected = rows.output_mw.groupby(rows.start.dt.month).sum() / 2000
    assert output["traces"][0]["y"] == pytest.approx(list(expected))


def test_supported_wind_and_scarcity_set_prices_and_a_fixed_flow_does_not():
    units = [
        {"name": "link", "kind": "interconnector", "p_max_mw": 10, "flow_mw": 10},
        {"name": "W", "kind": "wind", "p_max_mw": 50, "available_mw": 50, "forecast_error": 0}
        | {"support": {"premium": 30}},
        {"name": "T", "p_max_mw": 40, "cost_points": [[0, 0], [20, 400], [40, 1400]]},
    ]
    demand_mw = np.repeat([30, 90, 120], 16).tolist()
    run = RunArrays(run_of([unit | {"owner": "G"} for unit in units], demand_mw))
    found, places = marginal(run), [8, 24, 40]
    assert run.periods.day_ahead_price[places[:2]].tolist() == pytest.approx([-30, 50])
    wind, thermal = map(run.groups.names.index, ("wind", "thermal"))
    assert found.group[places].tolist() == [wind, thermal, AT_A_LIMIT]
    assert found.is_at_cost[places].tolist() == [True, True, False]


def test_no_two_technologies_share_a_colour():
    names = [
        "Wind offshore",
        "wind onshore",
        "Hard coal",
        "Brown coal",
        "CCGT",
        "OCGT",
        "tidal",
        "x",
    ]
    assert len(set(technology_colours(names).values())) == len(names)
