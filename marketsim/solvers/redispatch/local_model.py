"""A local model of the grid at an operating point: B-coefficient losses and linear flow limits."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from marketsim.model.arrays import Floats
from marketsim.network.flow import Flow
from marketsim.network.grid import Grid
from marketsim.network.sensitivities import flow_sensitivities
from marketsim.solvers.redispatch.operating_point import OperatingPoint
from marketsim.solvers.redispatch.sources import Sources

_MONITORED_PERCENT = 90.0


@dataclass(frozen=True)
class LocalProblem:
    """Economic re-dispatch of one period, with the grid approximated near an operating point.

    A method chooses `mw`, the output of each source within its limits, at least cost. With d = mw -
    near_mw and B = loss_b, the power balance is factor'd - d'Bd = short_mw.

    Attributes:
        sources: The generators and the fictitious generators that stand for load reduction, with
            their limits and marginal costs.
        units: Number of real generators, which come first among the sources.
        near_mw: Output at the operating point, shape (sources,).
        short_mw: Demand that is unmet at the operating point. It is negative for a surplus.
        factor: Delivery factors (one less the marginal loss factor), shape (sources,).
        loss_b: B-coefficients of the losses, per MW, shape (sources, sources).
        rows: Linearised branch limits, as (weights, min_mw, max_mw), which require min_mw <= mw @
            weights <= max_mw. The shapes are (sources, rows), (rows,) and (rows,).
        row_price: Penalty per MWh by which a row is violated.
        mismatch_price: Penalty per MWh by which the power balance is missed.
    """

    sources: Sources
    units: int
    near_mw: Floats
    short_mw: float
    factor: Floats
    loss_b: Floats
    rows: tuple[Floats, Floats, Floats]
    row_price: float
    mismatch_price: float
    # The bundled GA records its best cost here, with penalties, after each generation.
    _costs_per_h: list[float] = field(default_factory=list, repr=False)


class RedispatchMethod(Protocol):
    """A method of economic re-dispatch.

    It is called repeatedly in one period, each time with the grid approximated at the AC power flow
    of its previous answer, until the cost converges.
    """

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> ArrayLike:
        """Choose a dispatch for a local problem.

        Args:
            problem: The sources, and the local model of the grid.
            rng: The seeded random generator, which should be the method's only source of
                randomness.

        Returns:
            The output of each source in MW, shape (sources,).
        """


def monitor_branches(flow: Flow, monitored: set[int]) -> None:
    """Add the branches that are loaded above 90% to the monitored set."""
    monitored.update(np.flatnonzero(flow.loading_percent > _MONITORED_PERCENT).tolist())


def loss_coefficients(sources: Sources, grid: Grid) -> Floats:
    """Return the B-coefficients of the losses by source and source, from the DC model."""
    injection = sparse.csr_matrix(sources.injection.real)
    return injection @ (injection @ grid.dc.loss_b).T


def local_problem(
    sources: Sources,
    units: int,
    point: OperatingPoint,
    loss_b: Floats,
    monitored: set[int],
    loading: float,
    row_price: float,
) -> LocalProblem:
    """Build the local problem at `point`. Monitored branches may carry `loading` of a rating.

    First derivatives are those of the AC power flow, and `loss_b` is the curvature of the losses.
    """
    flow = point.flow
    branches = np.array(sorted(monitored), dtype=int)
    ends = (np.abs(flow.branch_mva) / flow.capacity_mva)[:, branches].argmax(axis=0)
    capacity_mva, flow_mva = flow.capacity_mva[ends, branches], flow.branch_mva[ends, branches]
    loss_rate, flow_rate = flow_sensitivities(flow, branches, ends, sources.injection)

    # A rating is a circle in the plane of P and Q. These are its tangents at the present Q.
    radius_mva = loading * capacity_mva
    sine = (flow_mva.imag / radius_mva).clip(-0.99, 0.99)
    normals = np.concatenate([sign * np.sqrt(1 - sine**2) - 1j * sine for sign in (1, -1)])
    weights = (np.tile(flow_rate, 2) * normals).real
    room_mw = np.tile(radius_mva, 2) - (np.tile(flow_mva, 2) * normals).real
    rows = weights, np.full(len(normals), -np.inf), room_mw + point.mw @ weights

    loss_b = flow.converged * loss_b
    factor, short_mw = (1 - loss_rate).clip(0.05), point.short_mw - point.spilled_mw
    return LocalProblem(
        sources, units, point.mw, short_mw, factor, loss_b, rows, row_price, 10 * row_price
    )
