"""Repair of the piecewise linear cost curves that other programs write."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

Points = list[list[float]]
# Rounding may put a point this far from a straight line, as a share of the curve's highest cost.
_ROUNDING = 1e-4


def cost_points(given: Iterable[Sequence[float]], low_mw: float, high_mw: float) -> Points:
    """Return a curve's (MW, cost) points, with its end segments extended to the output range.

    Repeated points are merged, and a curve that only rounding makes non-convex is straightened.
    """
    points = [list(point) for point in dict.fromkeys(map(tuple, given))]
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        return points
    points = _straightened(points)
    first, last = min(low_mw, points[0][0]), max(high_mw, points[-1][0])
    return [
        [first, _on_line(points[0], points[1], first)],
        *points[1:-1],
        [last, _on_line(points[-1], points[-2], last)],
    ]


def _straightened(points: Points) -> Points:
    """If a curve is not convex, drop the points that lie on a straight line but for rounding."""

    def heights(curve: Points) -> list[float]:
        """How far each inner point is above the line through its neighbours."""
        triples = zip(curve, curve[1:], curve[2:], strict=False)
        return [point[1] - _on_line(before, after, point[0]) for before, point, after in triples]

    tolerance = _ROUNDING * max(abs(cost) for _, cost in points)
    if max(heights(points), default=0) <= 1e-9:
        return points
    while straight := [
        (abs(h), k) for k, h in enumerate(heights(points), 1) if abs(h) <= tolerance
    ]:
        k = min(straight)[1]
        points = points[:k] + points[k + 1 :]
    return points


def _on_line(one: Sequence[float], other: Sequence[float], mw: float) -> float:
    return one[1] + (mw - one[0]) * (other[1] - one[1]) / (other[0] - one[0])
