"""Where to draw each bus. Grids come without coordinates."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from marketsim.model.arrays import Floats, Ints

# Up to this many branches, several starts are tried, and the clearest wins.
_SMALL, _STARTS = 200, 12
# A branch that runs through another's bus seems to end there, which is worse than a crossing.
_CROSSINGS_A_GRAZE, _GRAZE = 3, 0.2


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
    spreads = [0.05] + [1.5] * (_STARTS - 1) * (len(ends) <= _SMALL)
    tries = [_relaxed(start + rng.normal(0, spread, start.shape), hops) for spread in spreads]
    points = min(tries, key=lambda p: _clutter(p, ends)) if len(tries) > 1 else tries[0]
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    # An eigenvector's sign is arbitrary, so the first bus is put at the top left.
    points *= np.where(points[0] > 0, -1, 1)
    return points - points.min(axis=0)


def _clutter(points: Floats, ends: Ints) -> int:
    places = points @ [1, 1j]
    tail, head = places[ends].T[:, :, None]
    # By branch and bus: turned and scaled so that the branch runs from 0 to 1.
    seen = (places - tail) / np.where(head == tail, 1, head - tail)
    is_beside = (seen.real > 1e-9) & (seen.real < 1 - 1e-9)
    grazes = is_beside & (np.abs(seen.imag * (head - tail)) < _GRAZE)
    straddles = seen.imag[:, ends].prod(axis=2) < -1e-12
    return int((straddles & straddles.T).sum() // 2 + _CROSSINGS_A_GRAZE * grazes.sum())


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
