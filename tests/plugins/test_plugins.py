"""Plug-ins: how they are found and built, and how they fail."""

import json
import shutil
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import marketsim
from marketsim.plugins import registry
from tests.paths import ROOT
from tests.scenarios import audited, by_name, one_bus

EXAMPLES = ROOT / "examples/plugins"
HEAD = "from dataclasses import *\nimport numpy as np\nfrom marketsim.strategies import *\n"
FLAT = """
class Mine:
    def __init__(self, price: float = 40, bias=0):
        self.price = price + bias
    def forecast(self, view):
        return [self.price] * len(view.half_hour)
"""


@pytest.fixture
def plugin(tmp_path):
    def plugin(code, name="mine.py"):
        (tmp_path / name).write_text(HEAD + code)
        return f"{tmp_path / name}:Mine"

    return plugin


def forecasts(results):
    return results.positions.forecast_price[results.positions.party == "dear"].unique().tolist()


def test_the_examples_run_together():
    results = audited(EXAMPLES / "scenario.yaml")
    assert results.summary["unserved_mwh"] == 0
    assert results.summary["markup"]["north"] == approx(0.3, abs=0.01)
    assert {"balancing.py:RampReserve", "scheduler.py:PriceThreshold"} < set(results.solves.method)
    assert set(results.positions.forecast_price.dropna()[-3:]) != {0}


def test_a_redispatch_method_is_followed_even_where_it_is_dearer():
    keys = {
        "iso.redispatch": f"{EXAMPLES}/redispatch.py:ProRata",
        "events": [{"at": "2024-01-15 12:00", "scale_demand": 1.08, "for_h": 0.5}],
    }
    output_mw = by_name(audited(one_bus(), keys).dispatch, "unit", "output_mw", "12:00")
    assert output_mw == approx({"A": 108 * 80 / 180, "B": 108 * 100 / 180})


def test_a_plugin_solves_a_case():
    units = [{"name": "A", "p_min_mw": 5, "p_max_mw": 10, "cost_linear": 20, "min_up_h": 2}]
    case = {"problem": "profit", "period_h": 1, "price": [10, 30, 10, 10], "units": units}
    method = f"{EXAMPLES}/scheduler.py:PriceThreshold"
    assert marketsim.solve(case, method).objective == approx(10 * 10 - 5 * 10, abs=1e-4)
    assert marketsim.solve(case, method, overrides={"margin": 1}).objective == 0


def test_options_come_from_the_scenario_and_its_own_bias_is_applied_once(plugin):
    forecaster = {"name": plugin(FLAT), "price": "41", "bias": 2}
    results = audited(one_bus(), {"gencos.dear.forecaster": forecaster})
    assert forecasts(results) == [43]
    assert forecasts(marketsim.run(results.scenario)) == [43]


def test_an_entry_point_is_a_door_too(plugin, tmp_path, monkeypatch):
    plugin(FLAT, "their_package.py")
    monkeypatch.syspath_prepend(tmp_path)
    entry = EntryPoint("flat", "their_package:Mine", "marketsim.forecasters")
    monkeypatch.setitem(registry.registered("forecasters"), "flat", entry)
    assert forecasts(audited(one_bus(), {"gencos.dear.forecaster": "flat"})) == [40]


def test_an_edit_is_seen_at_once_and_so_is_one_in_a_module_beside_it(plugin, tmp_path):
    name = plugin("import beside, random\n" + FLAT.replace("= 40", "= beside.PRICE"))
    (tmp_path / "random.py").write_text("raise SystemExit")
    for price in (41, 42):
        (tmp_path / "beside.py").write_text(f"PRICE = {price}")
        results = audited(one_bus(), {"gencos.dear.forecaster": name})
        assert forecasts(results) == [price]
    assert {Path(p).name for p in results.scenario["input_sha256"]} == {"mine.py", "beside.py"}
    del sys.modules["beside"]


def test_a_plugin_in_an_event_keeps_its_whole_path(plugin, tmp_path):
    name = plugin(FLAT)
    event = {"at": "2024-01-14 00:00", "genco": "dear", "forecaster": "mine.py:Mine"}
    (tmp_path / "s.yaml").write_text(json.dumps(one_bus(events=[event])))
    settings = marketsim.load(tmp_path / "s.yaml").settings
    assert settings["events"][0]["forecaster"]["name"] == name
    assert forecasts(marketsim.run(settings)) == [40]


UNTYPED = "from marketsim.strategies import Regression\nclass Mine(Regression): markup = 0.2"


@pytest.mark.parametrize(
    ("code", "choice", "message"),
    [
        (FLAT, "absent.py:Mine", r"absent.py: no such file"),
        (FLAT, "mine.py:Min", r"has no class 'Min'; did you mean 'Mine'"),
        (FLAT, "mine.py", r"needs a class, as in mine.py:Class; choose from Mine"),
        (FLAT, {"name": "mine.py:Mine", "prise": 1}, r"no such option; did you mean 'price'"),
        (FLAT, {"name": "mine.py:Mine", "price": "x"}, r"forecaster.price: should be a valid num"),
        (FLAT, {"method": "mine.py:Mine"}, r"no such option; choose with 'name'"),
        (UNTYPED, "mine.py:Mine", r"mine.py: each option needs a type.*`markup = 0.2`$"),
        (FLAT, "mine.Mine", r"yesterday, or name your own as file.py:Class"),
        (FLAT.replace("forecast", "forcast"), "mine.py:Mine", r"is forcast misspelt"),
        ("class Mine: pass", "mine.py:Mine", r"has no method forecast"),
        ("def (", "mine.py:Mine", r"mine.py, line 4: not valid Python"),
        ("import absent", "mine.py:Mine", r"(?s)line 4, in <module>.*No module named 'absent'"),
        (FLAT.replace("price + bias", "1 / 0"), "mine.py:Mine", r"(?s)be built.*ZeroDivision"),
    ],
)
def test_a_plugin_that_cannot_be_built_is_bad_input(
    plugin, tmp_path, monkeypatch, code, choice, message
):
    plugin(code)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(one_bus(), {"gencos.dear.forecaster": choice})


def bidder(method, change):
    return f"""
class Mine(DefaultBidder):
    def {method}(self, view, *rest):
        it = super().{method}(view, *rest)
        {change}
        return it
"""


def solver(answer):
    return f"class Mine:\n    def solve(self, p, rng):\n        return {answer}"


ORDERS, AT_SEVEN = "day_ahead_orders", r"for 2024-01-15 03:30 \(period 8\), the bidder mine.py:Mine"
BLOCK = "Block('B', 7, np.array([1.0]), 9, np.zeros((1, 0)), np.zeros((1, 0)))"
ON = "Solution(Schedule(*np.full((3, *p.fleet.usable_mw.shape), 999.0)), 0)"


@pytest.mark.parametrize(
    ("key", "code", "message"),
    [
        ("forecaster", FLAT.replace("[self.price]", "[np.nan]"), r"\(period 1\).*NaN among prices"),
        ("forecaster", FLAT.replace("len(view.half_hour)", "48"), r"shape \(48,\).*\(72,\) is due"),
        ("bidder", bidder(ORDERS, "it = None"), r"None, where Orders is due"),
        (
            "bidder",
            bidder(ORDERS, "it.sell[0].mw[7, 0] += 1"),
            rf"{AT_SEVEN}.*101 MW, beyond its capacity \(100",
        ),
        ("bidder", bidder(ORDERS, f"it = replace(it, blocks=[{BLOCK}])"), rf"{AT_SEVEN}.*101 MW"),
        (
            "bidder",
            bidder(ORDERS, "it.sell[0].price[7] = np.nan"),
            rf"{AT_SEVEN}.*NaN among the prices of B",
        ),
        ("bidder", bidder(ORDERS, "it.sell[0].mw[7, 0] = -1"), rf"{AT_SEVEN}.*-1 MW for B"),
        (
            "bidder",
            bidder(ORDERS, "it = Orders([replace(it.sell[0], name='A')])"),
            "'A', which is not its unit",
        ),
        (
            "bidder",
            bidder(ORDERS, "it = Orders(buy=it.sell)"),
            "to buy 100 MW, beyond what it can charge",
        ),
        (
            "bidder",
            bidder("reserve_offers", "it[0].mw[7] = 81"),
            rf"{AT_SEVEN}.*unsold capacity \(80",
        ),
        (
            "bidder",
            bidder("ladders", "it.edges_mw[0, 7, -1] = 101"),
            rf"{AT_SEVEN}.*beyond its capacity",
        ),
        ("bidder", bidder(ORDERS, "it = marked_up(it, {'b': 1})"), "did you mean 'B'"),
        ("bidder", bidder(ORDERS, "self.count = 1"), "keep state in names such as self._count"),
        ("bidder", bidder("ladders", "it.prices[0, 7, 0] = 99"), rf"{AT_SEVEN}.*prices fall"),
        ("bidder", bidder("ladders", "it.notified_mw[0, 7] = 99"), rf"{AT_SEVEN}.*not the plan's"),
        ("scheduler", solver(ON), "breaks a rule in its period 1: B gives"),
        ("balancing", solver(ON), "the balancing method mine.py:Mine of the operator returned"),
        (
            "redispatch",
            solver("p.near_mw + 500"),
            r"at 2024-01-15 12:00 \(period 25\).*beyond its range",
        ),
    ],
)
def test_what_breaks_a_rule_stops_the_run(plugin, key, code, message):
    section = "iso" if key in ("balancing", "redispatch") else "gencos.dear"
    surge = {"at": "2024-01-15 12:00", "scale_demand": 1.1}
    scenario = marketsim.load(one_bus(events=[surge]), {f"{section}.{key}": plugin(code)})
    with pytest.raises(marketsim.PluginError, match=message):
        marketsim.run(scenario)


def test_a_misspelt_method_is_not_passed_over_in_silence(plugin):
    with pytest.warns(marketsim.InputWarning, match="never calls its day_ahead_order;"):
        marketsim.load(one_bus(), {"gencos.dear.bidder": plugin(bidder("day_ahead_order", ""))})


COUNTING = """
import os, tools
calls = []
class Mine:
    def __init__(self):
        self.then = lambda: len(calls)
    def forecast(self, view):
        calls.append(view.day.index)
        if view.day.index == 3 and os.path.exists("fail"):
            return 1 / 0
        return np.full(len(view.half_hour), self.then() + view.rng().random())
"""


def test_a_failure_gives_its_own_traceback_and_keeps_finished_days(cli, plugin, tmp_path):
    plugin(COUNTING)
    (tmp_path / "tools.py").write_text("")
    command = "run small.yaml --days 4 --no-report --set gencos.dear.forecaster=mine.py:Mine --out"
    cli(f"{command} whole")
    (tmp_path / "fail").touch()
    said = cli(f"{command} out", 2).stderr
    assert "at 2024-01-17 09:00 (period 19), the forecaster mine.py:Mine of dear failed" in said
    assert "return 1 / 0" in said
    assert "ZeroDivisionError" in said
    assert "guards.py" not in said
    assert "Finished days are kept" in said
    assert len(pd.read_csv("out/periods.csv")) == 2 * 48
    assert "return 1 / 0" in cli(f"{command} out --resume", 2).stderr
    (tmp_path / "tools.py").write_text("# edited")
    assert "what plug-ins import was tools.py" in cli(f"{command} out --resume", 2).stderr
    (tmp_path / "tools.py").write_text("")
    (tmp_path / "fail").unlink()
    cli(f"{command} out --resume")
    assert Path("out/positions.csv").read_bytes() == Path("whole/positions.csv").read_bytes()


def test_state_that_cannot_be_saved_costs_only_the_resume(cli, plugin):
    plugin(FLAT.replace("return [", "self.days = (k for k in 'ab')\n        return ["))
    said = cli("run small.yaml --no-report --set gencos.dear.forecaster=mine.py:Mine").stderr
    assert "cannot be resumed" in said


def test_a_new_scenario_still_finds_its_plugins(cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "theirs")
    cli("new mine --from theirs")
    assert marketsim.load("mine").settings["gencos"]["north"]["bidder"]["markup"] == 0.3


def test_what_a_plugin_prints_leaves_the_json_whole(cli, plugin):
    name = plugin(FLAT.replace("        return [", "        print('hello')\n        return ["))
    result = cli(f"run small.yaml --json --no-report --set gencos.dear.forecaster={name}")
    assert json.loads(result.stdout)["demand_mwh"] == 2400
    assert "hello" in result.stderr


def test_a_commitment_of_nan_is_refused(plugin):
    name = plugin(solver("dispatch(p, p.fleet.usable_mw * np.nan)"))
    with pytest.raises(marketsim.PluginError, match="only True and False"):
        marketsim.run(marketsim.load(one_bus(), {"gencos.dear.scheduler": name}))
