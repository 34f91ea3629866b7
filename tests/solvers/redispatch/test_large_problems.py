"""Re-dispatch with many sources, and on grids whose slack bus is weakly connected."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, minimize

from marketsim.solvers.redispatch.interior_point import ExactRedispatch
from marketsim.solvers.redispatch.local_model import LocalProblem
from marketsim.solvers.redispatch.sources import Sources
from tests.scenarios import QUICK_ISO, at, audited


@pytest.mark.parametrize("seed", range(3))
def test_a_program_over_the_marginal_steps_has_scipys_optimum(seed):
    rng, count = np.random.default_rng(seed), 70
    high_mw, zeros = rng.uniform(20, 60, count), np.zeros(count)
    price, slope = rng.uniform(20, 40, count), rng.uniform(0.2, 0.6, count)
    edges_mw = np.column_stack([zeros, high_mw])
    sources = Sources(edges_mw, price[:, None], slope[:, None], zeros, high_mw, zeros[:, None] + 0j)
    near_mw, factor, weights = high_mw / 2, rng.uniform(0.95, 1, count), rng.normal(size=(count, 3))
    rows = weights, np.full(3, -np.inf), near_mw @ weights - 20
    no_losses = np.zeros((count, count))
    problem = LocalProblem(sources, count, near_mw, 30, factor, no_losses, rows, 1e4, 1e5)
    supply_mw = factor @ near_mw + 30
    best = minimize(
        lambda mw: (price @ mw + slope @ mw**2 / 2, price + slope * mw),
        near_mw,
        jac=True,
        method="SLSQP",
        bounds=edges_mw,
        constraints=[
            LinearConstraint(factor, supply_mw, supply_mw),
            LinearConstraint(weights.T, *rows[1:]),
        ],
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert ExactRedispatch().solve(problem, rng) == approx(best.x, abs=0.01)


def matpower_case(folder, buses, generators, branches):
    """A bus is (number, type, MW), a generator its bus, and a branch (from, to, r, x, MVA)."""
    matrices = {
        "bus": [f"{k} {kind} {mw} 0 0 0 1 1 0 220 1 1.1 0.9" for k, kind, mw in buses],
        "gen": [f"{k} 0 0 9999 -9999 1 100 1 0 0" for k in generators],
        "branch": [f"{a} {b} {r} {x} 0 {mva} 0 0 0 0 1" for a, b, r, x, mva in branches],
    }
    lines = [f"mpc.{name} = [\n{';'.join(rows)}\n];" for name, rows in matrices.items()]
    (folder / "case.m").write_text("\n".join(["mpc.baseMVA = 100;", *lines]))
    return folder / "case.m"


def day_on(grid, demand_mw, bus):
    unit = {"name": "U", "bus": bus, "p_max_mw": 2 * demand_mw, "cost_linear": 20}
    demand = {"mw": demand_mw, "forecast_error": 0}
    return audited(
        {"grid": grid, "demand": demand, "iso": QUICK_ISO, "gencos": {"g": {"units": [unit]}}}
    )


def test_the_flow_converges_though_the_slack_bus_could_not_carry_the_losses(tmp_path):
    # The slack bus's branch can carry at most 1 / x = 0.2 pu, and the losses are above 0.4 pu.
    branches = [(1, 2, 0, 5, 0), (2, 3, 0.004, 0.01, 0)]
    grid = matpower_case(tmp_path, [(1, 3, 0), (2, 2, 0), (3, 1, 10)], [1, 2], branches)
    periods = day_on(grid, 1000, 2).periods
    # With 1 pu at bus 2, V^4 + (2 r P - 1) V^2 + |z|^2 P^2 = 0, and the loss is r P^2 / V^2.
    vm_squared = np.roots([1, 2 * 0.004 * 10 - 1, (0.004**2 + 0.01**2) * 100]).max()
    assert periods.converged.all()
    assert periods.losses_mw.values == approx(100 * 0.004 * 100 / vm_squared, abs=1e-3)


def test_a_grid_of_many_loads_sheds_only_behind_its_overloaded_branch(tmp_path):
    loads = range(2, 54)
    branches = [(1, k, 0, 0.001, 6 if k == 7 else 100) for k in loads]
    grid = matpower_case(tmp_path, [(1, 3, 0), *((k, 1, 10) for k in loads)], [1], branches)
    buses = at(day_on(grid, 520, 1).buses, "12:00")
    assert buses.bus[buses.unserved_mw > 1e-3].tolist() == [7]
    assert buses.unserved_mw.sum() == approx(4, abs=0.01)
