"""Names for the array types that the package passes around."""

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
    """A read-only copy. A slice would still lead, through `.base`, to what lies outside it."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def before(by_period: NDArray[Scalar], initial: NDArray[Scalar]) -> NDArray[Scalar]:
    """By unit and period: the value of the period before."""
    return np.concatenate([initial[:, None], by_period[:, :-1]], axis=1)


def stretches(flags: Bools) -> list[tuple[int, int]]:
    """The first period and the end of each run of true values."""
    edges = [t for t, (a, b) in enumerate(pairwise([False, *flags.tolist(), False])) if a != b]
    return list(zip(edges[::2], edges[1::2], strict=True))
