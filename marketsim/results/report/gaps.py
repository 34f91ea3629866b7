"""The optimality gaps of each agent's solves, as a table and a chart."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.colours import GREY, INK
from marketsim.results.report.panels import Panel, Series, panel

_SYMBOLS = {"profit": "circle", "cost": "square", "balancing": "circle", "redispatch": "diamond"}


class SolverGaps(NamedTuple):
    """The solves of one agent, problem and method. The gaps are NaN if none gave a bound."""

    agent: str
    problem: str
    method: str
    mean_gap_percent: float
    worst_gap_percent: float
    widest_gap: float  # in money
    solves: int
    optimal: int
    without_bound: int
    seconds: float


def solver_gaps(run: RunArrays) -> tuple[list[SolverGaps], Panel | None]:
    """Return the rows of the gaps table, and a chart panel if any solve has a bound."""
    solves = run.results.solves
    solves = solves.assign(
        gap=(solves.objective - solves.bound).abs(),
        period=run.period_of(solves.start).clip(0, run.count - 1),
    )
    if run.has_many_gencos:
        solves["agent"] = solves.agent.mask(solves.agent.isin(run.colours), "All GENCOs")
    rows, series = [], []
    for (agent, problem, method), own in solves.groupby(["agent", "problem", "method"], sort=False):
        # One objective may be near zero, so gaps are shares of the mean size of them all.
        gaps = 100 * own.gap / max(own.objective.abs().mean(), 1.0)
        sizes = gaps.mean(), gaps.max(), own.gap.max()
        counts = len(own), (own.status == "optimal").sum(), gaps.isna().sum()
        rows.append(SolverGaps(agent, problem, method, *sizes, *counts, own.seconds.sum()))
        if gaps.notna().any():
            colour = run.colours.get(agent, GREY if problem == "balancing" else INK)
            name, worst = f"{agent}: {problem} by {method}", _worst(own, run.count)
            style = {"symbol": _SYMBOLS.get(problem, "circle")}
            series.append(Series(name, worst, "point", colour, style=style))
    note = (
        "The difference between each solve's objective and its bound, at the time of the solve. "
        "Solves made before the run's first period are drawn in that period."
    )
    # Gaps are drawn in money, because a relative gap is huge when the objective is near zero.
    gaps_panel = panel("gaps", "Gap by solve", run.summary["currency"], series, note, height=190)
    return rows, gaps_panel if series else None


def _worst(solves: pd.DataFrame, periods: int) -> np.ndarray:
    return solves.groupby("period").gap.max().reindex(range(periods)).to_numpy()
