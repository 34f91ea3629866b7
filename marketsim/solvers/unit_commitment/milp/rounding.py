"""Commitments from the linear relaxation, by rounding. No integer solver is called."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.errors import InfeasibleError
from marketsim.solvers.backends.highs import Highs, Outcome
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.unit_commitment.milp.model import CommitmentModel

_NEARLY_ON = 0.9
_FREED_UNITS, _FREED_PERIODS = 5, 8


class Relaxed:
    """The relaxation, with a fictitious generator so that it stays solvable as it is rounded."""

    def __init__(self, model: CommitmentModel) -> None:
        self.model, self._highs, self._matrices = model, Highs(), model.build(strict=False)
        self._highs.load(self._matrices)
        if (root := self._highs.solve()) is None:
            raise InfeasibleError("no commitment keeps the units' own rules")
        self._root, self.bound = root, -root.bound
        self.share_on, self.output_mw = root.x[model.is_on], model.output_mw(root.x)
        self.prices = model.needs.prices(self._highs.row_duals())

    @property
    def is_large(self) -> bool:
        """A dive's time grows with the square of the unit-periods, and one state matters less."""
        return self.share_on.size > 1000

    def thresholded(self, count: int, rng: np.random.Generator) -> Bools:
        """One threshold a unit keeps its runs whole."""
        return self.share_on > rng.uniform(1e-6, 1 - 1e-6, (count, len(self.share_on), 1))

    def redive(self, on: Bools, rng: np.random.Generator, deadline: Deadline) -> Bools:
        """Keep most of a commitment, and round a few units, or a few periods, anew."""
        units, periods = on.shape
        freed = np.zeros(on.shape, bool)
        if rng.random() < 0.6:
            # Units on which the relaxation disagrees are the likeliest to be wrong.
            doubt = np.abs(self.share_on - on).sum(axis=1) + 0.3
            freed[rng.choice(units, min(_FREED_UNITS, units), False, doubt / doubt.sum())] = True
        else:
            freed[:, max(first := rng.integers(-3, periods - 1), 0) : first + _FREED_PERIODS] = True
        return self.dive(rng, 1.0, deadline, np.where(freed, np.nan, on))

    def dive(
        self, rng: np.random.Generator, noise: float, deadline: Deadline, kept: Floats | None = None
    ) -> Bools:
        """Round one state at a time, whichever way costs less, and let the others adapt."""
        columns = self.model.is_on.ravel()
        lower = self._matrices.lower[columns]
        upper = self._matrices.upper[columns]
        node = self._root
        if kept is not None:
            lower, upper = np.fmax(lower, kept.ravel()), np.fmin(upper, kept.ravel())
            node = self._solve(lower, upper) or node
        while not (self.model.is_whole(node.x) or deadline.has_passed):
            share = node.x[columns]
            is_open = np.abs(share - 0.5) < 0.5 - 1e-6
            k = int(np.argmax(np.where(is_open, share + noise * rng.random(len(share)), -1)))
            lower[k] = upper[k] = 1
            up = self._solve(lower, upper)
            # Where rounding up costs next to nothing, rounding down is not worth a solve.
            is_likely = share[k] > _NEARLY_ON or self.is_large
            harmless = abs(node.objective) * (1e-4 if is_likely else 1e-5)
            if up and up.objective < node.objective + harmless:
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
        """None if it is infeasible, and perhaps if it costs more than `cutoff`."""
        self._highs.set(objective_bound=cutoff)
        self._highs.set_bounds(self.model.is_on.ravel(), lower, upper)
        return self._highs.solve()
