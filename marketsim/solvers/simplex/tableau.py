"""The dual simplex method on a tableau that takes in a row only once it is broken.

Variables are the program's columns, and then its rows' sums. Each basic variable has a line of
the tableau, which says how it moves with the nonbasic ones.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.kernel import light_kernel
from marketsim.solvers.program import Matrices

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
    norms: Floats  # of the lines, squared
    basic: Ints
    nonbasic: Ints
    nonzero: Ints  # scratch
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
        np.empty(rows + 1),
        np.empty(rows, np.int64),
        np.arange(columns),
        np.empty(columns, np.int64),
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
        count = _list_nonzero(t, line)
        entering = _cheapest_cure(t, line, count, 1.0 if target > t.x[leaving] else -1.0)
        if entering < 0:
            return np.inf
        _pivot(t, line, count, entering, (target - t.x[leaving]) / t.lines[line, entering])
        t.x[leaving] = target
    return t.objective[0]


@light_kernel
def set_bounds(t: Tableau, column: int, lower: float, upper: float) -> None:
    if lower == t.lower[column] and upper == t.upper[column]:
        return
    t.lower[column], t.upper[column] = lower, upper
    position = ~t.place[column]
    if position >= 0:
        target = upper if t.lines[-1, position] < 0 else lower
        step = target - t.x[column]
        if step != 0:
            for line in range(t.counts[LINES]):
                t.x[t.basic[line]] += t.lines[line, position] * step
            t.objective[0] += t.lines[-1, position] * step
            t.x[column] = target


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
    new, norm = t.lines[line], 1.0
    for j in range(len(new)):
        new[j] = 0.0
    for k in range(t.starts[row], t.starts[row + 1]):
        place, value = t.place[t.columns[k]], t.values[k]
        if place < 0:
            new[~place] += value
        else:
            old = t.lines[place]
            for j in range(len(new)):
                new[j] += value * old[j]
    for j in range(len(new)):
        if new[j] != 0:
            norm += new[j] ** 2
    t.norms[line] = norm


@light_kernel
def _list_nonzero(t: Tableau, line: int) -> int:
    count, entries = 0, t.lines[line]
    for j in range(len(entries)):
        t.nonzero[count] = j
        count += abs(entries[j]) > _ZERO
    return count


@light_kernel
def _cheapest_cure(t: Tableau, line: int, count: int, direction: float) -> int:
    """Harris's ratio test: of the moves that cost about the least, the one with most effect."""
    least, best, largest = np.inf, -1, 0.0
    for is_choosing in range(2):
        for k in range(count):
            j = t.nonzero[k]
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
def _pivot(t: Tableau, line: int, count: int, position: int, step: float) -> None:
    """Move a nonbasic variable by `step`, and swap it with the line's."""
    pivots, leaving, entering = t.lines[line], t.basic[line], t.nonbasic[position]
    inverse = 1 / pivots[position]
    pivots[position] = -1.0
    for k in range(count):
        pivots[t.nonzero[k]] *= -inverse
    t.norms[line] *= inverse**2
    for other in range(t.counts[LINES]):
        if other != line and abs(t.lines[other, position]) > _ZERO:
            t.x[t.basic[other]] += t.lines[other, position] * step
            _substitute(t, other, pivots, count, position)
    t.objective[0] += t.lines[-1, position] * step
    _substitute(t, len(t.basic), pivots, count, position)
    t.x[entering] += step
    t.basic[line], t.nonbasic[position] = entering, leaving
    t.place[entering], t.place[leaving] = line, ~position
    t.counts[PIVOTS_LEFT] -= 1


@light_kernel
def _substitute(t: Tableau, line: int, pivots: Floats, count: int, position: int) -> None:
    entries = t.lines[line]
    factor, entries[position] = entries[position], 0.0
    norm = t.norms[line] - factor**2
    for k in range(count):
        j = t.nonzero[k]
        old = entries[j]
        new = old + factor * pivots[j]
        entries[j] = new = new * (abs(new) > _CANCELLED * abs(old))
        norm += (new - old) * (new + old)
    t.norms[line] = max(norm, 1.0)
