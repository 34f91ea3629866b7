import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from marketsim.inputs.grids import load_grid
from marketsim.network.flow import PowerFlow
from marketsim.network.pandapower_nets import net_of


def standard_injection(grid):
    injection_mva = -grid.load_mva
    for gen in grid.tables["gen"]:
        injection_mva[gen["bus"]] += gen["p_mw"]
    return injection_mva


@pytest.mark.parametrize(
    ("name", "load_mw", "losses_mw", "generators"),
    [
        ("ieee9", 315, 4.955, [1, 2, 3]),
        ("ieee30", 283.4, 17.557, [1, 2, 5, 8, 11, 13]),
        ("ieee57", 1250.8, 27.864, [1, 2, 3, 6, 8, 9, 12]),
    ],
)
def test_the_standard_flows_have_their_published_losses(name, load_mw, losses_mw, generators):
    grid = load_grid(name)
    assert grid.load_mva.real.sum() == approx(load_mw)
    assert PowerFlow(grid).solve(standard_injection(grid)).losses_mw == approx(losses_mw, abs=5e-4)
    assert grid.bus_numbers[np.isfinite(grid.set_vm_pu)].tolist() == generators


def test_ratings():
    def rating(name, *buses):
        grid = load_grid(name)
        return grid.max_current_pu[0, grid.branches_between(*buses)[0]] * grid.base_mva

    assert [rating("ieee30", *buses) for buses in ((1, 2), (6, 8), (4, 12))] == approx(
        [130, 32, 65]
    )
    grid = load_grid("ieee57")
    assert 75 < PowerFlow(grid).solve(standard_injection(grid)).loading_percent.max() <= 80


def test_flows_after_an_outage_match_pandapowers_dc_flow():
    grid = load_grid("ieee30")
    split = set(range(41)) - set(grid.dc.contingencies)
    assert {frozenset(grid.bus_numbers[grid.ends[:, k]]) for k in split} == {
        frozenset(pair) for pair in ((9, 11), (12, 13), (25, 26))
    }
    after_mw, net = grid.flows_after_outages_mw(standard_injection(grid).real), net_of(grid.tables)
    for lost in (0, 9, 20):
        net.line["in_service"] = net.line.index != lost
        pp.rundcpp(net, numba=False)
        assert after_mw[:, lost] == approx(
            [*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw], abs=1e-6
        )


def test_loss_factors_are_near_the_true_derivatives():
    grid = load_grid("ieee57")
    power_flow, injection_mva = PowerFlow(grid), standard_injection(grid)
    flow = power_flow.solve(injection_mva)
    for bus in np.flatnonzero(np.isfinite(grid.set_vm_pu)):
        nudged = power_flow.solve(injection_mva + (np.arange(57) == bus))
        assert flow.loss_factors[bus] == approx(nudged.losses_mw - flow.losses_mw, abs=0.01)
