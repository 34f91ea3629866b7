"""The bounded dual simplex method on a sparse tableau, with lazy constraints.

The variables are the program's columns, followed by one slack variable for each constraint, equal
to the constraint's left-hand side. Each basic variable has a row of the tableau, which gives it in
terms of the nonbasic variables. A constraint gets a row only once it is violated.

About one entry in fifty is nonzero, so each row keeps a list of its nonzero entries. Entries that
are not listed are never read.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.solvers.backends.kernel import light_kernel
from marketsim.solvers.backends.linear_program import Matrices

_PRIMAL_TOLERANCE = 1e-7
_SMALLEST_PIVOT = 1e-7
_DUAL_TOLERANCE = 1e-8
_ZERO = 1e-12
# A sum below this share of its first term is rounding error, which would cause fill-in if kept.
_CANCELLATION = 1e-9
_UNUSED = np.iinfo(np.int64).max


class Tableau(NamedTuple):
    """The state of the dual simplex method, as arrays that a kernel can change in place."""

    starts: Ints  # this and the next two: the constraint matrix in CSR form
    columns: Ints
    values: Floats
    lower: Floats  # this and the next three are by variable
    upper: Floats
    x: Floats
    place: Ints  # a basic variable's row, or the bitwise complement of a nonbasic one's position
    matrix: Floats  # by row and nonbasic position; the last row holds the reduced costs
    listed: Ints  # by row: the positions of its nonzero entries
    sizes: Ints  # by row: the length of that list
    is_listed: Bools  # by position and row
    norms: Floats  # by row: the squared norm, for steepest-edge pricing
    basic: Ints
    nonbasic: Ints
    counts: Ints  # rows in use, and pivots left
    objective: Floats  # one number


ROWS, PIVOTS_LEFT = 0, 1


def tableau_of(m: Matrices) -> Tableau:
    """Return a dual feasible start: each variable at its cheaper bound, which must be finite."""
    columns, constraints = len(m.cost), len(m.row_lower)
    x = np.where((m.cost < 0) | np.isinf(m.lower), m.upper, m.lower)
    matrix = np.empty((constraints + 1, columns))
    matrix[-1] = m.cost
    return Tableau(
        np.searchsorted(m.rows, np.arange(constraints + 1)),
        m.columns,
        m.values,
        np.concatenate([m.lower, m.row_lower]),
        np.concatenate([m.upper, m.row_upper]),
        np.concatenate([x, np.zeros(constraints)]),
        np.concatenate([~np.arange(columns), np.full(constraints, _UNUSED)]),
        matrix,
        np.empty((constraints, columns), np.uint32),
        np.zeros(constraints, np.int64),
        np.zeros((columns, constraints), bool),
        np.empty(constraints),
        np.empty(constraints, np.int64),
        np.arange(columns),
        np.zeros(2, np.int64),
        np.array([m.cost @ x + m.constant]),
    )


def drift(t: Tableau, m: Matrices) -> float:
    """Return the largest rounding error in the slack variables and the reduced costs."""
    columns = len(m.cost)
    sums = np.bincount(m.rows, m.values * t.x[m.columns], len(m.row_lower))
    in_sums = np.abs(sums - t.x[columns:])[t.place[columns:] != _UNUSED].max(initial=0)
    reduced = np.zeros(len(t.x))
    reduced[t.nonbasic] = t.matrix[-1]
    priced = np.bincount(m.columns, m.values * reduced[columns + m.rows], columns)
    in_costs = np.abs(m.cost - priced - reduced[:columns]) / (1 + np.abs(m.cost) + np.abs(priced))
    return float(max(in_sums, in_costs.max(initial=0)))


@light_kernel
def solve(t: Tableau, cutoff: float) -> float:
    """Pivot to the optimum, and return the objective, which is infinite if the LP is infeasible.

    It stops early once the objective reaches `cutoff`, or no pivots are left.
    """
    while t.objective[0] < cutoff and t.counts[PIVOTS_LEFT] > 0:
        row = _leaving_row(t)
        if row < 0:
            if not _add_violated_constraints(t):
                break
            continue
        leaving = t.basic[row]
        target = min(max(t.x[leaving], t.lower[leaving]), t.upper[leaving])
        _drop_zeros(t, row)
        entering = _entering(t, row, target)
        if entering < 0:
            return np.inf
        _pivot(t, row, entering, (target - t.x[leaving]) / t.matrix[row, entering])
        t.x[leaving] = target
    return t.objective[0]


@light_kernel
def set_bounds(t: Tableau, column: int, lower: float, upper: float) -> None:
    """Change a variable's bounds, keeping the tableau dual feasible."""
    if lower == t.lower[column] and upper == t.upper[column]:
        return
    t.lower[column], t.upper[column] = lower, upper
    position = ~t.place[column]
    if position >= 0:
        _move(t, position, upper if t.matrix[-1, position] < 0 else lower)


@light_kernel
def _move(t: Tableau, position: int, target: float) -> None:
    """Move a nonbasic variable to `target`, and update the basic variables."""
    step, t.x[t.nonbasic[position]] = target - t.x[t.nonbasic[position]], target
    for row in range(t.counts[ROWS] if step else 0):
        if t.is_listed[position, row]:
            t.x[t.basic[row]] += t.matrix[row, position] * step
    t.objective[0] += t.matrix[-1, position] * step


@light_kernel
def _leaving_row(t: Tableau) -> int:
    """Choose the most infeasible row by dual steepest edge, or return -1 if all are feasible."""
    best, most = -1, 0.0
    for row in range(t.counts[ROWS]):
        v = t.basic[row]
        excess = max(t.lower[v] - t.x[v], t.x[v] - t.upper[v])
        if excess > _PRIMAL_TOLERANCE and excess**2 > most * t.norms[row]:
            best, most = row, excess**2 / t.norms[row]
    return best


@light_kernel
def _add_violated_constraints(t: Tableau) -> bool:
    before = t.counts[ROWS]
    for constraint in range(len(t.basic)):
        v = len(t.nonbasic) + constraint
        if t.place[v] == _UNUSED:
            t.x[v] = 0.0
            for k in range(t.starts[constraint], t.starts[constraint + 1]):
                t.x[v] += t.values[k] * t.x[t.columns[k]]
            if max(t.lower[v] - t.x[v], t.x[v] - t.upper[v]) > _PRIMAL_TOLERANCE:
                _add_constraint(t, constraint)
    return t.counts[ROWS] > before


@light_kernel
def _add_constraint(t: Tableau, constraint: int) -> None:
    row, v = t.counts[ROWS], len(t.nonbasic) + constraint
    t.basic[row], t.place[v], t.counts[ROWS] = v, row, row + 1
    t.norms[row] = 1.0
    for k in range(t.starts[constraint], t.starts[constraint + 1]):
        j = ~t.place[t.columns[k]]
        if j >= 0:
            t.matrix[row, j], t.is_listed[j, row] = t.values[k], True
            t.listed[row, t.sizes[row]] = j
            t.sizes[row] += 1
            t.norms[row] += t.values[k] ** 2
    for k in range(t.starts[constraint], t.starts[constraint + 1]):
        source = t.place[t.columns[k]]
        if source >= 0:
            _drop_zeros(t, source)
            _add_row(t, row, source, t.values[k])


@light_kernel
def _drop_zeros(t: Tableau, row: int) -> None:
    size = 0
    for k in range(t.sizes[row]):
        j = t.listed[row, size] = t.listed[row, k]
        t.is_listed[j, row] = is_kept = abs(t.matrix[row, j]) > _ZERO
        size += is_kept
    t.sizes[row] = size


@light_kernel
def _entering(t: Tableau, row: int, target: float) -> int:
    """Choose the entering variable by the bound-flipping ratio test, or return -1 if none can.

    A candidate whose whole range cannot reach the target, such as one step of an offer curve, flips
    to its other bound without a pivot.
    """
    leaving, last = t.basic[row], -1
    direction = 1.0 if target > t.x[leaving] else -1.0
    while True:
        j = _ratio_test(t, row, direction)
        if j < 0:
            return last
        v, effect = t.nonbasic[j], t.matrix[row, j] * direction
        if abs(effect) * (t.upper[v] - t.lower[v]) + _PRIMAL_TOLERANCE >= abs(
            target - t.x[leaving]
        ):
            return j
        _move(t, j, t.upper[v] if effect > 0 else t.lower[v])
        last = j


@light_kernel
def _ratio_test(t: Tableau, row: int, direction: float) -> int:
    """Harris's ratio test: among nearly minimal ratios, choose the largest pivot element."""
    least, best, largest = np.inf, -1, 0.0
    for is_choosing in range(2):
        for k in range(t.sizes[row]):
            j = t.listed[row, k]
            effect, v = t.matrix[row, j] * direction, t.nonbasic[j]
            has_room = t.x[v] < t.upper[v] if effect > 0 else t.x[v] > t.lower[v]
            if has_room and abs(effect) > _SMALLEST_PIVOT:
                ratio = max(t.matrix[-1, j] / effect, 0.0)
                if not is_choosing:
                    least = min(least, ratio + _DUAL_TOLERANCE / abs(effect))
                elif ratio <= least and abs(effect) > largest:
                    best, largest = j, abs(effect)
    return best


@light_kernel
def _pivot(t: Tableau, row: int, position: int, step: float) -> None:
    """Move a nonbasic variable by `step`, and exchange it with the row's basic variable."""
    pivots, leaving, entering = t.matrix[row], t.basic[row], t.nonbasic[position]
    inverse, costs, cost = 1 / pivots[position], t.matrix[-1], t.matrix[-1, position]
    pivots[position], costs[position] = -1.0, 0.0
    for k in range(t.sizes[row]):
        j = t.listed[row, k]
        pivots[j] *= -inverse
        costs[j] = _sum(costs[j], cost * pivots[j])
    t.norms[row] *= inverse**2
    for other in range(t.counts[ROWS]):
        if t.is_listed[position, other] and other != row:
            factor, t.matrix[other, position] = t.matrix[other, position], 0.0
            if abs(factor) > _ZERO:
                t.x[t.basic[other]] += factor * step
                t.norms[other] -= factor**2
                _add_row(t, other, row, factor)
    t.objective[0] += cost * step
    t.x[entering] += step
    t.basic[row], t.nonbasic[position] = entering, leaving
    t.place[entering], t.place[leaving] = row, ~position
    t.counts[PIVOTS_LEFT] -= 1


@light_kernel
def _add_row(t: Tableau, row: int, source: int, factor: float) -> None:
    entries, added, size, norm = t.matrix[row], t.matrix[source], t.sizes[row], t.norms[row]
    for j in t.listed[source, : t.sizes[source]]:
        if not t.is_listed[j, row]:
            t.is_listed[j, row], t.listed[row, size], entries[j] = True, j, 0.0
            size += 1
        old = entries[j]
        entries[j] = new = _sum(old, factor * added[j])
        norm += (new - old) * (new + old)
    t.sizes[row], t.norms[row] = size, max(norm, 1.0)


@light_kernel
def _sum(old: float, value: float) -> float:
    return (old + value) * (abs(old + value) > _CANCELLATION * abs(old))
