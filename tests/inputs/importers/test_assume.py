"""ASSUME scenario folders, written here in miniature."""

import pandas as pd
import pytest

import marketsim
from marketsim.inputs.scenario.template import write_new
from tests.scenarios import QUICK_ISO, audited, by_name

CONFIG = """\
first:
  time_step: 1h
  markets_config:
    EOM: {maximum_bid_price: 9000, minimum_bid_price: -100, price_unit: CHF/MWh}
second:
  time_step: 1h
"""
PLANTS = """\
name,technology,bidding_EOM,fuel_type,emission_factor,max_power,min_power,efficiency,ramp_up,\
ramp_down,additional_cost,hot_start_cost,cold_start_cost,min_operating_time,unit_operator,colour
KW Nord,coal,naive,coal,0.3,100,20,0.4,60,0,2,10,30,4,Nord AG,
peaker,gas,naive,gas,0.2,100,,0.5,,,1,,,,=Süd,red
Wind,wind_onshore,naive,renewable,0,50,0,1,,,0,0,0,0,green,
retired,coal,-,coal,0.3,10,0,0.3,,,0,0,0,0,Nord AG,
"""
STORES = """\
name,technology,bidding_EOM,max_power_charge,max_power_discharge,efficiency_charge,\
efficiency_discharge,min_soc,max_soc,initial_soc,capacity,unit_operator
lake,PSPP,flexable,-8,10,0.9,0.8,0.1,0.9,0.5,100,green
"""


def series(step="1h", **columns):
    """From noon on 31 December 2018, so that only 1 and 2 January are whole days."""
    times = pd.date_range("2018-12-31 12:00", "2019-01-03 02:00", freq=step)
    table = {name: (values * len(times))[: len(times)] for name, values in columns.items()}
    return pd.DataFrame(table, times).to_csv(index_label="datetime")


@pytest.fixture
def imported(tmp_path):
    def imported(edit=None, **changed):
        files = {
            "powerplant_units": PLANTS,
            "demand_units": "name,bidding_EOM,bidding_up,max_power\n"
            "town,naive,,900\nworks,naive,,900\nspare,,naive,900\n",
            "demand_df": series(town=[100], works=[-30], spare=[7]),
            "availability_df": series(Wind=[0.4]),
            "fuel_prices_df": "fuel,coal,gas,co2\nprice,8,25,20\n",
            "exchange_units": "name,bidding_EOM,unit_operator\nborder,naive,trader\n",
            "exchanges_df": series(border_import=[5], border_export=[15]),
            "config": CONFIG,
        } | changed
        if edit:
            assert edit[1] in files[edit[0]]
            files[edit[0]] = files[edit[0]].replace(*edit[1:], 1)
        for name, text in files.items():
            if text is not None:
                suffix = "yaml" if name == "config" else "csv"
                (tmp_path / f"{name}.{suffix}").write_text(text, encoding="utf-8")
        left_out = write_new(tmp_path / "new", str(tmp_path))
        return marketsim.load(tmp_path / "new"), "\n".join(left_out)

    return imported


def test_a_folder_runs_at_the_costs_that_its_columns_mean(imported, tmp_path):
    scenario, left_out = imported()
    spec = scenario.spec
    assert (str(spec.start), spec.days, spec.currency) == ("2019-01-01", 2, "CHF")
    assert (scenario.rules.price_floor, scenario.rules.price_cap) == (-100, 9000)
    assert scenario.system.owners == ("Nord AG", "=Süd", "green", "trader")
    coal = scenario.system.units[0]
    assert (coal.start_cost, coal.min_up_h) == (3000, 4)
    assert (coal.ramp_up_mw_per_h, coal.ramp_down_mw_per_h) == (60, None)
    for note in ("second", "in EOM: retired", "colour", "Hot and warm start costs"):
        assert note in left_out

    results = audited(tmp_path / "new", {"start": "2019-01-02", "days": 1, "iso": QUICK_ISO})
    assert by_name(results.dispatch, "unit", "output_mw", "2019-01-02 12:00") == pytest.approx(
        {"KW Nord": 100, "peaker": 20, "Wind": 20, "border": -10}
    )
    # Coal costs (8 + 0.3 * 20) / 0.4 + 2 = 37, and gas (25 + 0.2 * 20) / 0.5 + 1 = 59.
    costs = by_name(results.dispatch, "unit", "cost", "2019-01-02 12:00")
    assert (costs["KW Nord"], costs["peaker"]) == pytest.approx((50 * 37, 10 * 59))
    assert results.units.co2_t_per_mwh.tolist() == [0.75, 0.4, 0, 0]


def test_quarter_hours_stores_downtimes_and_reserve(imported):
    config = CONFIG.replace("1h", "15min\n  exchange_units: null", 1).replace(
        "second:", "    up: {product_type: capacity_pos}\nsecond:"
    )
    scenario, _ = imported(
        config=config,
        powerplant_units=PLANTS.replace("colour", "downtime_hot_start")
        .replace("AG,\n", "AG,8\n")
        .replace(",red", ","),
        storage_units=STORES,
        demand_df=series("15min", town=[100, 120], works=[0], spare=[7]),
        availability_df=series("15min", Wind=[10, 30], lake=[0]),
        fuel_prices_df=series("15min", coal=[6, 10], gas=[25], co2=[0]),
    )
    system = scenario.system
    units = {unit.name: unit for unit in system.units}
    assert list(units) == ["KW Nord", "peaker", "Wind", "lake"]
    coal, lake = units["KW Nord"], units["lake"].store
    assert (coal.ramp_up_mw_per_h, coal.min_up_h) == (240, 1)
    assert [coal.cost_to_start(hours) for hours in (8, 8.5)] == [1000, 3000]
    assert lake[:3] == (8, 72, 40) and (lake.charge_mw, lake.efficiency) == (8, 0.72)
    assert (system.demand_mw[0], scenario.operator.reserve_mw[0]) == (110, 7)
    assert system.available_mw[2:, 0] == pytest.approx([20, 10])
    assert system.fuel_prices["coal"][0] == pytest.approx(8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"config": None}, "config.yaml: no such file"),
        ({"powerplant_units": None}, "powerplant_units.csv: no such file"),
        ({"exchanges_df": None}, "exchanges_df.csv: no such file"),
        ({"edit": ("config", "1h", "soon")}, "line 2: first.time_step: expected a step"),
        ({"edit": ("powerplant_units", ",100,20", ",1OO,20")}, "line 2: max_power: '1OO' is not"),
        ({"edit": ("powerplant_units", ",100,20", ",10,20")}, "line 2: KW Nord: min_power: 20 is"),
        ({"edit": ("powerplant_units", ",0.5,", ",50,")}, "line 3: peaker: efficiency: 50 is not"),
        ({"edit": ("powerplant_units", "peaker", "Wind")}, "line 4: Wind: another unit has this"),
        ({"edit": ("powerplant_units", "max_power", "max")}, "line 1: there is no column 'max_p"),
        ({"edit": ("powerplant_units", "name,technology", "technology,kind")}, "units' names"),
        ({"edit": ("availability_df", "12:00:00,0.4", "12:00:00,")}, "line 2: Wind: this cell is"),
        ({"edit": ("demand_df", "works", "work")}, "line 1: there is no column 'works'"),
        ({"edit": ("demand_df", "13:00:00,100", "13:00:00,")}, "line 3: town: this cell is empty"),
        ({"edit": ("availability_df", "14:00:00,0.4", "14:00:00,-1")}, "line 4: Wind: -1 is neg"),
        ({"edit": ("availability_df", "2019-01-01 05:00:00,0.4\n", "")}, "no row covers 2019"),
    ],
)
def test_a_fault_is_given_with_its_place_and_nothing_is_written(
    imported, tmp_path, changes, message
):
    with pytest.raises(marketsim.InputError, match=message):
        imported(**changes)
    assert not (tmp_path / "new").exists()
