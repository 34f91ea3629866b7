"""Kernels on convex curves: arrays of quadratic pieces in order of MW, with a count in use."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Records
from marketsim.solvers.backends.kernel import light_kernel

TINY_MW = 1e-9


@light_kernel
def set_piece(piece: Any, from_mw: float, to_mw: float, a: float, b: float, c: float) -> None:
    piece.from_mw, piece.to_mw = from_mw, to_mw
    piece.quadratic, piece.linear, piece.fixed = a, b, c


@light_kernel
def height(piece: Any, mw: float) -> float:
    return (piece.quadratic * mw + piece.linear) * mw + piece.fixed


@light_kernel
def slope(piece: Any, mw: float) -> float:
    return 2 * piece.quadratic * mw + piece.linear


@light_kernel
def height_at(curve: Records, count: int, mw: float) -> float:
    k = 0
    while k < count - 1 and mw > curve[k].to_mw:
        k += 1
    return height(curve[k], mw)


@light_kernel
def flattest_slope(curve: Records, count: int, mw: float) -> float:
    """The slope at an output. At a corner, the one nearest zero among those that it spans."""
    left, right = np.inf, -np.inf
    for k in range(count):
        if curve[k].from_mw - 1e-7 <= mw <= curve[k].to_mw + 1e-7:
            left, right = min(left, slope(curve[k], mw)), max(right, slope(curve[k], mw))
    return max(left, 0.0) + min(right, 0.0) if left <= right else 0.0


@light_kernel
def output_at_slope(curve: Records, count: int, price: float, top_mw: float) -> float:
    """The output, up to `top_mw`, beyond which the curve is at least as steep as `price`."""
    for k in range(count):
        piece = curve[k]
        if slope(piece, piece.from_mw) >= price:
            return min(piece.from_mw, top_mw)
        if slope(piece, piece.to_mw) > price:
            return min((price - piece.linear) / (2 * piece.quadratic), top_mw)
    return min(curve[count - 1].to_mw, top_mw)


@light_kernel
def lowest(curve: Records, count: int, top_mw: float) -> tuple[float, float]:
    """The output and height of the lowest point up to `top_mw`: infinite if there is none."""
    if count == 0 or curve[0].from_mw > top_mw + 1e-6:
        return 0.0, np.inf
    mw = output_at_slope(curve, count, 0.0, top_mw)
    return mw, height_at(curve, count, mw)


@light_kernel
def _shift(piece: Any, from_mw: float, to_mw: float, by_mw: float, out: Any) -> None:
    a, b, c = piece.quadratic, slope(piece, -by_mw), height(piece, -by_mw)
    set_piece(out, from_mw + by_mw, to_mw + by_mw, a, b, c)


@light_kernel
def ramp(curve: Records, count: int, up_mw: float, down_mw: float, out: Records) -> int:
    """For each next output, the lowest point of `curve` from which a ramp can reach it."""
    best_mw, best = lowest(curve, count, np.inf)
    n = 0
    for k in range(count):
        if curve[k].from_mw < best_mw - TINY_MW:
            _shift(curve[k], curve[k].from_mw, min(curve[k].to_mw, best_mw), -down_mw, out[n])
            n += 1
    set_piece(out[n], best_mw - down_mw, best_mw + up_mw, 0.0, 0.0, best)
    n += 1
    for k in range(count):
        if curve[k].to_mw > best_mw + TINY_MW:
            _shift(curve[k], max(curve[k].from_mw, best_mw), curve[k].to_mw, up_mw, out[n])
            n += 1
    return n


@light_kernel
def add(first: Records, first_count: int, second: Records, second_count: int, out: Records) -> int:
    """The sum of two curves where both exist, which may be at a single point."""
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
