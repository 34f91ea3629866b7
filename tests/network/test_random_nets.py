"""Flows on random nets, against pandapower's flow on the net that the user saved."""

import os

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

import marketsim
from marketsim.network.flow import PowerFlow
from tests.network.random_nets import random_net
from tests.scenarios import QUICK_ISO, audited

pytestmark = pytest.mark.filterwarnings("ignore::marketsim.InputWarning")
SEEDS = range(*map(int, os.environ.get("NET_SEEDS", "12").split(":")))


def scenario_on(net, folder, **keys):
    pp.to_json(net, str(folder / "net.json"))
    unit = {"name": "U", "bus": int(net.ext_grid.bus[0]), "p_max_mw": 300, "cost_linear": 20}
    return {"grid": folder / "net.json", "gencos": {"g": {"units": [unit]}}, **keys}


def loading_of_limit(net, kind):
    limit = net[kind].reindex(columns=["max_loading_percent"]).max_loading_percent.fillna(100)
    return net[f"res_{kind}"].loading_percent * 100 / limit


@pytest.mark.parametrize("seed", SEEDS)
def test_the_flow_agrees_with_pandapowers(tmp_path, seed):
    net = random_net(seed)
    grid = marketsim.load(scenario_on(net, tmp_path)).system.grid
    pp.runpp(net, numba=False, tolerance_mva=1e-6 / net.sn_mva, lightsim2grid=False)
    live = net.res_bus.dropna().index
    position = {k: grid.bus_numbers.tolist().index(grid.merged_number(k)) for k in live}
    injection_mva = -grid.load_mva
    for kind in ("gen", "sgen"):
        for bus, mw in zip(net[kind].bus, net[f"res_{kind}"].p_mw, strict=True):
            if bus in position:
                injection_mva[position[bus]] += mw
    flow = PowerFlow(grid).solve(injection_mva)
    assert flow.vm_pu[list(position.values())] == approx(net.res_bus.vm_pu[live].values, abs=1e-7)
    slack_mw = flow.injection_mw[grid.slack_bus] - injection_mva[grid.slack_bus].real
    assert slack_mw == approx(net.res_ext_grid.p_mw[0], abs=1e-5)

    def loadings_at(*buses):
        is_at = np.isin(grid.terminals, buses).sum(axis=0) == len(buses)
        return flow.loading_percent[is_at]

    opened = net.switch[~net.switch.closed]
    for kind, mark, ends in (("line", "l", "from_bus to_bus"), ("trafo", "t", "hv_bus lv_bus")):
        for k, percent in loading_of_limit(net, kind).items():
            buses = net[kind].loc[k, ends.split()].tolist()
            is_branch = len({position[bus] for bus in buses if bus in position}) == 2
            if (
                is_branch
                and net[kind].in_service[k]
                and k not in set(opened.element[opened.et == mark])
            ):
                assert np.abs(loadings_at(*buses) - percent).min() < 1e-4
    stars = [bus for bus in grid.bus_numbers if bus > max(live)]
    for percent in loading_of_limit(net, "trafo3w"):
        # The star point's end of a winding also carries the magnetising current of 0.1%.
        assert min(abs(loadings_at(star).max() - percent) for star in stars) < 0.13


@pytest.mark.parametrize("seed", SEEDS[::6])
def test_network_at_reproduces_the_flow_of_the_run(tmp_path, seed):
    net = random_net(seed)
    ends = net.trafo.loc[0, ["hv_bus", "lv_bus"]].tolist()
    events = [{"at": "2024-01-15 12:00", "derate_line": ends, "to_mva": 9}]
    results = audited(scenario_on(net, tmp_path, start="2024-01-15", iso=QUICK_ISO, events=events))
    for period in results.periods.iloc[[8, 35]].itertuples():
        rebuilt = results.network_at(period.start)
        pp.runpp(rebuilt, numba=False)
        buses, flows = (t[t.start == period.start] for t in (results.buses, results.flows))
        assert rebuilt.res_bus.vm_pu.values == approx(buses.vm_pu.values, abs=1e-5)
        loadings = [*rebuilt.res_line.loading_percent, *rebuilt.res_trafo.loading_percent]
        assert loadings == approx(flows.loading_percent.values, abs=1e-2)
        losses_mw = rebuilt.res_line.pl_mw.sum() + rebuilt.res_trafo.pl_mw.sum()
        assert losses_mw + rebuilt.res_shunt.p_mw.sum() == approx(period.losses_mw, abs=1e-4)
