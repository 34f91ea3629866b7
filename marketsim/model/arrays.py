"""Type aliases and small helpers for the arrays that the package passes around."""

from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complexfloating[Any, Any]]
Records = NDArray[Any]

Scalar = TypeVar("Scalar", bound=np.generic)


def frozen(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """Return a read-only copy. A slice would expose the rest of its array through `.base`."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def before(by_period: NDArray[Scalar], initial: NDArray[Scalar]) -> NDArray[Scalar]:
    """Shift a (units, periods) array one period later, with `initial` as the first column."""
    return np.concatenate([initial[:, None], by_period[:, :-1]], axis=1)


def stretches(flags: Bools) -> list[tuple[int, int]]:
    """Return the start and the exclusive end of each sequence of consecutive true values."""
    edges = [t for t, (a, b) in enumerate(pairwise([False, *flags.tolist(), False])) if a != b]
    return list(zip(edges[::2], edges[1::2], strict=True))
