"""Properties that every unit commitment method must have, on seeded random fleets."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.validation.validator import validate
from marketsim.solvers.unit_commitment.lagrangian.lr_ep import LagrangianEP
from marketsim.solvers.unit_commitment.lagrangian.subgradient import Subgradient
from marketsim.solvers.unit_commitment.milp.exact import Exact
from marketsim.solvers.unit_commitment.price_based_ga import CommitmentGA
from tests.solvers.brute_force import best_profit
from tests.solvers.random_problems import random_cost_problem, random_fleet, random_profit_problem

HEURISTICS = [CommitmentGA(), LagrangianEP(), Subgradient()]


def solve(method, problem, seed=0):
    try:
        return method.solve(problem, np.random.default_rng(seed))
    except InfeasibleError:
        return None


def assert_consistent(problem, sign):
    """`sign` is 1 where more is better."""
    exact = solve(Exact(), problem)
    others = [solve(method, problem) for method in HEURISTICS]
    if exact is None:
        assert others == [None] * len(others)
        return
    assert exact.status == "optimal"
    rounding = 1e-6 * max(abs(exact.objective), 1)
    for solution in (exact, *others):
        verdict = validate(problem, solution.schedule)
        assert verdict.violations == []
        assert verdict.objective == approx(solution.objective)
        assert sign * (solution.objective - exact.bound) <= rounding
        assert sign * (exact.objective - solution.bound) <= rounding


@pytest.mark.parametrize("seed", range(60))
def test_every_method_is_valid_and_within_the_bounds_for_profit(seed):
    assert_consistent(random_profit_problem(seed, 2 + seed % 3, 5 + seed % 5), 1)


@pytest.mark.parametrize("seed", range(20))
def test_every_method_is_valid_and_within_the_bounds_for_cost(seed):
    assert_consistent(random_cost_problem(seed, 2 + seed % 3, 5 + seed % 5), -1)


@pytest.mark.parametrize("seed", range(25))
def test_exact_equals_brute_force(seed):
    problem = random_profit_problem(seed, 2, 3, derates=False, losses=False)
    exact, best = solve(Exact(gap=1e-6), problem), best_profit(problem)
    assert (exact.objective if exact else -np.inf) == approx(best, rel=2e-4, abs=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_the_dynamic_program_is_exact_for_units_that_face_prices_alone(seed):
    rng = np.random.default_rng(seed)
    problem = ProfitProblem(random_fleet(rng, 3, 12, derates=False), rng.uniform(-10, 70, 12))
    relaxed = solve(Subgradient(), problem)
    assert relaxed.objective == approx(relaxed.bound, rel=1e-7)
    assert relaxed.objective == approx(
        solve(Exact(gap=1e-7), problem).objective, rel=1e-6, abs=1e-3
    )


def test_the_random_fleets_hold_the_edge_cases():
    problems = [random_profit_problem(seed, 3, 6) for seed in range(60)]
    units = [unit for problem in problems for unit in problem.fleet.units]
    assert any((problem.price < 0).any() for problem in problems)
    assert any(unit.min_up_h == unit.min_down_h == 0 for unit in units)
    assert any(unit.min_up_h > 12 for unit in units)
    assert any(unit.cost_quadratic == 0 and not unit.cost_points for unit in units)
    assert any(unit.p_min_mw == unit.p_max_mw for unit in units)
    assert any(unit.name == "twin" for unit in units)


def test_a_seed_repeats_and_runners_up_are_distinct_and_valid():
    problem = replace(random_profit_problem(1, 4, 10), losses=None)
    one, again = (solve(CommitmentGA(runners_up=4), problem, seed=5) for _ in range(2))
    assert (one.schedule.output_mw == again.schedule.output_mw).all()
    ranked = [(one.schedule, one.objective), *one.runners_up]
    assert len({schedule.on.tobytes() for schedule, _ in ranked}) == 5
    assert [value for _, value in ranked] == sorted((value for _, value in ranked), reverse=True)
    assert all(validate(problem, schedule).violations == [] for schedule, _ in ranked)


@pytest.mark.parametrize(
    "method", [CommitmentGA(), LagrangianEP(), Exact()], ids=["ga", "lr-ep", "exact"]
)
@pytest.mark.parametrize("seed", range(3))
def test_hours_and_half_hours_give_the_same_profit(method, seed):
    rng = np.random.default_rng(seed)
    simple = dict.fromkeys(["ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_limit_mw"])
    simple |= dict.fromkeys(["shutdown_limit_mw", "start_cost_steps", "available_mw"])
    simple |= {"cold_start_cost": 0, "must_run": (False,), "initial_h": -5, "initial_mw": None}
    units = [
        unit.model_copy(
            update=simple | {"min_up_h": rng.integers(4), "min_down_h": rng.integers(4)}
        )
        for unit in random_fleet(rng, 4, 12).units
    ]
    price = 35 + 25 * np.sin(np.arange(12) / 1.5 + seed)
    hourly = ProfitProblem(Fleet.of(units, 1, 12), price)
    half_hourly = ProfitProblem(Fleet.of(units, 0.5, 24), price.repeat(2))
    assert solve(method, half_hourly).objective == approx(solve(method, hourly).objective, rel=1e-4)
