"""How far each agent's solves were from their bounds."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim.model.problems.solution import relative_gap
from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.colours import GREY, INK
from marketsim.results.report.panels import Panel, Series, panel

_SYMBOLS = {"profit": "circle", "cost": "square", "balancing": "circle", "redispatch": "diamond"}


class Solver(NamedTuple):
    """Its gaps are NaN if no solve gave a bound."""

    agent: str
    problem: str
    method: str
    mean_gap_percent: float
    worst_gap_percent: float
    widest_gap: float  # in money
    solves: int
    optimal: int
    unbounded: int  # solves that gave no bound
    seconds: float


def solver_gaps(run: RunArrays) -> tuple[list[Solver], Panel | None]:
    """A table's rows, and a panel if any solve has a bound."""
    solves = run.results.solves
    solves = solves.assign(
        gap_percent=[100 * gap for gap in map(relative_gap, solves.objective, solves.bound)],
        gap=(solves.objective - solves.bound).abs(),
        period=run.period_of(solves.start).clip(0, run.count - 1),
    )
    rows, series = [], []
    for (agent, problem, method), own in solves.groupby(["agent", "problem", "method"], sort=False):
        gaps = own.gap_percent
        sizes = gaps.mean(), gaps.max(), own.gap.max()
        counts = len(own), (own.status == "optimal").sum(), gaps.isna().sum()
        rows.append(Solver(agent, problem, method, *sizes, *counts, own.seconds.sum()))
        if gaps.notna().any():
            colour = run.colours.get(agent, GREY if problem == "balancing" else INK)
            name, worst = f"{agent}: {problem} by {method}", _worst(own, run.count)
            style = {"symbol": _SYMBOLS.get(problem, "circle")}
            series.append(Series(name, worst, "point", colour, style=style))
    note = (
        "Each solve's distance from its bound, at the time it was made. "
        "Those made before the first period are drawn in it."
    )
    # In money, since the percentage of an objective near zero would dwarf all the others.
    gaps_panel = panel("gaps", "Gap by solve", run.summary["currency"], series, note, height=190)
    return rows, gaps_panel if series else None


def _worst(solves: pd.DataFrame, periods: int) -> np.ndarray:
    return solves.groupby("period").gap.max().reindex(range(periods)).to_numpy()
