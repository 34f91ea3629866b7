"""The grid near an operating point, as B-coefficients and linear rows."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.arrays import Floats
from marketsim.network.flow import Flow, PowerFlow
from marketsim.solvers.redispatch.operating_point import OperatingPoint
from marketsim.solvers.redispatch.sources import Sources

_NUDGE_MW = 0.01
_WATCHED_PERCENT = 90.0


@dataclass(frozen=True)
class LocalProblem:
    """With d = mw - near_mw, the sources must give: factor'd - d'Bd = short_mw."""

    sources: Sources
    units: int  # the first so many sources are generators, and the others are load left uncovered
    near_mw: Floats
    short_mw: float
    factor: Floats
    loss_b: Floats
    rows: tuple[Floats, Floats, Floats]  # weights by source and row, and each sum's bounds
    row_price: float  # per MW beyond a bound
    mismatch_price: float
    # A bundled search notes its least cost here, with penalties, after each generation.
    _costs_per_h: list[float] = field(default_factory=list, repr=False)


class RedispatchMethod(Protocol):
    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> ArrayLike:
        """MW by source."""


def watch(flow: Flow, watched: set[int]) -> None:
    watched.update(np.flatnonzero(flow.loading_percent > _WATCHED_PERCENT).tolist())


def local_problem(
    sources: Sources,
    units: int,
    point: OperatingPoint,
    power_flow: PowerFlow,
    watched: set[int],
    loading: float,
    row_price: float,
) -> LocalProblem:
    """First derivatives come from AC flows with each source nudged, curvature from DC flows."""
    flow, grid = point.flow, power_flow.grid
    branches = np.array(sorted(watched), dtype=int)
    ends = (np.abs(flow.branch_mva) / flow.capacity_mva)[:, branches].argmax(axis=0)
    capacity_mva = flow.capacity_mva[ends, branches]

    def state(at: Flow) -> tuple[float, Floats]:
        """Losses, and the watched flows at the voltage of the point itself."""
        return at.losses_mw, (at.branch_mva / at.capacity_mva)[ends, branches] * capacity_mva

    losses_mw, flow_mva = state(flow)
    loss_rate, flow_rate = np.zeros(len(sources)), np.zeros((len(sources), len(branches)), complex)
    for i in np.flatnonzero(sources.high_mw > sources.low_mw):
        nudged_mva = point.injection_mva + _NUDGE_MW * sources.injection[i]
        nudged = power_flow.solve(nudged_mva, dc=not flow.converged)
        if nudged.converged == flow.converged:
            loss_rate[i] = (state(nudged)[0] - losses_mw) / _NUDGE_MW
            flow_rate[i] = (state(nudged)[1] - flow_mva) / _NUDGE_MW

    # A rating is a circle in the plane of P and Q. These are its tangents at the present Q.
    radius_mva = loading * capacity_mva
    sine = (flow_mva.imag / radius_mva).clip(-0.99, 0.99)
    normals = np.concatenate([sign * np.sqrt(1 - sine**2) - 1j * sine for sign in (1, -1)])
    weights = (np.tile(flow_rate, 2) * normals).real
    room_mw = np.tile(radius_mva, 2) - (np.tile(flow_mva, 2) * normals).real
    rows = weights, np.full(len(normals), -np.inf), room_mw + point.mw @ weights

    through = grid.ptdf @ sources.injection.real.T
    loss_b = flow.converged * (through.T * grid.impedance_pu.real) @ through / grid.base_mva
    factor, short_mw = (1 - loss_rate).clip(0.05), point.short_mw - point.spilled_mw
    return LocalProblem(
        sources, units, point.mw, short_mw, factor, loss_b, rows, row_price, 10 * row_price
    )
