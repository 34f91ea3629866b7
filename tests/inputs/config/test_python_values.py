"""Values that only a caller in Python can give."""

import pandas as pd
import pytest

import marketsim
from tests.scenarios import QUICK_ISO, one_bus

UNITS = [{"name": "G", "p_max_mw": 200, "bus": 1}, {"name": "H", "p_max_mw": 50, "min_up_h": 2}]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(UNITS),
        pd.DataFrame(UNITS).set_index("name"),
        pd.DataFrame(UNITS).rename(columns={"name": "Name", "p_max_mw": "Pmax"}),
    ],
)
def test_a_dataframe_is_a_list_of_units(table):
    ours, plain = (one_bus(gencos={"a": {"units": units}}) for units in (table, UNITS))
    assert marketsim.load(ours).settings == marketsim.load(plain).settings


HOURLY = pd.Series(range(100, 148), pd.date_range("2024-01-14", periods=48, freq="h"), name="load")


@pytest.mark.parametrize(
    "overrides",
    [
        {"demand": HOURLY},
        {"demand.mw": HOURLY},
        {"demand": HOURLY.rename_axis("when").reset_index()},
        {"demand": HOURLY.set_axis(pd.interval_range(HOURLY.index[0], periods=48, freq="h"))},
        {"demand.file": HOURLY.rename(None).tz_localize("UTC").tz_convert("Asia/Tokyo")},
        {"demand.file": HOURLY.to_frame().assign(other=1), "demand.column": "load"},
        {"demand": {"file": HOURLY.to_period("h") * 1000, "unit": "kW"}},
        {"demand.file": HOURLY.rename_axis("when").reset_index()},
    ],
)
def test_a_time_index_places_the_values(overrides):
    demand_mw = marketsim.load(one_bus(), overrides).system.demand_mw
    assert demand_mw[:48] == pytest.approx([124 + k // 2 for k in range(48)])


def test_only_the_named_column_is_stored():
    demand = {"file": HOURLY.to_frame().assign(other=0.5), "column": "load"}
    assert (
        marketsim.load(one_bus(demand=demand)).settings["demand"]["csv"].startswith("time,load\n")
    )


def test_a_period_of_a_year_covers_the_year():
    yearly = pd.Series([7], pd.period_range("2024", periods=1, freq="Y"))
    assert marketsim.load(one_bus(demand=yearly)).system.demand_mw[0] == 7


def test_more_than_can_be_stored_is_refused(monkeypatch):
    monkeypatch.setattr("marketsim.inputs.config.yaml_text.MAX_PANDAS_CHARACTERS", 100)
    with pytest.raises(marketsim.InputError, match="save it with to_csv"):
        marketsim.load(one_bus(demand=HOURLY))


def test_a_series_without_times_is_a_list():
    scenario = marketsim.load(one_bus(), {"demand.mw": HOURLY.reset_index(drop=True)})
    assert scenario.settings["demand"]["mw"] == list(range(100, 148))


def test_a_run_from_pandas_series_reopens(tmp_path):
    wind = {"name": "W", "kind": "wind", "p_max_mw": 50, "available_mw": HOURLY / 10}
    gas = pd.Series([7.0, 8.0], pd.period_range("2024-01-14", periods=2))
    units = [wind, {"name": "G", "p_max_mw": 200, "fuel": "gas", "efficiency": "50%"}]
    keys = one_bus(demand=HOURLY, fuel_prices={"gas": gas}, gencos={"a": {"units": units}})
    scenario = marketsim.load(keys | {"iso": QUICK_ISO})
    marketsim.run(scenario).save(tmp_path / "run")
    assert marketsim.Results.open(tmp_path / "run").audit() == []
    again = marketsim.load(tmp_path / "run" / "scenario.yaml").system
    assert again.demand_mw.tolist() == scenario.system.demand_mw.tolist()
    assert again.fuel_prices["gas"][0] == 8


def test_a_case_takes_a_price_series():
    unit = {"name": "U", "p_max_mw": 1, "cost_linear": 145}
    case = {"problem": "profit", "period_h": 1, "price": HOURLY, "units": [unit]}
    assert marketsim.solve(case).objective == pytest.approx(1 + 2)


def test_a_class_is_refused_with_the_way_to_name_it():
    with pytest.raises(marketsim.InputError, match=r"gencos.dear.bidder: .*file.py:Class"):
        marketsim.load(one_bus(), {"gencos.dear.bidder": dict})
