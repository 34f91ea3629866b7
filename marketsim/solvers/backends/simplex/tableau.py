"""The dual simplex method on a tableau that takes in a row only once it is broken.

Variables are the program's columns, and then its rows' sums. Each basic variable has a line of
the tableau, which says how it moves with the nonbasic ones. About one entry in fifty is not zero,
so each line lists its entries, and those that it does not list are never read.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.solvers.backends.kernel import light_kernel
from marketsim.solvers.backends.linear_program import Matrices

_FEASIBLE = 1e-7
_SMALLEST_PIVOT = 1e-7
_DUAL_SLACK = 1e-8
_ZERO = 1e-12
# What is left of a sum, below this share of it, is rounding. Kept, it would fill the tableau.
_CANCELLED = 1e-9
_UNUSED = np.iinfo(np.int64).max


class Tableau(NamedTuple):
    starts: Ints  # the program's matrix, by row
    columns: Ints
    values: Floats
    lower: Floats  # these four are by variable
    upper: Floats
    x: Floats
    place: Ints  # its line if it is basic, and otherwise ~ its position among the nonbasic
    lines: Floats  # the last is the objective's: the reduced costs
    listed: Ints  # by line: the positions of its entries
    sizes: Ints  # of those lists
    is_listed: Bools  # by position and line
    norms: Floats  # of the lines, squared
    basic: Ints
    nonbasic: Ints
    counts: Ints  # lines in use, and pivots left
    objective: Floats  # one number


LINES, PIVOTS_LEFT = 0, 1


def tableau_of(m: Matrices) -> Tableau:
    """With every column at its cheaper bound, which must be finite."""
    columns, rows = len(m.cost), len(m.row_lower)
    x = np.where((m.cost < 0) | np.isinf(m.lower), m.upper, m.lower)
    lines = np.empty((rows + 1, columns))
    lines[-1] = m.cost
    return Tableau(
        np.searchsorted(m.rows, np.arange(rows + 1)),
        m.columns,
        m.values,
        np.concatenate([m.lower, m.row_lower]),
        np.concatenate([m.upper, m.row_upper]),
        np.concatenate([x, np.zeros(rows)]),
        np.concatenate([~np.arange(columns), np.full(rows, _UNUSED)]),
        lines,
        np.empty((rows, columns), np.uint32),
        np.zeros(rows, np.int64),
        np.zeros((columns, rows), bool),
        np.empty(rows),
        np.empty(rows, np.int64),
        np.arange(columns),
        np.zeros(2, np.int64),
        np.array([m.cost @ x + m.constant]),
    )


def drift(t: Tableau, m: Matrices) -> float:
    """How far the rows' sums and the reduced costs are from those that the program gives."""
    columns = len(m.cost)
    sums = np.bincount(m.rows, m.values * t.x[m.columns], len(m.row_lower))
    in_sums = np.abs(sums - t.x[columns:])[t.place[columns:] != _UNUSED].max(initial=0)
    reduced = np.zeros(len(t.x))
    reduced[t.nonbasic] = t.lines[-1]
    priced = np.bincount(m.columns, m.values * reduced[columns + m.rows], columns)
    in_costs = np.abs(m.cost - priced - reduced[:columns]) / (1 + np.abs(m.cost) + np.abs(priced))
    return float(max(in_sums, in_costs.max(initial=0)))


@light_kernel
def solve(t: Tableau, cutoff: float) -> float:
    """The least objective. It stops at one above `cutoff`, and is infinite if there is none."""
    while t.objective[0] < cutoff and t.counts[PIVOTS_LEFT] > 0:
        line = _most_broken(t)
        if line < 0:
            if not _take_broken_rows(t):
                break
            continue
        leaving = t.basic[line]
        target = min(max(t.x[leaving], t.lower[leaving]), t.upper[leaving])
        _drop_zeros(t, line)
        entering = _entering(t, line, target)
        if entering < 0:
            return np.inf
        _pivot(t, line, entering, (target - t.x[leaving]) / t.lines[line, entering])
        t.x[leaving] = target
    return t.objective[0]


@light_kernel
def set_bounds(t: Tableau, column: int, lower: float, upper: float) -> None:
    if lower == t.lower[column] and upper == t.upper[column]:
        return
    t.lower[column], t.upper[column] = lower, upper
    position = ~t.place[column]
    if position >= 0:
        _move(t, position, upper if t.lines[-1, position] < 0 else lower)


@light_kernel
def _move(t: Tableau, position: int, target: float) -> None:
    """A nonbasic variable, and with it the basic ones."""
    step, t.x[t.nonbasic[position]] = target - t.x[t.nonbasic[position]], target
    for line in range(t.counts[LINES] if step else 0):
        if t.is_listed[position, line]:
            t.x[t.basic[line]] += t.lines[line, position] * step
    t.objective[0] += t.lines[-1, position] * step


@light_kernel
def _most_broken(t: Tableau) -> int:
    """The line whose variable is furthest outside its bounds, by the steepest edge, or -1."""
    best, most = -1, 0.0
    for line in range(t.counts[LINES]):
        v = t.basic[line]
        excess = max(t.lower[v] - t.x[v], t.x[v] - t.upper[v])
        if excess > _FEASIBLE and excess**2 > most * t.norms[line]:
            best, most = line, excess**2 / t.norms[line]
    return best


@light_kernel
def _take_broken_rows(t: Tableau) -> bool:
    before = t.counts[LINES]
    for row in range(len(t.basic)):
        v = len(t.nonbasic) + row
        if t.place[v] == _UNUSED:
            t.x[v] = 0.0
            for k in range(t.starts[row], t.starts[row + 1]):
                t.x[v] += t.values[k] * t.x[t.columns[k]]
            if max(t.lower[v] - t.x[v], t.x[v] - t.upper[v]) > _FEASIBLE:
                _take_row(t, row)
    return t.counts[LINES] > before


@light_kernel
def _take_row(t: Tableau, row: int) -> None:
    line, v = t.counts[LINES], len(t.nonbasic) + row
    t.basic[line], t.place[v], t.counts[LINES] = v, line, line + 1
    t.norms[line] = 1.0
    for k in range(t.starts[row], t.starts[row + 1]):
        j = ~t.place[t.columns[k]]
        if j >= 0:
            t.lines[line, j], t.is_listed[j, line] = t.values[k], True
            t.listed[line, t.sizes[line]] = j
            t.sizes[line] += 1
            t.norms[line] += t.values[k] ** 2
    for k in range(t.starts[row], t.starts[row + 1]):
        source = t.place[t.columns[k]]
        if source >= 0:
            _drop_zeros(t, source)
            _add_line(t, line, source, t.values[k])


@light_kernel
def _drop_zeros(t: Tableau, line: int) -> None:
    size = 0
    for k in range(t.sizes[line]):
        j = t.listed[line, size] = t.listed[line, k]
        t.is_listed[j, line] = is_kept = abs(t.lines[line, j]) > _ZERO
        size += is_kept
    t.sizes[line] = size


@light_kernel
def _entering(t: Tableau, line: int, target: float) -> int:
    """A cure too small to reach the target is used up with no pivot, as a ladder's steps are."""
    leaving, last = t.basic[line], -1
    direction = 1.0 if target > t.x[leaving] else -1.0
    while True:
        j = _cheapest_cure(t, line, direction)
        if j < 0:
            return last
        v, effect = t.nonbasic[j], t.lines[line, j] * direction
        if abs(effect) * (t.upper[v] - t.lower[v]) + _FEASIBLE >= abs(target - t.x[leaving]):
            return j
        _move(t, j, t.upper[v] if effect > 0 else t.lower[v])
        last = j


@light_kernel
def _cheapest_cure(t: Tableau, line: int, direction: float) -> int:
    """Harris's ratio test: of the moves that cost about the least, the one with most effect."""
    least, best, largest = np.inf, -1, 0.0
    for is_choosing in range(2):
        for k in range(t.sizes[line]):
            j = t.listed[line, k]
            effect, v = t.lines[line, j] * direction, t.nonbasic[j]
            has_room = t.x[v] < t.upper[v] if effect > 0 else t.x[v] > t.lower[v]
            if has_room and abs(effect) > _SMALLEST_PIVOT:
                ratio = max(t.lines[-1, j] / effect, 0.0)
                if not is_choosing:
                    least = min(least, ratio + _DUAL_SLACK / abs(effect))
                elif ratio <= least and abs(effect) > largest:
                    best, largest = j, abs(effect)
    return best


@light_kernel
def _pivot(t: Tableau, line: int, position: int, step: float) -> None:
    """Move a nonbasic variable by `step`, and swap it with the line's."""
    pivots, leaving, entering = t.lines[line], t.basic[line], t.nonbasic[position]
    inverse, costs, cost = 1 / pivots[position], t.lines[-1], t.lines[-1, position]
    pivots[position], costs[position] = -1.0, 0.0
    for k in range(t.sizes[line]):
        j = t.listed[line, k]
        pivots[j] *= -inverse
        costs[j] = _sum(costs[j], cost * pivots[j])
    t.norms[line] *= inverse**2
    for other in range(t.counts[LINES]):
        if t.is_listed[position, other] and other != line:
            factor, t.lines[other, position] = t.lines[other, position], 0.0
            if abs(factor) > _ZERO:
                t.x[t.basic[other]] += factor * step
                t.norms[other] -= factor**2
                _add_line(t, other, line, factor)
    t.objective[0] += cost * step
    t.x[entering] += step
    t.basic[line], t.nonbasic[position] = entering, leaving
    t.place[entering], t.place[leaving] = line, ~position
    t.counts[PIVOTS_LEFT] -= 1


@light_kernel
def _add_line(t: Tableau, line: int, source: int, factor: float) -> None:
    entries, added, size, norm = t.lines[line], t.lines[source], t.sizes[line], t.norms[line]
    for j in t.listed[source, : t.sizes[source]]:
        if not t.is_listed[j, line]:
            t.is_listed[j, line], t.listed[line, size], entries[j] = True, j, 0.0
            size += 1
        old = entries[j]
        entries[j] = new = _sum(old, factor * added[j])
        norm += (new - old) * (new + old)
    t.sizes[line], t.norms[line] = size, max(norm, 1.0)


@light_kernel
def _sum(old: float, value: float) -> float:
    return (old + value) * (abs(old + value) > _CANCELLED * abs(old))
