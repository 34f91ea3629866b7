"""Depth-first branch and bound on one tableau."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.highs import Outcome
from marketsim.solvers.kernel import light_kernel
from marketsim.solvers.program import Matrices
from marketsim.solvers.simplex.tableau import (
    PIVOTS_LEFT,
    Tableau,
    drift,
    set_bounds,
    solve,
    tableau_of,
)

_WHOLE = 1e-6
# A tableau is never factorised anew, so its rounding errors add up. Past this it is not believed.
_MOST_DRIFT = 1e-6


class _Tree(NamedTuple):
    binaries: Ints  # in the order of branching
    lower: Floats  # by open node and binary
    upper: Floats
    bounds: Floats  # by open node
    best_x: Floats


class Search:
    """It branches on the fractional binary of highest `priority`, and tries 1 before 0."""

    def __init__(self, m: Matrices, priority: Floats, tolerance: float) -> None:
        self._is_free, self._x, self._tolerance = m.lower < m.upper, m.lower.copy(), tolerance
        m = self._matrices = m.without_fixed_columns()
        binaries = np.flatnonzero(m.integer)
        binaries = binaries[np.argsort(-priority[self._is_free][binaries], kind="stable")]
        lower, upper = np.empty((2, len(binaries) + 2, len(binaries)))
        lower[0], upper[0] = 0, 1
        bounds = np.full(len(lower), -np.inf)
        self._tree = _Tree(binaries, lower, upper, bounds, np.empty(len(m.cost)))
        self._tableau = tableau_of(m)
        self._open, self._best, self._closed_bound = 1, np.inf, np.inf

    @property
    def is_complete(self) -> bool:
        return not self._open

    def go_on(self, pivots: int) -> None:
        self._tableau.counts[PIVOTS_LEFT] = pivots
        self._open, self._best, self._closed_bound = _branch(
            self._tableau, self._tree, self._tolerance, self._open, self._best, self._closed_bound
        )

    def outcome(self) -> Outcome | None:
        """None if it has no solution, or has lost too much precision to vouch for one."""
        if np.isinf(self._best) or not drift(self._tableau, self._matrices) < _MOST_DRIFT:
            return None
        self._x[self._is_free] = self._tree.best_x
        bound = self._tree.bounds[: self._open].min(initial=self._closed_bound)
        return Outcome(self._x, self._best, float(bound))


@light_kernel
def _branch(
    t: Tableau, tree: _Tree, tolerance: float, open_nodes: int, best: float, bound: float
) -> tuple[int, float, float]:
    """Until no node or no pivot is left. `bound` is that of the closed nodes."""
    while open_nodes:
        node, cutoff = open_nodes - 1, best - tolerance
        objective = tree.bounds[node]
        if objective < cutoff:
            for k in range(len(tree.binaries)):
                set_bounds(t, tree.binaries[k], tree.lower[node, k], tree.upper[node, k])
            objective = solve(t, cutoff)
        if not t.counts[PIVOTS_LEFT]:
            break
        if objective < cutoff and _split(t, tree, node, objective, best):
            open_nodes += 1
            continue
        if objective < cutoff:
            best = objective
            for column in range(len(tree.best_x)):
                tree.best_x[column] = t.x[column]
        bound, open_nodes = min(bound, objective), node
    return open_nodes, best, bound


@light_kernel
def _split(t: Tableau, tree: _Tree, node: int, objective: float, best: float) -> bool:
    """Replace a node by its two children, unless its solution is whole."""
    has_split = False
    for k in range(len(tree.binaries)):
        x, position = t.x[tree.binaries[k]], ~t.place[tree.binaries[k]]
        if position >= 0 and objective + abs(t.lines[-1, position]) >= best:
            # To move it would cost more than the node can gain.
            tree.lower[node, k] = tree.upper[node, k] = x
        tree.lower[node + 1, k], tree.upper[node + 1, k] = tree.lower[node, k], tree.upper[node, k]
        if not has_split and _WHOLE < x < 1 - _WHOLE:
            tree.upper[node, k], tree.lower[node + 1, k], has_split = 0, 1, True
    tree.bounds[node] = tree.bounds[node + 1] = objective
    return has_split
