"""What becomes of the tables and columns of a pandapower net."""

import copy
import functools
import json
import re
import warnings
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import marketsim
from marketsim.inputs.importers import pandapower_format as form
from marketsim.inputs.importers.grid_file import GridFile
from tests.scenarios import QUICK_ISO, at, audited

LINE = "490-AL1/64-ST1A 380.0"
LINE_MVA = 0.96 * 380 * 3**0.5
FLAT_DAY = {"start": "2024-01-15", "demand": {"mw": 1100, "forecast_error": 0}, "iso": QUICK_ISO}
empty_net = functools.cache(pp.create_empty_network)


def net_with(buses, *lines, **line_keys):
    """An external grid at the first bus, 1,100 MW at the last, and lines of (from, to, km)."""
    net = copy.deepcopy(empty_net())
    pp.create_buses(net, buses, 380)
    pp.create_ext_grid(net, 0, 1.03, min_p_mw=0, max_p_mw=3000)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_load(net, buses - 1, 1100, 100)
    for line in lines:
        pp.create_line(net, *line, LINE, **line_keys)
    return net


@pytest.fixture
def on(tmp_path):
    def scenario(net, **keys):
        pp.to_json(net, str(tmp_path / "net.json"))
        return {"grid": tmp_path / "net.json", **FLAT_DAY, **keys}

    return scenario


def loaded_with_warnings(scenario):
    with warnings.catch_warnings(record=True, action="always") as caught:
        system = marketsim.load(scenario).system
    return system, "\n".join(str(w.message) for w in caught if w.category is marketsim.InputWarning)


@pytest.mark.filterwarnings("error::marketsim.InputWarning")
def test_a_closed_switch_makes_two_buses_one(on):
    net = net_with(4, (0, 1, 10), (2, 3, 10), (0, 3, 20))
    pp.create_switch(net, 1, 2, "b")
    pp.create_gen(net, 2, 0, 1.0, max_p_mw=0, in_service=False)
    pp.create_sgen(net, 2, 0, max_p_mw=10, controllable=True)
    pp.create_poly_cost(net, 0, "sgen", 900)
    results = audited(on(net))
    pp.runpp(net, numba=False)
    flows = at(results.flows, "12:00")
    assert flows.loading_percent.values == approx(net.res_line.loading_percent.values, abs=1e-3)
    assert flows.loading_percent.round().tolist() == [85, 85, 85]
    assert flows.branch.tolist() == ["0 to 1", "2 to 3", "0 to 3"]
    assert (results.units.bus.tolist(), results.summary["unserved_mwh"]) == ([0, 1], 0)


def test_a_rating_is_the_limit_with_all_circuits_and_derating(on):
    net = net_with(2, (0, 1, 10), parallel=2, df=0.8, max_loading_percent=50)
    pp.create_gen(net, 1, 0, 1.03, min_p_mw=0, max_p_mw=2000)
    pp.create_poly_cost(net, 0, "gen", 60)
    for keys, mva in (({}, LINE_MVA * 2 * 0.8 * 0.5), ({"ratings_mva": [[0, 1, 100]]}, 100)):
        flows = audited(on(net, **keys)).flows
        assert flows.rating_mva.values == approx(mva)
        # A rating limits current, and the voltage is 1.03 pu. The operator keeps a margin.
        assert 0.8 * mva < flows.p_mw.max() <= 1.03 * mva


def test_a_very_short_line_runs(on):
    results = audited(on(net_with(3, (0, 1, 0.01), (1, 2, 10), parallel=3)))
    assert results.periods.converged.all()
    assert results.flows.loading_percent.values == approx(57, abs=0.5)


def test_everything_that_is_not_modelled_is_named(on):
    net = net_with(3, (0, 1, 10), (1, 2, 10), parallel=3)
    net.load["const_z_p_percent"], net.line["ampacity"] = 30.0, 5
    net.line.loc[0, "max_i_ka"] = 0
    pp.create_ext_grid(net, 1, 1.03, max_q_mvar=50, min_p_mw=-10)
    pp.create_pwl_cost(net, 1, "ext_grid", [[0, 100, 30]])
    pp.create_pwl_cost(net, 1, "ext_grid", [[0, 100, 7]], power_type="q", check=False)
    pp.create_gen(net, 1, 50, 1.03, max_p_mw=0)
    pp.create_sgen(net, 2, 40, scaling=0.5)
    pp.create_dcline(net, 0, 2, 10, 1, 0, 1.03, 1.0)
    pp.create_storage(net, 2, 5, 10)
    pp.control.ConstControl(net, "load", "p_mw", [0])
    pp.set_user_pf_options(net, distributed_slack=True, init="dc")
    net["heat_pump"] = pd.DataFrame({"bus": [1]})
    system, text = loaded_with_warnings(on(net))
    for part in (
        "these elements are left out: storage, dcline, controller, heat_pump",
        "user_pf_options are left out: distributed_slack\n",
        "voltage dependence of loads (load.const_z_p_percent)",
        "reactive limits (ext_grid.max_q_mvar)",
        "not known, and are left out: line.ampacity",
        "supply power only as units: ext_grid 1",
        "is not a fixed injection: sgen 0",
        "is read as no limit: line 0",
        "reactive power costs",
        "twice the load is used: ext_grid 1",
        "a negative minimum output is raised to 0: ext_grid 1",
        "the output is free: sgen 0",
    ):
        assert text.count(part) == 1, part
    assert {u.name: (u.p_max_mw, u.cost_per_h(10)) for u in system.units} == {
        "G1": (3000, 200),
        "G2": (2200, 300),
        "G3": (20, 0),
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_svc(net, 1, 1, -10, 1, 90), "has a svc in service"),
        (lambda net: pp.create_impedance(net, 0, 1, 0, 0.1, 100, xtf_pu=0.2), "asymmetric"),
        (lambda net: net.line.__setitem__("length_km", 0.0), "line 0 has no impedance"),
        (lambda net: net.line.__setitem__("x_ohm_per_km", None), "line 0 has no x_ohm_per_km"),
        (lambda net: net.load.__setitem__("bus", 7), "the bus of load 0 is 7"),
        (lambda net: net.load.__setitem__("p_mw", 1e7), "AC flow has no solution"),
    ],
)
def test_a_net_that_cannot_be_used_is_refused_with_the_cause(on, change, message):
    change(net := net_with(2, (0, 1, 10)))
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(on(net))


def test_the_check_on_loading_notices_a_lost_element(on, monkeypatch):
    net = net_with(2, (0, 1, 10), parallel=3)
    pp.create_ward(net, 1, 0, 0, 0, 200)
    monkeypatch.setattr(GridFile, "add_shunt", lambda *_: None)
    with pytest.raises(marketsim.InputError, match=r"differs from pandapower's.*bus 1"):
        marketsim.load(on(net))


def test_a_net_of_pandapower_2_keeps_its_taps(tmp_path):
    net = net_with(2)
    pp.create_transformer_from_parameters(
        net, 0, 1, 2000, 380, 380, 0, 10, 0, 0, 0, "hv", 0, tap_step_percent=1, tap_pos=5
    )
    net.trafo = net.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=False)
    data = json.loads(pp.to_json(net))
    data["_object"]["version"] = "2.13.1"
    (tmp_path / "net.json").write_text(json.dumps(data))
    grid = marketsim.load({"grid": tmp_path / "net.json"}).system.grid
    assert abs(grid.admittance_pu[1, 1, 0] / grid.admittance_pu[0, 0, 0]) == approx(1.05**2)


def test_every_column_of_pandapowers_is_classified_and_every_read_one_is_in_the_manual():
    page = (Path(__file__).parents[3] / "docs/reference/grid-files.md").read_text()
    for table, honoured in form.HONOURED.items():
        warned = [key for _, keys in form.WARNED.get(table, ()) for key in keys.split()]
        assert set(empty_net().get(table, ())) <= {*honoured, *warned, *form.INERT_COLUMNS}
        patterns = [name.replace("*", ".*") for name in re.findall(r"`([\w*]+)`", page)]
        for name in (table, *honoured, *warned):
            assert any(re.fullmatch(pattern, name) for pattern in patterns), name
