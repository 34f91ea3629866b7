"""The speed baseline: PyPSA's time to solve the windows of a rolling balancing case."""

from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import marketsim
from benchmarks.scripts import run_script
from marketsim.inputs.case import build_case, read_case
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.solvers.balancing.branch_and_bound import BranchAndBound

CASE = "balancing-7"
EVERY_PERIODS = 4
_WINDOWS_AT_A_TIME = 3
# If the objectives differ by more than this share, the two tools solved different problems.
MOST_DIFFERENCE = 1e-4


class PypsaBaseline:
    """Times PyPSA on balancing windows, and checks its objectives against branch and bound's."""

    def __init__(self, python: str) -> None:
        self._python, self._windows = python, cycle(_windows())
        self._solved: list[dict[str, float]] = []
        self._version = ""

    def time_windows(self) -> list[float]:
        """Solve the next few windows in PyPSA, and return the seconds that each took."""
        windows, method = list(islice(self._windows, _WINDOWS_AT_A_TIME)), BranchAndBound()
        job = {"windows": [_as_plain_data(window) for window in windows], "gap": method.gap}
        with TemporaryDirectory() as folder:
            answer = run_script([self._python], "peers/pypsa_windows.py", job, Path(folder))
        for window, theirs in zip(windows, answer["windows"], strict=True):
            ours = method.solve(window, np.random.default_rng(1)).objective
            if (difference := abs(theirs["objective"] / ours - 1)) > MOST_DIFFERENCE:
                raise RuntimeError(
                    f"PyPSA's objective is {difference:.3%} from bnb's on one window"
                )
            self._solved.append({**theirs, "difference": difference})
        self._version = answer["version"]
        return [theirs["seconds"] for theirs in answer["windows"]]

    def notes(self) -> list[str]:
        """Return a summary of PyPSA's times and agreement, or nothing if it has not been run."""
        if not self._solved:
            return []
        seconds, in_highs, differences = (
            [solved[key] for solved in self._solved]
            for key in ("seconds", "highs_seconds", "difference")
        )
        return [
            f"{self._version}: {len(seconds)} windows took {min(seconds):.2f} to "
            f"{max(seconds):.2f} s each, with a median of {median(seconds):.2f} s, of which "
            f"HiGHS itself took {1000 * median(in_highs):.0f} ms. The largest relative "
            f"difference from bnb's objective is {max(differences):.1e}."
        ]


def _windows() -> Iterator[BalancingProblem]:
    """Yield every fourth full-length window, starting from the rolling solution's state."""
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
    """Convert a window for JSON. The case has no notified output, so every step is an offer."""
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
