"""Running and start costs in a linear program."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.units.fleet import Fleet
from marketsim.solvers.backends.linear_program import NO_VARIABLE, Program, Term, earlier
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays
from marketsim.solvers.formulation.unit_constraints import CommitmentVariables

_FIRST_TANGENTS = 6


class Tangents:
    """Lines under the running cost of each unit and period. More of them tighten the bound."""

    def __init__(self, portfolio: CommitmentArrays) -> None:
        self._portfolio = portfolio
        self._lines: dict[tuple[int, int], list[float]] = {}
        for i, curve in enumerate(portfolio.curves):
            pieces = curve[: portfolio.units["pieces"][i]]
            points = (pieces["from_mw"] + pieces["to_mw"]) / 2
            if curve[0]["quadratic"] > 0:
                points = np.linspace(curve[0]["from_mw"], curve[0]["to_mw"], _FIRST_TANGENTS)
            for t in range(len(portfolio.periods)):
                self._lines[i, t] = np.unique(points).tolist()

    def refine(self, output_mw: Floats, weight: Floats, tolerance_per_h: float) -> int:
        """Touch the curve at each output where the lines fall short of it. Returns how many."""
        quadratic, added = self._portfolio.curves["quadratic"][:, 0], 0
        for i, t in np.argwhere((weight > 1e-6) & (quadratic[:, None] > 0)).tolist():
            points, mw = self._lines[i, t], float(output_mw[i, t])
            miss = quadratic[i] * min((mw - point) ** 2 for point in points)
            if miss * weight[i, t] > tolerance_per_h:
                points.append(mw)
                added += 1
        return added

    def add_cost(self, program: Program, is_on: Ints, above_min: list[Ints], weight: float) -> None:
        """Pay `weight` times the cost per hour at `p_min_mw` plus the sum of `above_min`."""
        portfolio = self._portfolio
        touches = [(*slot, mw) for slot, points in self._lines.items() for mw in points]
        i, t, mw = (np.array(column) for column in zip(*touches, strict=True))
        piece = portfolio.curves[i, (portfolio.curves["to_mw"][i] >= mw[:, None]).argmax(axis=1)]
        slope = 2 * piece["quadratic"] * mw + piece["linear"]
        at_min = (
            piece["fixed"] - piece["quadratic"] * mw**2 + slope * portfolio.units["p_min_mw"][i]
        )
        per_h = program.variables(is_on.shape, lower=-np.inf, cost=weight * portfolio.period_h)
        # Scaling the intercept by the state gives the convex hull of on and off.
        line: list[Term] = [(-slope, variables[i, t]) for variables in above_min]
        program.constrain(mw.shape, (1, per_h[i, t]), (-at_min, is_on[i, t]), *line, lower=0)


def add_start_costs(program: Program, fleet: Fleet, switching: CommitmentVariables) -> None:
    """A start pays as if cold, less a saving if it is matched with a recent stop.

    This form has a tight relaxation, and suits any start cost that rises with the time off.
    """
    periods = fleet.periods
    hours = np.arange(periods) * fleet.period_h
    for i, unit in enumerate(fleet.units):
        starts, stops, off_h = switching.starts[i], switching.stops[i], -fleet.state.hours[i]
        restart = np.array([unit.cost_to_start(h) for h in hours])
        first_start = np.array([unit.cost_to_start(max(off_h, 0) + h) for h in hours])
        coldest = first_start[-1]
        program.add_cost(starts, coldest)
        saving = coldest - restart
        lags = np.flatnonzero((saving > 1e-6) & (np.arange(periods) >= fleet.limits.min_down[i]))
        possible = np.arange(periods) >= lags[:, None]
        match = program.variables(possible.shape, upper=possible, cost=-saving[lags, None])
        first = program.variables((periods,), upper=off_h > 0, cost=first_start - coldest)
        by_stop = np.full(match.shape, NO_VARIABLE)
        for k, lag in enumerate(lags.tolist()):
            by_stop[k] = earlier(match[k], -lag)
        program.constrain((periods,), (1, match), (1, first), (-1, starts), upper=0)
        program.constrain((periods,), (1, by_stop), (-1, stops), upper=0)
        program.constrain((), (1, first), upper=1)
