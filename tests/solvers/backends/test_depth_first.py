"""Depth-first branch and bound, checked against scipy's MILP solver."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import marketsim
from marketsim.solvers.backends.depth_first import depth_first
from marketsim.solvers.backends.highs import Highs
from marketsim.solvers.backends.linear_program import Program
from marketsim.solvers.balancing import branch_and_bound
from marketsim.solvers.deadline import Deadline


def by_scipy(m):
    matrix = np.zeros((len(m.row_lower), len(m.cost)))
    matrix[m.rows, m.columns] = m.values
    found = milp(
        m.cost,
        integrality=m.integer,
        bounds=Bounds(m.lower, m.upper),
        constraints=LinearConstraint(matrix, m.row_lower, m.row_upper),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return found.fun + m.constant if found.success else None


def random_program(seed):
    """Small whole numbers, for ties and degenerate corners. Some columns are fixed."""
    rng, program = np.random.default_rng(seed), Program()
    binary = program.variables((8,), upper=1, cost=rng.integers(-5, 9, 8), integer=True)
    lower = rng.integers(-3, 2, 10)
    real = program.variables((10,), lower, lower + rng.integers(0, 6, 10), rng.integers(-4, 5, 10))
    terms = [
        (rng.integers(-4, 5, (len(v), 9)) * (rng.random((len(v), 9)) < 0.5), v[:, None])
        for v in (binary, real)
    ]
    least = rng.integers(-6, 3, 9)
    most = least + rng.choice([0, 4, np.inf, np.inf], 9)
    program.constrain((9,), *terms, lower=least, upper=most)
    return program.matrices()


def searched(m, nodes=1000):
    highs = Highs(presolve="off")
    highs.load(m)
    return depth_first(highs, m, np.zeros(len(m.cost)), 1e-9, nodes, Deadline(None))


def test_random_programs_have_scipys_optimum_or_none():
    solved = 0
    for m in map(random_program, range(150)):
        best, is_final = searched(m)
        if (optimum := by_scipy(m)) is None:
            assert best is None
            continue
        solved += 1
        assert is_final
        assert (best.objective, best.bound, m.cost @ best.x) == pytest.approx(
            [optimum] * 3, abs=1e-5
        )
    assert 40 < solved < 150


def test_a_search_cut_short_says_so_and_keeps_a_valid_bound():
    unfinished = 0
    for m in map(random_program, range(150)):
        best, is_final = searched(m, nodes=2)
        if best and not is_final:
            unfinished += 1
            assert best.bound - 1e-5 <= by_scipy(m) <= best.objective + 1e-5
    assert unfinished > 5


@pytest.mark.parametrize("nodes", [1, 200])
def test_balancing_windows_have_scipys_optimum_depth_first_or_by_highs(monkeypatch, nodes):
    monkeypatch.setattr(branch_and_bound, "_QUICK_NODES", nodes)
    by_bnb, pairs = branch_and_bound._exact, []

    def by_both(program, *limits):
        outcome = by_bnb(program, *limits)
        if program.problem.first_period % 6 == 1:
            pairs.append((outcome.objective, by_scipy(program.matrices)))
        return outcome

    monkeypatch.setattr(branch_and_bound, "_exact", by_both)
    marketsim.solve("balancing-7", "bnb", 1, {"gap": 1e-8})
    found, optima = zip(*pairs, strict=True)
    assert found == pytest.approx(optima, rel=1e-7)
