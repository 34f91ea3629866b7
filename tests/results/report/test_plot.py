import json
from pathlib import Path

import pytest

import marketsim
from tests.results.report.pages import PHONE, first_number, point_at

UNIT = {"name": "</script>", "p_min_mw": 20, "p_max_mw": 100, "cost_linear": 40}


@pytest.fixture
def plot(cli, visit):
    def plot(case, options=""):
        if isinstance(case, dict):
            Path("case.yaml").write_text(json.dumps(case))
            case = "case.yaml"
        answer = json.loads(cli(f"solve {case} {options} --plot --json").stdout)
        page = visit(Path(answer["plot"]), PHONE)
        assert page.locator(".tiles b").first.text_content() == f"{answer['objective']:,.2f}"
        return answer, page

    return plot


def curves(page):
    """By chart, and then by name."""
    return page.locator("#convergence .plot").evaluate_all(
        "all => all.map(plot => Object.fromEntries(plot.data.map(line => [line.name, line.y])))"
    )


def test_one_search_is_drawn_against_its_bound(plot):
    answer, page = plot("cost-10", "--method ip")
    shown = point_at(page, "dispatch", 11.5 / 24)[1]
    assert shown["Demand"] == "1,500.00 MW"  # Kazarlis's peak
    for unit, mw in answer["output_mw"].items():
        assert first_number(shown.get(unit, "0")) == pytest.approx(mw[11], abs=0.0051)
    assert point_at(page, "reserve", 11.5 / 24)[1]["Reserve requirement"] == "150.00 MW"
    (lines,) = curves(page)
    assert len(lines["Best schedule"]) == len(answer["history"]) > 1
    ends = [lines[name][-1] for name in ("Best schedule", "Bound")]
    assert ends == pytest.approx([answer["objective"], answer["bound"]], abs=0.01)


def test_a_rolling_case_shows_its_prices_its_cap_and_each_day(plot):
    case = {"problem": "profit", "period_h": 12, "price": [50, 30, 60, 45], "demand_mw": 80}
    answer, page = plot(case | {"units": [UNIT], "roll": True, "look_ahead_h": 12})
    # 80 MW for 12 h, at margins of 10 and 20, and then of 20 and 5.
    assert [day["objective"] for day in answer["solves"]] == pytest.approx([28_800, 24_000])
    assert not {"history", "runners_up"} & answer.keys()
    assert point_at(page, "prices", 2.5 / 4)[1] == {"Energy price": "60.00 Money per MWh"}
    assert point_at(page, "dispatch", 1.5 / 4)[1] == {"Sales cap": "80.00 MW"}
    assert "solved as 2 days" in page.inner_text("#convergence")


def test_windows_without_steps_are_said_to_have_none(plot):
    unit = {"name": "U", "p_max_mw": 100, "notified_mw": 50}
    unit |= {"offers": [[50, 60]], "bids": [[50, 20]]}
    case = {"problem": "balancing", "period_h": 1, "demand_mw": [60, 45, 70], "window": 2}
    answer, page = plot(case | {"units": [unit]})
    # The periods cost 600, -100 and 1,200.
    assert [window["objective"] for window in answer["solves"]] == pytest.approx([500, 1100, 1200])
    assert point_at(page, "acceptances", 0.5)[1] == {"U": "-5.00 MW"}
    assert point_at(page, "dispatch", 0.5)[1]["Physical notifications"] == "50.00 MW"
    assert "bnb recorded only its final result" in page.inner_text("#convergence")
    assert curves(page) == []


def test_each_window_s_gap_is_drawn(plot):
    answer, page = plot("balancing-7", "--method ga --set window=3 --set generations=2")
    gaps = [window["objective"] - window["bound"] for window in answer["solves"]]
    assert curves(page)[0]["Gap"] == pytest.approx(gaps, abs=0.0051)


def test_each_level_s_generations_are_drawn(plot):
    answer, page = plot("redispatch-6-ieee30", "--set plain=true")
    distances = curves(page)[-1]
    assert "Level 1" in distances
    for name, drawn in distances.items():
        level = answer["solves"][int(first_number(name)) - 1]
        expected = [abs(step["objective"] - level["objective"]) for step in level["history"]]
        assert drawn == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("case", ["redispatch-6-ieee30", "redispatch-6-uncovered"])
@pytest.mark.parametrize("method", ["ga", "exact"])
def test_a_level_s_own_steps_lead_to_the_validator_s_cost(case, method):
    answer = marketsim.solve(case, method)
    for level, cost in zip(answer.solves, answer.level_costs, strict=True):
        *steps, last = (step["objective"] for step in level["history"])
        assert last == level["objective"] == cost
        assert steps[-1] == pytest.approx(cost, rel=1e-5)
        # The GA stalls for 15 generations before it stops.
        assert (len(steps) > 15) == (method == "ga")


def test_a_plot_replaces_no_file(cli):
    Path("results").mkdir()
    (mine := Path("results/profit-3-energy-exact.html")).write_text("mine")
    assert (
        "profit-3-energy-exact-2.html" in cli("solve profit-3-energy --method exact --plot").stdout
    )
    assert mine.read_text() == "mine"
