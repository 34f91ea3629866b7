"""Depth-first branch and bound over binary variables, reusing one dual simplex tableau."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.backends.highs import Outcome
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.backends.linear_program import Matrices
from marketsim.solvers.backends.simplex.tableau import (
    PIVOTS_LEFT,
    Tableau,
    drift,
    set_bounds,
    solve,
    tableau_of,
)
from marketsim.solvers.deadline import Deadline

# Beyond these limits on size and on pivots, HiGHS is faster.
_MOST_ROWS = 2000
_ROUNDS, _PIVOTS_A_ROUND = 10, 2000
_INTEGER_TOLERANCE = 1e-9
# The tableau is never refactorised, so rounding errors accumulate. Beyond this, it is discarded.
_MOST_DRIFT = 1e-6


class _Tree(NamedTuple):
    binaries: Ints  # in the order of branching
    lower: Floats  # by open node and binary
    upper: Floats
    bounds: Floats  # by open node
    best_x: Floats


class SearchResult(NamedTuple):
    """The incumbent, if there is one, and whether the caller should accept it as final."""

    best: Outcome | None
    is_final: bool  # the gap is closed, or the time limit has passed


def suits(m: Matrices) -> bool:
    """Return whether a program is small enough for the tableau to be faster than HiGHS."""
    return len(m.row_lower) <= _MOST_ROWS


def search(
    program: Matrices, priority: Floats, tolerance: float, deadline: Deadline
) -> SearchResult:
    """Search until the absolute gap is within `tolerance`, or the pivot or time limit is reached.

    The search branches on the fractional binary of highest `priority`, and tries 1 before 0. No
    solution is returned if the tableau has lost precision.
    """
    is_free, m = program.lower < program.upper, program.without_fixed_columns()
    binaries = np.flatnonzero(m.integer)
    binaries = binaries[np.argsort(-priority[is_free][binaries], kind="stable")]
    lower, upper = np.empty((2, len(binaries) + 2, len(binaries)))
    lower[0], upper[0] = 0, 1
    tree = _Tree(binaries, lower, upper, np.full(len(lower), -np.inf), np.empty(len(m.cost)))
    tableau, open_nodes, best, bound = tableau_of(m), 1, np.inf, np.inf
    for _ in range(_ROUNDS):
        tableau.counts[PIVOTS_LEFT] = _PIVOTS_A_ROUND
        open_nodes, best, bound = _explore(tableau, tree, tolerance, open_nodes, best, bound)
        if is_final := not open_nodes or deadline.has_passed:
            break
    if np.isinf(best) or not drift(tableau, m) < _MOST_DRIFT:
        return SearchResult(None, False)
    x = program.lower.copy()
    x[is_free] = tree.best_x
    return SearchResult(
        Outcome(x, best, float(tree.bounds[:open_nodes].min(initial=bound))), is_final
    )


@kernel
def _explore(
    t: Tableau, tree: _Tree, tolerance: float, open_nodes: int, best: float, bound: float
) -> tuple[int, float, float]:
    """Explore nodes until no node or no pivot is left. `bound` covers the closed nodes only."""
    while open_nodes:
        node, cutoff = open_nodes - 1, best - tolerance
        objective = tree.bounds[node]
        if objective < cutoff:
            for k in range(len(tree.binaries)):
                set_bounds(t, tree.binaries[k], tree.lower[node, k], tree.upper[node, k])
            objective = solve(t, cutoff)
        if not t.counts[PIVOTS_LEFT]:
            break
        if objective < cutoff and _branch(t, tree, node, objective, best):
            open_nodes += 1
            continue
        if objective < cutoff:
            best = objective
            for column in range(len(tree.best_x)):
                tree.best_x[column] = t.x[column]
        bound, open_nodes = min(bound, objective), node
    return open_nodes, best, bound


@light_kernel
def _branch(t: Tableau, tree: _Tree, node: int, objective: float, best: float) -> bool:
    """Replace a node by its two children. Return False if its solution is already integer."""
    has_branched = False
    for k in range(len(tree.binaries)):
        x, position = t.x[tree.binaries[k]], ~t.place[tree.binaries[k]]
        if position >= 0 and objective + abs(t.matrix[-1, position]) >= best:
            # Reduced-cost fixing: changing this binary cannot beat the incumbent.
            tree.lower[node, k] = tree.upper[node, k] = x
        tree.lower[node + 1, k], tree.upper[node + 1, k] = tree.lower[node, k], tree.upper[node, k]
        if (
            not has_branched
            and _INTEGER_TOLERANCE < x < 1 - _INTEGER_TOLERANCE
            and tree.lower[node, k] < tree.upper[node, k]
        ):
            tree.upper[node, k], tree.lower[node + 1, k], has_branched = 0, 1, True
    tree.bounds[node] = tree.bounds[node + 1] = objective
    return has_branched
