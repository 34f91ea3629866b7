"""A piecewise linear envelope of quadratic (B-coefficient) losses, for the unit commitment MILP."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.backends.linear_program import Program, Term
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays

_FIRST_POINTS = 5


class LossEnvelope:
    """Lower and upper piecewise linear bounds on the losses.

    In the eigenvector basis of B, the quadratic losses are a sum of squares of single variables.
    Tangents bound each square from below, and secants bound it from above. Secants need binary
    variables, so they are refined only where the program gains by overstating the losses.
    """

    def __init__(self, arrays: CommitmentArrays) -> None:
        self._arrays = arrays
        eigenvalues, eigenvectors = np.linalg.eigh(arrays.loss_b)
        kept = eigenvalues > 1e-12 * eigenvalues.max(initial=0)
        self._axes = (eigenvectors[:, kept] * np.sqrt(eigenvalues[kept])).T
        usable_mw = arrays.unit_periods["usable_mw"]
        low, high = np.minimum(self._axes, 0) @ usable_mw, np.maximum(self._axes, 0) @ usable_mw
        indices = list(np.ndindex(low.shape))
        self._tangents = {k: np.linspace(low[k], high[k], _FIRST_POINTS).tolist() for k in indices}
        self._breakpoints = {k: [low[k], high[k]] for k in indices}
        self._squares = np.zeros(low.shape, dtype=int)

    def add_losses(self, program: Program, output: list[Term]) -> Ints:
        """Add and return a variable for each period's losses, given the terms of output."""
        arrays, shape = self._arrays, self._squares.shape
        along = program.variables(shape, lower=-np.inf)
        self._squares = program.variables(shape)
        by_axis = [
            (self._axes.T[:, :, None] * np.asarray(c)[..., None], v[:, None]) for c, v in output
        ]
        program.constrain(shape, (-1, along), *by_axis, lower=0, upper=0)
        for k, tangents in self._tangents.items():
            points, square, x = np.array(tangents), self._squares[k], along[k]
            program.constrain(points.shape, (1, square), (-2 * points, x), lower=-(points**2))
            _add_secants(program, np.array(self._breakpoints[k]), square, x)
        losses = program.variables(arrays.periods.shape, lower=-np.inf)
        linear = [(arrays.loss_b0[:, None] * np.asarray(c), v) for c, v in output]
        constant = -arrays.loss_b00
        terms = (-1, losses), (1, self._squares), *linear
        program.constrain(losses.shape, *terms, lower=constant, upper=constant)
        return losses

    def refine(self, x: Floats, output_mw: Floats, tolerance_mw: float) -> int:
        """Tighten the envelope where a solution's losses are wrong. Returns the points added."""
        along = self._axes @ output_mw
        error_mw = x[self._squares] - along**2
        wrong = np.argwhere(np.abs(error_mw) > tolerance_mw)
        for axis, t in wrong.tolist():
            points = (self._breakpoints if error_mw[axis, t] > 0 else self._tangents)[axis, t]
            points.append(along[axis, t])
            points.sort()
        return len(wrong)


def _add_secants(program: Program, breakpoints: Floats, square: Ints, x: Ints) -> None:
    """Bound `square` above by secants, in the incremental form: segments fill in order."""
    width = np.diff(breakpoints)
    used = program.variables(width.shape, upper=1)
    full = program.variables((len(width) - 1,), upper=1, integer=True)
    program.constrain(full.shape, (1, used[1:]), (-1, full), upper=0)
    program.constrain(full.shape, (1, full), (-1, used[:-1]), upper=0)
    program.constrain((), (1, x), (-width, used), lower=breakpoints[0], upper=breakpoints[0])
    program.constrain((), (1, square), (-np.diff(breakpoints**2), used), upper=breakpoints[0] ** 2)
