"""Kernels on convex, piecewise quadratic cost curves.

A curve is an array of `PIECE` records in order of output, of which the first `count` are in use. A
kernel that writes a curve to `out` returns the number of pieces written.
"""

from typing import Any

import numpy as np

from marketsim.model.arrays import Records
from marketsim.solvers.backends.kernel import light_kernel

TINY_MW = 1e-9


@light_kernel
def set_piece(piece: Any, from_mw: float, to_mw: float, a: float, b: float, c: float) -> None:
    """Set a piece to a * MW**2 + b * MW + c between two outputs."""
    piece.from_mw, piece.to_mw = from_mw, to_mw
    piece.quadratic, piece.linear, piece.fixed = a, b, c


@light_kernel
def piece_cost(piece: Any, mw: float) -> float:
    """Return a piece's cost per hour at an output."""
    return (piece.quadratic * mw + piece.linear) * mw + piece.fixed


@light_kernel
def slope(piece: Any, mw: float) -> float:
    """Return a piece's marginal cost at an output."""
    return 2 * piece.quadratic * mw + piece.linear


@light_kernel
def cost_at(curve: Records, count: int, mw: float) -> float:
    """Return a curve's cost per hour at an output."""
    k = 0
    while k < count - 1 and mw > curve[k].to_mw:
        k += 1
    return piece_cost(curve[k], mw)


@light_kernel
def flattest_slope(curve: Records, count: int, mw: float) -> float:
    """Return the marginal cost at an output. At a breakpoint, the subgradient nearest to zero."""
    left, right = np.inf, -np.inf
    for k in range(count):
        if curve[k].from_mw - 1e-7 <= mw <= curve[k].to_mw + 1e-7:
            left, right = min(left, slope(curve[k], mw)), max(right, slope(curve[k], mw))
    return max(left, 0.0) + min(right, 0.0) if left <= right else 0.0


@light_kernel
def output_at_slope(curve: Records, count: int, price: float, top_mw: float) -> float:
    """Return the output, at most `top_mw`, at which the marginal cost reaches `price`."""
    for k in range(count):
        piece = curve[k]
        if slope(piece, piece.from_mw) >= price:
            return min(piece.from_mw, top_mw)
        if slope(piece, piece.to_mw) > price:
            return min((price - piece.linear) / (2 * piece.quadratic), top_mw)
    return min(curve[count - 1].to_mw, top_mw)


@light_kernel
def minimum(curve: Records, count: int, top_mw: float) -> tuple[float, float]:
    """Return the output and cost of the curve's minimum at or below `top_mw`.

    The cost is infinite if the curve has no point there.
    """
    if count == 0 or curve[0].from_mw > top_mw + 1e-6:
        return 0.0, np.inf
    mw = output_at_slope(curve, count, 0.0, top_mw)
    return mw, cost_at(curve, count, mw)


@light_kernel
def _translate(piece: Any, from_mw: float, to_mw: float, by_mw: float, out: Any) -> None:
    a, b, c = piece.quadratic, slope(piece, -by_mw), piece_cost(piece, -by_mw)
    set_piece(out, from_mw + by_mw, to_mw + by_mw, a, b, c)


@light_kernel
def minimise_over_ramp(
    curve: Records, count: int, up_mw: float, down_mw: float, out: Records
) -> int:
    """Write the curve of the least cost on `curve` from which each next output can be reached.

    This is the transition of the dynamic program over a unit's output under ramp limits.
    """
    best_mw, best = minimum(curve, count, np.inf)
    n = 0
    for k in range(count):
        if curve[k].from_mw < best_mw - TINY_MW:
            _translate(curve[k], curve[k].from_mw, min(curve[k].to_mw, best_mw), -down_mw, out[n])
            n += 1
    set_piece(out[n], best_mw - down_mw, best_mw + up_mw, 0.0, 0.0, best)
    n += 1
    for k in range(count):
        if curve[k].to_mw > best_mw + TINY_MW:
            _translate(curve[k], max(curve[k].from_mw, best_mw), curve[k].to_mw, up_mw, out[n])
            n += 1
    return n


@light_kernel
def add_curves(
    first: Records, first_count: int, second: Records, second_count: int, out: Records
) -> int:
    """Write the sum of two curves over the outputs that they share, which may be a single point."""
    i = j = n = 0
    only_a_point = False
    while i < first_count and j < second_count:
        one, other = first[i], second[j]
        from_mw, to_mw = max(one.from_mw, other.from_mw), min(one.to_mw, other.to_mw)
        wide = to_mw > from_mw + TINY_MW
        if wide or (n == 0 and to_mw > from_mw - 1e-6):
            a, b = one.quadratic + other.quadratic, one.linear + other.linear
            set_piece(out[n], from_mw, max(to_mw, from_mw), a, b, one.fixed + other.fixed)
            only_a_point = not wide
            n += wide
        if one.to_mw < other.to_mw:
            i += 1
        else:
            j += 1
    return n + only_a_point
