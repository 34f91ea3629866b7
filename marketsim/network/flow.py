"""AC power flow, by lightsim2grid's Newton-Raphson solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from lightsim2grid.algorithm import NRSing_KLU

from marketsim.model.arrays import Complexes, Floats
from marketsim.network.grid import Grid

_ITERATIONS = 20
_TOLERANCE_PU = 1e-9


@dataclass(frozen=True)
class Flow:
    """A solved state of a grid. Branch values are by end (from, to) and branch."""

    grid: Grid
    converged: bool
    voltage_pu: Complexes
    injection_mw: Floats  # net, by bus; at the slack bus, what the flow needs
    branch_mva: Complexes  # into the branch

    @cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.voltage_pu)

    @cached_property
    def losses_mw(self) -> float:
        return float(self.injection_mw.sum())

    @property
    def shunt_mw(self) -> Floats:
        """By bus: the part of the losses that is in no branch."""
        return np.fmax(self.vm_pu, 0) ** 2 * self.grid.shunt_pu.real * self.grid.base_mva

    @cached_property
    def capacity_mva(self) -> Floats:
        """Ratings limit current, so a low voltage leaves less room."""
        grid = self.grid
        vm_pu = np.where(grid.carrying & self.converged, self.vm_pu[grid.ends], 1.0)
        return grid.max_current_pu * vm_pu * grid.base_mva

    @cached_property
    def loading_percent(self) -> Floats:
        return 100 * (np.abs(self.branch_mva) / self.capacity_mva).max(axis=0)

    @cached_property
    def loss_factors(self) -> Floats:
        """By bus: the MW lost per MW put in there and taken out at the slack, to first order."""
        grid = self.grid
        through_pu = (self.branch_mva[0].real - self.branch_mva[1].real) / 2 / grid.base_mva
        return (2 * self.converged * grid.impedance_pu.real * through_pu) @ grid.ptdf


class PowerFlow:
    """Solves flows on one grid. Controlled buses hold their voltage, with no reactive limits."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        live = np.flatnonzero(grid.live)
        is_slack, is_held = live == grid.slack_bus, np.isfinite(grid.set_vm_pu[live])
        self._live, self._slack_weights = live, is_slack * 1.0
        self._slack, self._pv, self._pq = (
            np.flatnonzero(kind).astype(np.int32)
            for kind in (is_slack, is_held & ~is_slack, ~is_held)
        )
        self._admittance = grid.bus_admittance[live][:, live].tocsc()
        self._branch_admittance = grid.admittance_pu * grid.carrying
        self._flat_start = np.nan_to_num(grid.set_vm_pu[live], nan=1.0) * np.exp(
            1j * grid.start_radians[live]
        )
        self._solver = NRSing_KLU()

    def solve(
        self, injection_mva: Complexes, *, near: Flow | None = None, dc: bool = False
    ) -> Flow:
        """The flow for net injections by bus. The slack's is ignored: it makes up the balance.

        Newton's method sets out from `near`, if given. Where it does not converge, the
        result says so and holds a lossless DC flow.
        """
        grid, injection_mw = self.grid, injection_mva.real * self.grid.live
        injection_mw[grid.slack_bus] = 0
        voltage = None if dc else self._newton(injection_mva[self._live] / grid.base_mva, near)
        if voltage is None:
            through_mw = grid.ptdf @ injection_mw
            injection_mw[grid.slack_bus] = -injection_mw.sum()
            unknown = np.where(grid.live, np.nan, 0j)
            return Flow(
                grid, False, unknown, injection_mw, np.array([through_mw, -through_mw]) + 0j
            )
        at_ends = voltage[grid.ends]
        current = (self._branch_admittance * at_ends).sum(axis=1)
        branch_mva, vm_pu = at_ends * current.conj() * grid.base_mva, np.abs(voltage)
        losses_mw = branch_mva.real.sum() + vm_pu**2 @ grid.shunt_pu.real * grid.base_mva
        injection_mw[grid.slack_bus] = losses_mw - injection_mw.sum()
        return Flow(grid, True, voltage, injection_mw, branch_mva)

    def _newton(self, injection_pu: Complexes, near: Flow | None) -> Complexes | None:
        voltage = np.zeros(len(self.grid.bus_numbers), complex)
        if len(self._live) == 1:
            voltage[self._live] = self._flat_start
            return voltage
        buses = self._slack, self._slack_weights, self._pv, self._pq
        if near and not (near.converged and near.grid is self.grid):
            near = None
        start = near.voltage_pu[self._live] if near else self._flat_start.copy()
        solver = self._solver
        if solver.compute_pf(
            self._admittance, start, injection_pu, *buses, _ITERATIONS, _TOLERANCE_PU
        ):
            voltage[self._live] = solver.get_V()
            return voltage
        solver.reset()
        return self._newton(injection_pu, None) if near else None
