"""Quadratic losses in a linear program, enclosed from both sides."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.backends.linear_program import Program, Term
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays

_FIRST_POINTS = 5


class LossEnvelope:
    """Along the eigenvectors of B, losses are a sum of squares, each of one variable.

    Tangents hold a square from below. Secants hold it from above, which takes binaries, and is
    needed only where the program gains by overstating losses.
    """

    def __init__(self, portfolio: CommitmentArrays) -> None:
        self._portfolio = portfolio
        strength, directions = np.linalg.eigh(portfolio.loss_b)
        kept = strength > 1e-12 * strength.max(initial=0)
        self._axes = (directions[:, kept] * np.sqrt(strength[kept])).T
        usable_mw = portfolio.slots["usable_mw"]
        low, high = np.minimum(self._axes, 0) @ usable_mw, np.maximum(self._axes, 0) @ usable_mw
        slots = list(np.ndindex(low.shape))
        self._tangents = {k: np.linspace(low[k], high[k], _FIRST_POINTS).tolist() for k in slots}
        self._corners = {k: [low[k], high[k]] for k in slots}
        self._squares = np.zeros(low.shape, dtype=int)

    def add_losses(self, program: Program, output: list[Term]) -> Ints:
        """Variables for the losses in each period, given the terms that make up output."""
        portfolio, shape = self._portfolio, self._squares.shape
        along = program.variables(shape, lower=-np.inf)
        self._squares = program.variables(shape)
        by_axis = [
            (self._axes.T[:, :, None] * np.asarray(c)[..., None], v[:, None]) for c, v in output
        ]
        program.constrain(shape, (-1, along), *by_axis, lower=0, upper=0)
        for k, tangents in self._tangents.items():
            points, square, x = np.array(tangents), self._squares[k], along[k]
            program.constrain(points.shape, (1, square), (-2 * points, x), lower=-(points**2))
            _add_secants(program, np.array(self._corners[k]), square, x)
        losses = program.variables(portfolio.periods.shape, lower=-np.inf)
        linear = [(portfolio.loss_b0[:, None] * np.asarray(c), v) for c, v in output]
        constant = -portfolio.loss_b00
        terms = (-1, losses), (1, self._squares), *linear
        program.constrain(losses.shape, *terms, lower=constant, upper=constant)
        return losses

    def refine(self, x: Floats, output_mw: Floats, tolerance_mw: float) -> int:
        """Close the envelope where a solution's losses are wrong. Returns the points added."""
        along = self._axes @ output_mw
        error_mw = x[self._squares] - along**2
        wrong = np.argwhere(np.abs(error_mw) > tolerance_mw)
        for axis, t in wrong.tolist():
            points = (self._corners if error_mw[axis, t] > 0 else self._tangents)[axis, t]
            points.append(along[axis, t])
            points.sort()
        return len(wrong)


def _add_secants(program: Program, corners: Floats, square: Ints, x: Ints) -> None:
    """The incremental form: a stretch can be used only once the one before it is full."""
    width = np.diff(corners)
    used = program.variables(width.shape, upper=1)
    full = program.variables((len(width) - 1,), upper=1, integer=True)
    program.constrain(full.shape, (1, used[1:]), (-1, full), upper=0)
    program.constrain(full.shape, (1, full), (-1, used[:-1]), upper=0)
    program.constrain((), (1, x), (-width, used), lower=corners[0], upper=corners[0])
    program.constrain((), (1, square), (-np.diff(corners**2), used), upper=corners[0] ** 2)
