"""Where to draw each bus. Grids come without coordinates."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from marketsim.model.arrays import Floats, Ints

# Up to this many branches, several starts are tried, and the clearest wins.
_SMALL, _STARTS = 200, 8
# A branch that runs through another's bus seems to end there, which is worse than a crossing.
_CROSSINGS_A_GRAZE, _GRAZE = 3, 0.28


def layout(buses: int, ends: Ints) -> Floats:
    """Points by bus, about one apart along a branch, and wider than tall. `ends` is by branch."""
    pairs = np.unique(np.sort(ends), axis=0)
    # Branches between busy buses are drawn longer, which opens up the crowded parts.
    lengths = np.bincount(pairs.ravel())[pairs].mean(axis=1) / 2.5
    graph = sparse.csr_array((lengths.clip(0.8, 2.2), tuple(pairs.T)), shape=(buses, buses))
    hops = shortest_path(graph, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    start, rng = _from_distances(hops), np.random.default_rng(0)
    # A little noise parts twins, which would otherwise stay on one point.
    points = _relaxed(start + rng.normal(0, 0.05, start.shape), hops)
    if len(ends) <= _SMALL:
        others = [_relaxed(start + rng.normal(0, 1.5, start.shape), hops) for _ in range(_STARTS)]
        tries = [_parted(each, ends) for each in (points, *others)]
        points = min(tries, key=lambda each: _clutter(each, ends))
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    # An eigenvector's sign is arbitrary, so the first bus is put at the top left.
    points *= np.where(points[0] > 0, -1, 1)
    return points - points.min(axis=0)


def _seen_from_branches(points: Floats, ends: Ints) -> tuple[Floats, Floats, np.ndarray]:
    """By branch and bus: how far to its left, and whether too near. Then each branch's left."""
    places = points @ [1, 1j]
    tail, head = places[ends].T[:, :, None]
    along = np.where(head == tail, 1, head - tail)
    seen = (places - tail) / along
    aside = seen.imag * np.abs(along)
    grazes = (seen.real > 1e-9) & (seen.real < 1 - 1e-9) & (np.abs(aside) < _GRAZE)
    return aside, grazes, 1j * along / np.abs(along)


def _clutter(points: Floats, ends: Ints) -> int:
    aside, grazes, _ = _seen_from_branches(points, ends)
    straddles = aside[:, ends].prod(axis=2) < -1e-12
    return int((straddles & straddles.T).sum() // 2 + _CROSSINGS_A_GRAZE * grazes.sum())


def _parted(points: Floats, ends: Ints) -> Floats:
    """Buses step aside from branches that are not theirs."""
    for _ in range(20):
        aside, grazes, left = _seen_from_branches(points, ends)
        steps = (np.copysign(_GRAZE / 6, aside) * grazes * left).sum(axis=0)
        points = points + np.column_stack([steps.real, steps.imag])
    return points


def _from_distances(hops: Floats) -> Floats:
    """Classical multidimensional scaling."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, -2:] * np.where(vectors[0, -2:] > 0, -1, 1) * np.abs(values[-2:]) ** 0.5


def _relaxed(points: Floats, hops: Floats) -> Floats:
    """Stress majorisation: distances on the page approach those along the grid."""
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    rounds = 120 if len(hops) <= 500 else 30
    for step in range(rounds):
        apart = np.maximum(cdist(points, points), 1e-9)
        # In the last rounds, buses that crowd each other push harder.
        is_crowded = (apart < 0.7) & (hops > 0) & (step >= 0.7 * rounds)
        weight, wanted = np.where(is_crowded, 4, weights), np.where(is_crowded, 0.8, hops)
        push = weight * wanted / apart
        moved = (weight - push) @ points + push.sum(axis=1)[:, None] * points
        points = (points + 3 * moved / weight.sum(axis=1)[:, None]) / 4
    return points
