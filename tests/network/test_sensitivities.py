"""Derivatives of the power flow, against differences of whole power flows."""

import numpy as np
import pytest
from pytest import approx

from marketsim.inputs.grids import load_grid
from marketsim.network.flow import PowerFlow
from marketsim.network.sensitivities import flow_sensitivities


@pytest.mark.parametrize("dc", [False, True])
def test_the_derivatives_are_those_of_the_power_flow(dc):
    grid, rng = load_grid("ieee57"), np.random.default_rng(1)
    power_flow, branches = PowerFlow(grid), np.arange(len(grid.branch_names))
    ends, patterns = rng.integers(2, size=len(branches)), rng.normal(size=(3, 57, 2)) @ [1, 1j]
    injection_mva = -0.4 * grid.load_mva
    flow = power_flow.solve(injection_mva, dc=dc)
    for pattern, loss_rate, flow_rate in zip(
        patterns, *flow_sensitivities(flow, branches, ends, patterns), strict=True
    ):
        above, below = (
            power_flow.solve(injection_mva + mw * pattern, dc=dc) for mw in (0.01, -0.01)
        )
        loading = above.branch_mva / above.capacity_mva - below.branch_mva / below.capacity_mva
        assert loss_rate == approx((above.losses_mw - below.losses_mw) / 0.02, abs=1e-4)
        assert flow_rate == approx((loading * flow.capacity_mva)[ends, branches] / 0.02, abs=1e-4)
