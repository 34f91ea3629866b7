"""Compiling the kernels ahead of time, by solving toy problems that pass through all of them."""

import functools

import numpy as np

from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.problems.redispatch import RedispatchProblem
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid
from marketsim.solvers.balancing.branch_and_bound import BranchAndBound
from marketsim.solvers.balancing.genetic_algorithm import WindowGA
from marketsim.solvers.redispatch.genetic_algorithm import RedispatchGA
from marketsim.solvers.redispatch.levels import solve_levels
from marketsim.solvers.unit_commitment.price_based_ga import CommitmentGA


def compile_kernels(*, commitment: bool, branching: bool, window: bool, redispatch: bool) -> None:
    """Takes up to a minute the first time ever, and a moment to load the result after that."""
    if commitment:
        _commitment()
    if branching:
        _window(BranchAndBound)
    if window:
        _window(WindowGA)
    if redispatch:
        _redispatch()


def _fleet(periods: int) -> Fleet:
    keys = {"p_min_mw": 6, "p_max_mw": 10, "cost_fixed": 1, "initial_h": 1}
    return Fleet.of([Unit.model_validate({"name": name, **keys}) for name in "ab"], 1.0, periods)


@functools.cache
def _commitment() -> None:
    # Both units want to run and only one fits, so the repair and the local search are needed.
    problem = ProfitProblem(_fleet(2), np.ones(2), np.full(2, 11.0))
    CommitmentGA(generations=1).solve(problem, np.random.default_rng(0))


@functools.cache
def _window(method: type[BranchAndBound | WindowGA]) -> None:
    zeros = np.zeros((2, 2))
    ladders = Ladders(zeros, zeros[..., None] + [0, 10], np.ones((2, 2, 1)))
    rows = OutputRows((), np.zeros((2, 0, 2)), zeros[:0], zeros[:0])
    needs = zeros[0] + 8, zeros[0], zeros[0]
    problem = BalancingProblem(_fleet(2), ladders, *needs, rows, zeros + 1, zeros, zeros)
    method().solve(problem, np.random.default_rng(0))


@functools.cache
def _redispatch() -> None:
    problem = RedispatchProblem(_fleet(1), np.array([15.0]), np.zeros((0, 2)), False, None)
    solve_levels(problem, Grid.single_bus(), RedispatchGA(generations=1), np.random.default_rng(0))
