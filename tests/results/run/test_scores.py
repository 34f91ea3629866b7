"""Scores against observed outcomes. The simulated price is 20 until noon, and then 50."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import marketsim
from marketsim.inputs.scenario.observed import Quantity
from marketsim.model.time.intervals import Intervals
from marketsim.results.run.outcomes import Counterparts
from marketsim.results.run.scores import SCORES, scores
from marketsim.results.run.tables import STREAMED
from tests.results.report.pages import PHONE, point_at, rows_of
from tests.scenarios import QUICK_ISO, one_bus

UNITS = [
    {"name": "A", "owner": "G", "technology": "coal", "p_max_mw": 80, "cost_linear": 20},
    {"name": "B", "owner": "G", "technology": "ccgt", "p_max_mw": 100, "cost_linear": 50},
    {"name": "C", "owner": "G", "technology": "ocgt", "p_max_mw": 100, "cost_linear": 90},
]
DEMAND = {"mw": [60] * 24 + [100] * 24, "forecast_error": 0}
PLAIN = one_bus(gencos={}, units=UNITS, demand=DEMAND, iso=QUICK_ISO)


def series(values, step="h", first="2024-01-15"):
    return pd.Series(values, pd.date_range(first, periods=len(values), freq=step, tz="UTC"), float)


# The real price is -4 in the first hour, 26 until noon and then 46. Its last hour is missing.
OBSERVED = {
    "day_ahead_price": series([-4] + [26] * 11 + [46] * 11),
    "generation_mw": {"gas": series([8] * 96, "15min"), "coal": 70},
    "groups": {"gas": ["ccgt", "ocgt"]},
}


@pytest.fixture(scope="module")
def scored():
    return marketsim.run(PLAIN | {"observed": OBSERVED})


def test_prices_and_generation_are_scored_at_their_own_steps(scored):
    summary = scored.summary
    # The errors are 24 once, -6 eleven times and 4 eleven times.
    assert summary["price_scored_hours"] == 23
    assert (summary["price_mae"], summary["price_bias"]) == approx((134 / 23, 2 / 23), abs=1e-6)
    assert summary["price_rmse"] == approx(math.sqrt((576 + 396 + 176) / 23))
    correlation = np.corrcoef([20] * 12 + [50] * 11, OBSERVED["day_ahead_price"])[0, 1]
    assert summary["price_correlation"] == approx(correlation, abs=1e-6)
    assert (summary["negative_price_hours"], summary["observed_negative_price_hours"]) == (0, 1)
    assert summary["observed_generation_mwh"] == {"gas": 192, "coal": 1680}
    assert summary["generation_error_percent"] == approx({"gas": 25, "coal": 0})
    assert "imbalance_price_mae" not in summary
    assert scored.audit() == []


def test_results_are_the_same_without_observed():
    """Forecasts are wrong here, so agents would gain from any real data that reached them."""
    uncertain = PLAIN | {"days": 2, "demand": DEMAND | {"forecast_error": 0.05}}
    everything = OBSERVED | {"imbalance_price": 300, "net_imbalance_mw": -40}
    without, given = (marketsim.run(uncertain | keys) for keys in ({}, {"observed": everything}))
    for name in ("units", *STREAMED):
        own, other = (
            getattr(r, name).drop(columns="seconds", errors="ignore") for r in (without, given)
        )
        pd.testing.assert_frame_equal(own, other, check_exact=True)
    assert without.summary.items() <= given.summary.items()
    assert given.summary.keys() - without.summary.keys() == {k.removesuffix(".") for k in SCORES}


def test_imbalance_statistics_use_the_periods_that_every_series_covers():
    keys = [Quantity(key) for key in ("day_ahead_price", "imbalance_price", "net_imbalance_mw")]

    def market(*values):
        return {key: Intervals.by_period(0, own) for key, own in zip(keys, values, strict=True)}

    # The real day-ahead price ends a period early. In the first, 70 is no spike, as it is under 80.
    real = market([10, 50, 50, 50], [70, 110, 30, 50, 999], [200, 200, -200, 0, -200])
    own = market([40] * 5, [45, 20, 30, 90, 999], [60, -60, -60, 60, 0])
    found = scores(real, own)
    names = "spread_short", "spread_long", "spike_percent", "volume_std_mwh"
    assert [found[f"observed_imbalance_{n}"] for n in names] == approx([60, -20, 25, 8000**0.5])
    assert [found[f"imbalance_{n}"] for n in names] == approx([27.5, -15, 25, 720**0.5])
    assert math.isnan(found["price_correlation"])


def test_a_mean_over_other_steps_is_weighted_by_time_and_unknown_across_a_gap():
    own = Intervals(np.array([0, 30, 90]), np.array([30, 60, 120]), np.array([10.0, 40, 70]))
    steps = Intervals(np.array([-5, 10, 50, 100]), np.array([5, 40, 100, 110]), np.zeros(4))
    assert own.over(steps) == approx([np.nan, 20, np.nan, 70], nan_ok=True)


def test_charging_is_not_deducted_but_exports_are():
    observed = {"generation_mw": {"pump": 0, "link": 0}, "groups": {}}
    counterparts = Counterparts(observed, ["pump", "link"], ["storage", "interconnector"])
    periods = {"net_imbalance_mwh": [5, -5], "day_ahead_price": [0, 0]}
    periods |= {"system_buy_price": [70, 71], "system_sell_price": [30, 31]}
    found = counterparts.of(periods, np.array([[9.0, -9], [4, -4]]))
    assert [own.tolist() for own in found.values()] == [
        [0, 0],
        [70, 31],
        [10, -10],
        [9, 0],
        [4, -4],
    ]


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        ({}, "observed: give at least one series"),
        ({"price": 3}, "observed.price"),
        ({"generation_mw": {"col": 1}}, "did you mean 'coal'?"),
        ({"generation_mw": {"gas": 1}, "groups": {"gas": ["cgt"]}}, "the technology 'cgt'"),
        ({"day_ahead_price": 1, "groups": {"gas": ["ccgt"]}}, "no series for this group"),
        ({"day_ahead_price": {"file": "gone.csv"}}, "gone.csv: no such file"),
    ],
)
def test_bad_observed_is_refused(observed, message):
    with pytest.raises(marketsim.InputError) as error:
        marketsim.load(PLAIN | {"observed": observed})
    assert message in str(error.value)


def test_check_guards_scores_and_a_sweep_compares_them(cli):
    Path("prices.csv").write_text(series([26] * 24).to_csv(index_label="time", header=["price"]))
    observed = {"day_ahead_price": {"file": "prices.csv"}, "generation_mw": {"coal": 35}}

    def check(code, *expect, **keys):
        scenario = PLAIN | {"observed": observed, "expect": expect} | keys
        Path("real.yaml").write_text(json.dumps(scenario))
        result = cli("check real.yaml", code)
        return result.stdout + result.stderr

    assert "needs observed.imbalance_price" in check(2, {"metric": "imbalance_price_mae", "max": 1})
    assert "time range" in check(2, {"metric": "price_mae", "max": 1, "from": "2024-01-15 12:00"})
    late = check(1, {"metric": "price_mae", "max": 99}, start="2024-02-01")
    assert "no whole step within the run" in late and "price_mae: there is no value" in late
    failures = check(
        1, {"metric": "price_mae", "max": 14}, {"metric": "generation_error_percent.coal", "max": 9}
    )
    assert "at most 14, got 15 " in failures and "at most 9, got 100 " in failures
    sweep = marketsim.sweep("real.yaml", {"units.B.cost_linear": [50, 30]}, seeds=1, workers=1)
    assert sweep.runs.price_mae.tolist() == [15, 5]


def test_the_report_of_a_saved_run_draws_simulated_over_observed(scored, tmp_path, cli, visit):
    scored.save("out", report=False)
    cli("report out")
    page = visit(tmp_path / "out/report.html", PHONE)
    assert rows_of(page.locator("#observed"))["Mean absolute error, GBP/MWh"] == "5.83"
    shown = point_at(page, "observed-0", 0.6)[1]
    assert shown == {"Simulated": "50.00 GBP/MWh", "Observed": "46.00 GBP/MWh"}
    assert list(point_at(page, "observed-0", 0.99)[1]) == ["Simulated"]

    def drawn(key):
        script = "plot => Object.fromEntries(plot.data.map(t => [t.name, Array.from(t.y)]))"
        return page.locator(f"#{key} .plot").evaluate(script)

    assert drawn("generation") == {"Simulated": [1680, 240], "Observed": [1680, 192]}
    assert drawn("price-by-hour")["Observed"][:2] == [-4, 26]
    assert drawn("duration-day_ahead_price")["Simulated"] == [50] * 11 + [20] * 13
