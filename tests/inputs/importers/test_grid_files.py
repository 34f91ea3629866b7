"""MATPOWER and pandapower grids."""

import json

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pytest import approx

import marketsim
from marketsim.network.flow import PowerFlow
from tests.network.test_grids import standard_injection
from tests.scenarios import audited

pytestmark = pytest.mark.filterwarnings("ignore::marketsim.InputWarning")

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
    assert scenario.system.grid.bus_admittance.toarray() == approx(np.array(expected))
    assert scenario.system.grid.rating_mva == approx([1e6, 80, 150])
    assert {u.name: (u.bus, u.cost_per_h(u.p_max_mw)) for u in scenario.system.units} == {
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
@pytest.mark.parametrize("name", ["case14", "example_simple", "example_multivoltage"])
def test_pandapower_json_gives_pandapowers_own_flow(tmp_path, name):
    net = getattr(pandapower.networks, name)()
    net.sgen["in_service"] = False
    pp.to_json(net, str(tmp_path / "net.json"))
    bus = int(net.ext_grid.bus[0]) + (name == "case14")
    unit = {"name": "U", "bus": bus, "p_max_mw": 999}
    grid = marketsim.load(
        {"grid": tmp_path / "net.json", "gencos": {"g": {"units": [unit]}}}
    ).system.grid
    pp.runpp(net, numba=False)
    flow = PowerFlow(grid).solve(standard_injection(grid))
    numbers = [grid.merged_number(k + (name == "case14")) for k in net.bus.index]
    vm_pu = dict(zip(grid.bus_numbers, flow.vm_pu, strict=True))
    assert [vm_pu[bus] for bus in numbers] == approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)


def test_a_grid_file_cannot_run_code(tmp_path):
    (tmp_path / "code.m").write_text(ODD_CASE + "mpc.branch(:, 3) = mpc.branch(:, 3) / 2;")
    with pytest.raises(
        marketsim.InputError, match=r"line 15: this line changes mpc\.branch by code"
    ):
        marketsim.load({"grid": tmp_path / "code.m"})
    net = json.loads(pp.to_json(pandapower.networks.case9()))
    net["_object"]["name"] = {
        "_module": "os",
        "_class": "mkdir",
        "_object": str(tmp_path / "sprung"),
    }
    (tmp_path / "net.json").write_text(json.dumps(net))
    assert len(marketsim.load({"grid": tmp_path / "net.json"}).system.units) == 3
    assert not (tmp_path / "sprung").exists()
