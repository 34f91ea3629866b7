"""The yardstick: PyPSA's time for the windows that a rolling balancing case passes through."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import marketsim
from benchmarks.scripts import run_script
from marketsim.inputs.case import build_case, read_case
from marketsim.model.problems import BalancingProblem
from marketsim.solvers.balancing.branch_and_bound import BranchAndBound

CASE = "balancing-7"
EVERY_PERIODS = 4
# Further apart than this, the two did not solve the same problem, and their times say nothing.
MOST_DIFFERENCE = 1e-4


class Yardstick(NamedTuple):
    seconds: float  # of the median window
    note: str


def time_pypsa(python: str) -> Yardstick:
    windows, method = list(_windows()), BranchAndBound()
    job = {"windows": [_as_plain_data(window) for window in windows], "gap": method.gap}
    with TemporaryDirectory() as folder:
        answer = run_script([python], "peers/pypsa_windows.py", job, Path(folder))
    theirs, rng = answer["windows"], np.random.default_rng(1)
    difference = max(
        abs(solved["objective"] / method.solve(window, rng).objective - 1)
        for window, solved in zip(windows, theirs, strict=True)
    )
    if difference > MOST_DIFFERENCE:
        raise RuntimeError(f"PyPSA's objective is {difference:.3%} from bnb's on one window")
    seconds = [solved["seconds"] for solved in theirs]
    in_highs = median(solved["highs_seconds"] for solved in theirs)
    return Yardstick(
        median(seconds),
        f"{answer['version']}: {len(theirs)} windows took {min(seconds):.2f} to "
        f"{max(seconds):.2f} s each. HiGHS itself took a median of {1000 * in_highs:.0f} ms, or "
        f"{in_highs / median(seconds):.1%}. The largest relative difference from bnb's objective "
        f"is {difference:.1e}.",
    )


def _windows() -> Iterator[BalancingProblem]:
    """Some of those of full length, each from the state that the rolling solution reached."""
    case, rolled = build_case(read_case(CASE)), marketsim.solve(CASE, "bnb")
    problem, length = case.problem, case.window
    assert isinstance(problem, BalancingProblem) and length
    on, output_mw = np.array([*rolled.on.values()], bool), np.array([*rolled.output_mw.values()])
    state = problem.fleet.state
    for t in range(problem.fleet.periods - length + 1):
        if t % EVERY_PERIODS == 0:
            yield problem.window(slice(t, t + length), state)
        state = state.after(on[:, t], output_mw[:, t], problem.fleet.period_h)


def _as_plain_data(window: BalancingProblem) -> dict[str, Any]:
    """The case has no notified output, so every step of a ladder is an offer."""
    fleet, rows = window.fleet, window.rows
    limits = ("p_min_mw", "p_max_mw", "ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw")
    units = {
        "name": np.array([unit.name for unit in fleet.units]),
        **{key: getattr(fleet.limits, key) for key in (*limits, "min_up", "min_down")},
        "initial_periods": np.rint(fleet.state.hours / fleet.period_h).astype(int),
        "initial_mw": fleet.state.output_mw,
    }
    step_mw = np.diff(window.ladders.edges_mw)
    is_used = step_mw.any(axis=(0, 1))
    series = {
        "demand_mw": window.demand_mw,
        "reserve_mw": window.reserve_mw,
        "step_mw": step_mw[..., is_used],
        "step_cost": window.ladders.prices[..., is_used] * fleet.period_h,
        "group_weights": rows.weights,
        "group_min_mw": rows.min_mw,
        "group_max_mw": rows.max_mw,
    }
    return {
        "units": {key: values.tolist() for key, values in units.items()},
        **{key: values.tolist() for key, values in series.items()},
    }
