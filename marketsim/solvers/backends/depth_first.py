"""Depth-first branch and bound over binary variables, on one warm HiGHS model."""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.backends.linear_program import Matrices
from marketsim.solvers.deadline import Deadline

_INTEGER_TOLERANCE = 1e-7


class SearchResult(NamedTuple):
    """The incumbent, if there is one, and whether the search ended before its limits."""

    best: Outcome | None
    is_complete: bool


def depth_first(
    highs: Highs, m: Matrices, priority: Floats, tolerance: float, nodes: int, deadline: Deadline
) -> SearchResult:
    """Search the program `m`, which `highs` holds, until the absolute gap is within `tolerance`.

    The search first rounds the relaxation up. It then branches on the fractional binary of highest
    `priority`, and tries 1 before 0. It ends early at the deadline, or after `nodes` linear
    programs, but first completes one dive.
    """
    binaries = np.flatnonzero((m.integer > 0) & (m.lower < m.upper))
    binaries = binaries[np.argsort(-priority[binaries], kind="stable")]
    loaded = np.array([m.lower[binaries], m.upper[binaries]])
    stack, bound, solved = [(loaded, -np.inf)], np.inf, 0
    best: Outcome | None = None
    has_dived = False
    while stack:
        limits, least = stack[-1]
        cutoff = best.objective - tolerance if best else np.inf
        if least < cutoff:
            if (has_dived and solved >= nodes) or (best and deadline.has_passed):
                break
            changed, loaded, solved = (limits != loaded).any(axis=0), limits, solved + 1
            highs.set_bounds(binaries[changed], *limits[:, changed])
            node = highs.solve()
            least = node.objective if node else np.inf
        stack.pop()
        if least < cutoff and node:
            if best:
                # Reduced-cost fixing: changing these binaries cannot beat the incumbent.
                is_settled = least + np.abs(highs.reduced_costs()[binaries]) >= best.objective
                limits = np.where(is_settled, node.x[binaries].round(), limits)
            if children := _children(limits, node.x[binaries], is_root=solved == 1):
                stack += [(child, least) for child in children]
                continue
            best = node
        # The second program is the rounded relaxation, which is no part of a dive.
        bound, has_dived = min(bound, least), has_dived or solved > 2
    bound = min([bound, *(least for _, least in stack)])
    return SearchResult(best and best._replace(bound=bound), not stack)


def _children(limits: Floats, x: Floats, *, is_root: bool) -> list[Floats]:
    """Return the bounds of the nodes below the solution `x`, with the first to explore last."""
    is_fractional = (np.abs(x - 0.5) < 0.5 - _INTEGER_TOLERANCE) & (limits[0] < limits[1])
    if not is_fractional.any():
        return []
    down, up = limits.copy(), limits.copy()
    down[:, is_fractional.argmax()], up[:, is_fractional.argmax()] = 0, 1
    return [down, up, *[np.tile(1.0 * (x > _INTEGER_TOLERANCE), (2, 1))] * is_root]
