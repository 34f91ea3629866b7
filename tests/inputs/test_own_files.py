"""Unit tables, scenarios and grids, as people write them."""

import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pytest import approx

import marketsim
from marketsim.inputs.document import Document
from marketsim.inputs.json_schema import scenario_schema
from marketsim.network.flow import PowerFlow
from tests.scenarios import audited, one_bus

AWKWARD = ["=1+1", "<b>", "../x", 'Łódź, "A"', "007", "[red]"]
# Bus numbers with gaps, no base voltages, parallel and idle branches, a rating of 0, a tap with
# charging, a shunt's losses, two units on a bus, one on a load bus, and an isolated bus.
ODD_CASE = """function mpc = odd
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0 0 1 1 0 0 1 1.1 0.9; % the slack; mpc.bus(1) = nothing
  20, 2, 30, 10, 1, 5, 1, 1, 0, 0, 1, 1.1, 0.9
  35 1 90 20 0 0 1 1 0 0 1 1.1 0.9; 40 4 0 0 0 0 1 1 0 0 1 1.1 0.9];
mpc.gen = [
  10 60 0 0 0 1.02 100 1 100 10; 10 0 0 0 0 1.02 100 1 50 0; 20 30 0 0 0 1.01 100 1 60 0
  35 0 0 0 0 1 100 1 20 0; 20 0 0 0 0 1 100 0 999 0];
mpc.branch = [
  10 20 0.01 0.1 0.02 0 0 0 0 0 1; 10 20 0.01 0.1 0.02 80 0 0 0 0 1; 10 35 0.01 0.1 0 50 0 0 0 0 0
  20 35 0.005 0.08 0.04 ...
  150 0 0 0.97 3 1];
mpc.gencost = [2 100 0 3 0.01 20 5; 2 0 0 2 40 0; 1 0 0 2 10 300 50 1500; 2 0 0 2 90 0; 2 0 0 1 0];
"""


def units_of(path, **keys):
    scenario = marketsim.load(one_bus(gencos={"g": {"units": {"file": path, **keys}}}))
    return scenario.settings["gencos"]["g"]["units"]


@pytest.mark.filterwarnings("ignore::marketsim.InputWarning")
def test_a_unit_table_reads_alike_however_it_is_saved(tmp_path):
    frame = pd.DataFrame({"name": ["Süd", "1"], "p_max_mw": [1200.5, 80], "min_up_h": [2, None]})
    frame.to_csv(tmp_path / "clean.csv", index=False)
    frame.to_parquet(tmp_path / "units.data")
    fancy = frame.set_axis([" Name", "P max (MW)", "Min up [hours]"], axis=1).assign(Town="X")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["these units"]}).to_excel(book, sheet_name="Notes")
        fancy.to_excel(book, sheet_name="Units", startrow=2, startcol=1, index=False)
    text = (
        "Our "
        "fleet\r\n\r\nNAME;p_max;min_up\r\n;MW;h\r\nSüd;1.200,5;2\r\n;;\r\n1;80;-\r\nSource: us\r\n"
    )
    (tmp_path / "german.txt").write_bytes(text.encode("cp1252"))
    for name in ("units.data", "book.xlsx", "german.txt"):
        assert units_of(tmp_path / name) == units_of(tmp_path / "clean.csv"), name
    for header in ("p_max (kW)", "Start cost ($/MW)", "cost_linear ($/kWh)", "Efficiency (%)"):
        (tmp_path / "odd.csv").write_text(f"name,{header}\nA,5")
        with pytest.raises(marketsim.InputError, match=r"is in .* must be"):
            units_of(tmp_path / "odd.csv")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź", "cp1250"), ("Нововоронеж", "cp1251"), ("Süd £", "cp1252")]
)
def test_a_code_page_is_guessed_with_a_warning_or_named(tmp_path, name, encoding):
    (path := tmp_path / "u.csv").write_bytes(
        f"name,p_max_mw,cost_linear\n{name},5,(2.5)".encode(encoding)
    )
    with pytest.warns(marketsim.InputWarning, match="read as"):
        guessed = units_of(path)
    assert guessed == units_of(path, encoding=encoding)
    assert (guessed[0]["name"], guessed[0]["cost_linear"]) == (name, -2.5)


def test_yamls_traps(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(
        "demand: {mw: 1e3}\ngencos:\n  no:\n    units:\n"
        + "".join(
            f"    - {{name: {name}, p_max_mw: 1e3, must_run: no}}\n"
            for name in ("1", "007", "1e3", "17:30", "no")
        )
        + "events: [{at: 2024-01-15 17:30, trip: 007}]\n"
    )
    scenario = marketsim.load(path)
    assert [unit.name for unit in scenario.units] == ["1", "007", "1e3", "17:30", "no"]
    assert (scenario.owners[0], scenario.demand_mw[0], scenario.must_run.any()) == (
        "no",
        1000,
        False,
    )
    assert (scenario.happenings[0].first, scenario.happenings[0].units) == (35, (1,))
    path.write_text("days: 1\ndays: 2\n")
    with pytest.raises(marketsim.InputError, match=r"line 2.*duplicate key"):
        marketsim.load(path)


def test_several_mistakes_are_reported_together(tmp_path):
    (tmp_path / "u.csv").write_text("name,p_max_mw,p_min_mw\nA,10,0\nB,10,20\n")
    (tmp_path / "s.yaml").write_text(
        "sede: 3\ndemand: {file: missing.csv}\ngencos:\n  g:\n    units: u.csv\n    bidder: "
        "markip\nevents:\n"
        "  - {at: 2024-01-15 10:00, trip: B}\n  - {at: soon, trip: A}\n  - {at: "
        "2024-01-15 10:00, trip: C}\n"
    )
    with pytest.raises(marketsim.InputError) as caught:
        marketsim.load(tmp_path / "s.yaml")
    places = [re.search(r"\w+\.\w+, line \d+", line)[0] for line in str(caught.value).splitlines()]
    assert sorted(places) == sorted(
        [*(f"s.yaml, line {n}" for n in (1, 2, 6, 9, 10)), "u.csv, line 3"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(25)),
            "expands",
        ),
        ("a: " + "[" * 40 + "]" * 40, "nested deeper"),
        ("extends: ieee9\ndays: 99999", "3660"),
        (
            json.dumps(
                one_bus(
                    days=3000,
                    gencos={"g": {"units": [{"name": k, "p_max_mw": 1} for k in range(400)]}},
                )
            ),
            "units times days",
        ),
    ],
    ids=["aliases", "depth", "days", "unit days"],
)
def test_input_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(tmp_path / "s.yaml")


def test_names_stay_text_through_new_run_and_open(cli, tmp_path):
    gencos = {
        name: {"units": [{"name": name, "p_max_mw": 20, "cost_linear": k}]}
        for k, name in enumerate(AWKWARD)
    }
    (tmp_path / "odd.yaml").write_text(json.dumps(one_bus(gencos=gencos)))
    cli("new deep/own --from odd.yaml")
    assert [path.name for path in (tmp_path / "deep").iterdir()] == ["own"]
    assert "'=1+1" in (tmp_path / "deep/own/1_1.csv").read_text()
    printed = cli("run deep/own --out out --no-report").stdout
    assert all(f"Profit of {name} " in printed for name in AWKWARD)
    results = marketsim.Results.open("out")
    assert results.units.name.tolist() == results.units.genco.tolist() == AWKWARD


def test_a_new_scenario_is_the_one_that_it_came_from(cli, tmp_path):
    cli("new own --from ieee57-hydro")
    ours, theirs = (
        marketsim.load(s).settings | {"input_sha256": 0}
        for s in ("own/scenario.yaml", "ieee57-hydro")
    )
    assert ours == theirs
    assert "already there" in cli("new own", 2).stderr


def test_the_json_schema_takes_every_bundled_scenario_and_no_typo():
    validator = jsonschema.Draft202012Validator(scenario_schema())
    validator.check_schema(validator.schema)
    assert not validator.is_valid({"days": 4000})
    folder = Path(__file__).parents[2] / "scenarios"
    for path in (*folder.glob("*.yaml"), *folder.glob("regression/*.yaml")):
        validator.validate(Document.read(path).data)
    assert not validator.is_valid({"gencos": {"g": {"units": [{"name": "A", "pmax": 1}]}}})


def assert_agrees_with_pandapower(results):
    net = results.network_at(results.periods.start[35])
    pp.runpp(net, numba=False)
    rows = results.buses[results.buses.start == results.periods.start[35]]
    assert net.res_bus.vm_pu.to_numpy() == approx(rows.vm_pu.to_numpy(), abs=1e-5)


def test_an_odd_matpower_case_has_matpowers_admittances_and_seeds_a_fleet(tmp_path):
    (tmp_path / "odd.m").write_text(ODD_CASE)
    scenario = marketsim.load({"grid": tmp_path / "odd.m"})
    line, series, tap = 1 / (0.01 + 0.1j), 1 / (0.005 + 0.08j), 0.97 * np.exp(np.radians(3) * 1j)
    expected = [
        [2 * line + 0.02j, -2 * line, 0],
        [
            -2 * line,
            2 * line + 0.02j + (series + 0.02j) / 0.97**2 + 0.01 + 0.05j,
            -series / tap.conjugate(),
        ],
        [0, -series / tap, series + 0.02j],
    ]
    assert scenario.grid.bus_admittance.toarray() == approx(np.array(expected))
    assert scenario.grid.rating_mva == approx([1e6, 80, 150])
    assert {u.name: (u.bus, u.cost_per_h(u.p_max_mw)) for u in scenario.units} == {
        "G1": (10, 2105),
        "G2": (10, 2000),
        "G3": (20, 1800),
        "G4": (35, 1800),
    }
    results = marketsim.run(scenario)
    assert (results.audit(), results.summary["unserved_mwh"]) == ([], 0)
    assert_agrees_with_pandapower(results)


@pytest.mark.parametrize("name", ["case30_ieee", "case57_ieee", "case73_ieee_rts"])
def test_a_published_matpower_grid_runs_a_day(shared, name):
    results = audited({"grid": shared / f"data/matpower/pglib_opf_{name}.m"})
    assert results.periods.converged.all()
    assert_agrees_with_pandapower(results)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case14", "example_simple", "create_cigre_network_mv"])
def test_pandapower_json_gives_pandapowers_own_flow(tmp_path, name):
    net = getattr(pandapower.networks, name)()
    net.sgen["in_service"] = False
    pp.to_json(net, str(tmp_path / "net.json"))
    bus = int(net.ext_grid.bus[0]) + (name == "case14")
    unit = {"name": "U", "bus": bus, "p_max_mw": 999}
    grid = marketsim.load({"grid": tmp_path / "net.json", "gencos": {"g": {"units": [unit]}}}).grid
    pp.runpp(net, numba=False)
    generation_mw = np.bincount(net.gen.bus.astype(int), net.gen.p_mw, len(net.bus))
    flow = PowerFlow(grid).solve(generation_mw - grid.load_mva)
    # A line that is open at one end still charges in pandapower, and is left out here.
    assert flow.vm_pu == approx(
        net.res_bus.vm_pu.to_numpy(), abs=1e-6 if name == "case14" else 0.01
    )


def test_a_grid_file_cannot_run_code(tmp_path):
    (tmp_path / "code.m").write_text(ODD_CASE + "mpc.branch(:, 3) = mpc.branch(:, 3) / 2;")
    with pytest.raises(marketsim.InputError, match=r"line 15: it changes mpc\.branch by code"):
        marketsim.load({"grid": tmp_path / "code.m"})
    net = json.loads(pp.to_json(pandapower.networks.case9()))
    net["_object"]["name"] = {
        "_module": "os",
        "_class": "mkdir",
        "_object": str(tmp_path / "sprung"),
    }
    (tmp_path / "net.json").write_text(json.dumps(net))
    assert len(marketsim.load({"grid": tmp_path / "net.json"}).units) == 3
    assert not (tmp_path / "sprung").exists()


def test_rts_gmlc_converts_with_its_whole_year(shared, cli):
    assert "The DC line" in cli(["new", "rts", "--from", str(shared / "data/rts-gmlc")]).stdout
    scenario = marketsim.load("rts/scenario.yaml", {"start": "2020-12-30"})
    loads = pd.read_csv(
        shared / "data/rts-gmlc/timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv"
    )
    assert scenario.demand_mw[:96:2] == approx(loads[["1", "2", "3"]].sum(axis=1)[-48:].to_numpy())
    assert (len(scenario.units), len(scenario.grid.bus_numbers)) == (155, 73)
    # pglib-uc has the same unit, converted by others.
    turbine = next(unit for unit in scenario.units if unit.name == "101_CT_1")
    assert [turbine.cost_per_h(8), turbine.cost_per_h(20), turbine.cost_to_start(5)] == approx(
        [1085.78, 2298.06, 51.75], abs=0.01
    )


def test_actions_are_read_from_a_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Unit;Price (£/MWh);Volume MWh\nA;50,5;10\nB;70,25;2\n", encoding="utf-8"
    )
    assert marketsim.imbalance_price(tmp_path / "a.csv", 40).price == 70.25
