"""Running costs and start-up costs in the unit commitment MILP."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.units.fleet import Fleet
from marketsim.solvers.backends.linear_program import NO_VARIABLE, Program, Term, earlier
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays
from marketsim.solvers.formulation.unit_constraints import CommitmentVariables

_FIRST_TANGENTS = 6


class Tangents:
    """An outer approximation of running costs by tangents, for each unit and period.

    The tangents lie below the cost curves, so each added tangent tightens the bound.
    """

    def __init__(self, arrays: CommitmentArrays) -> None:
        self._arrays = arrays
        self._points_mw: dict[tuple[int, int], list[float]] = {}
        for i, curve in enumerate(arrays.curves):
            pieces = curve[: arrays.units["pieces"][i]]
            points = (pieces["from_mw"] + pieces["to_mw"]) / 2
            if curve[0]["quadratic"] > 0:
                points = np.linspace(curve[0]["from_mw"], curve[0]["to_mw"], _FIRST_TANGENTS)
            for t in range(len(arrays.periods)):
                self._points_mw[i, t] = np.unique(points).tolist()

    def refine(self, output_mw: Floats, weight: Floats, tolerance_per_h: float) -> int:
        """Add a tangent at each output where the weighted error exceeds the tolerance.

        Returns the number of tangents added.
        """
        quadratic, added = self._arrays.curves["quadratic"][:, 0], 0
        for i, t in np.argwhere((weight > 1e-6) & (quadratic[:, None] > 0)).tolist():
            points, mw = self._points_mw[i, t], float(output_mw[i, t])
            error_per_h = quadratic[i] * min((mw - point) ** 2 for point in points)
            if error_per_h * weight[i, t] > tolerance_per_h:
                points.append(mw)
                added += 1
        return added

    def add_cost(self, program: Program, is_on: Ints, above_min: list[Ints], weight: float) -> None:
        """Add `weight` times the running cost at `p_min_mw` plus the sum of `above_min`."""
        arrays = self._arrays
        tangent_points = [
            (*unit_period, mw) for unit_period, points in self._points_mw.items() for mw in points
        ]
        i, t, mw = (np.array(column) for column in zip(*tangent_points, strict=True))
        piece = arrays.curves[i, (arrays.curves["to_mw"][i] >= mw[:, None]).argmax(axis=1)]
        slope = 2 * piece["quadratic"] * mw + piece["linear"]
        at_min = piece["fixed"] - piece["quadratic"] * mw**2 + slope * arrays.units["p_min_mw"][i]
        per_h = program.variables(is_on.shape, lower=-np.inf, cost=weight * arrays.period_h)
        # Multiplying the intercept by the on/off state gives the perspective cut, which describes
        # the convex hull of the on and off states.
        line: list[Term] = [(-slope, variables[i, t]) for variables in above_min]
        program.constrain(mw.shape, (1, per_h[i, t]), (-at_min, is_on[i, t]), *line, lower=0)


def add_start_costs(program: Program, fleet: Fleet, commitment: CommitmentVariables) -> None:
    """Add start-up costs that depend on the time off, in the matching formulation.

    Every start pays the cold-start cost, less a saving if it is matched with a recent stop. This
    form has a tight relaxation, and suits any start-up cost that rises with the time off.
    """
    periods = fleet.periods
    hours = np.arange(periods) * fleet.period_h
    for i, unit in enumerate(fleet.units):
        starts, stops, off_h = commitment.starts[i], commitment.stops[i], -fleet.state.hours[i]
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
