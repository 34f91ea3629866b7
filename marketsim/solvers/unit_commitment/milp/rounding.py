"""Commitments from the MILP's linear relaxation, by rounding and diving, with no integer solver."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.errors import InfeasibleError
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.unit_commitment.milp.model import CommitmentModel

_NEARLY_ON = 0.9
_FREED_UNITS, _FREED_PERIODS = 5, 8


class LinearRelaxation:
    """The solved linear relaxation, with its bound, dual prices and fractional states.

    A fictitious generator keeps the program feasible while states are rounded.
    """

    def __init__(self, model: CommitmentModel) -> None:
        self.model, self._highs, self._matrices = model, Highs(), model.build(strict=False)
        self._highs.load(self._matrices)
        if (root := self._highs.solve()) is None:
            raise InfeasibleError("no commitment satisfies the units' operating constraints")
        self._root, self.bound = root, -root.bound
        self.share_on, self.output_mw = root.x[model.is_on], model.output_mw(root.x)
        self.prices = model.system.prices(self._highs.row_duals())

    @property
    def is_large(self) -> bool:
        """Whether the problem is large enough that dives should be fewer and less careful.

        A dive's time grows with the square of the number of unit-periods, and in a large problem
        each state matters less.
        """
        return self.share_on.size > 1000

    def thresholded(self, count: int, rng: np.random.Generator) -> Bools:
        """Return `count` commitments, by rounding the fractional states at random thresholds.

        Each unit has one threshold for all periods, so that its runs are not broken up.
        """
        return self.share_on > rng.uniform(1e-6, 1 - 1e-6, (count, len(self.share_on), 1))

    def dive_near(self, on: Bools, rng: np.random.Generator, deadline: Deadline) -> Bools:
        """Dive again on a few units or a few periods, with the rest of the commitment fixed."""
        units, periods = on.shape
        freed = np.zeros(on.shape, bool)
        if rng.random() < 0.6:
            # Units on which the relaxation disagrees are the likeliest to be wrong.
            disagreement = np.abs(self.share_on - on).sum(axis=1) + 0.3
            freed[
                rng.choice(
                    units, min(_FREED_UNITS, units), False, disagreement / disagreement.sum()
                )
            ] = True
        else:
            freed[:, max(first := rng.integers(-3, periods - 1), 0) : first + _FREED_PERIODS] = True
        return self.dive(rng, 1.0, deadline, np.where(freed, np.nan, on))

    def dive(
        self, rng: np.random.Generator, noise: float, deadline: Deadline, kept: Floats | None = None
    ) -> Bools:
        """Fix one fractional state at a time in the cheaper direction, re-solving after each.

        `noise` randomises the order of the states. `kept` holds states to fix beforehand, with NaN
        for those that are free.
        """
        columns = self.model.is_on.ravel()
        lower = self._matrices.lower[columns]
        upper = self._matrices.upper[columns]
        node = self._root
        if kept is not None:
            lower, upper = np.fmax(lower, kept.ravel()), np.fmin(upper, kept.ravel())
            node = self._solve(lower, upper) or node
        while not (self.model.is_integral(node.x) or deadline.has_passed):
            share = node.x[columns]
            is_fractional = np.abs(share - 0.5) < 0.5 - 1e-6
            k = int(np.argmax(np.where(is_fractional, share + noise * rng.random(len(share)), -1)))
            lower[k] = upper[k] = 1
            up = self._solve(lower, upper)
            # If rounding up costs almost nothing, do not spend a solve on rounding down.
            is_likely = share[k] > _NEARLY_ON or self.is_large
            negligible_cost = abs(node.objective) * (1e-4 if is_likely else 1e-5)
            if up and up.objective < node.objective + negligible_cost:
                node = up
                continue
            lower[k] = upper[k] = 0
            down = self._solve(lower, upper, up.objective if up else np.inf)
            if up and not (down and down.objective < up.objective):
                node, lower[k], upper[k] = up, 1, 1
            elif down:
                node = down
            else:
                break
        return node.x[self.model.is_on] > 1e-6

    def _solve(self, lower: Floats, upper: Floats, cutoff: float = np.inf) -> Outcome | None:
        """Solve within bounds. Returns None if infeasible, and may do so above `cutoff`."""
        self._highs.set(objective_bound=cutoff)
        self._highs.set_bounds(self.model.is_on.ravel(), lower, upper)
        return self._highs.solve()
