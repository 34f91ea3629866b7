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
    """The result of a power flow.

    Attributes:
        grid: The grid that was solved.
        converged: Whether this is an AC solution. If not, it is a lossless DC power flow.
        voltage_pu: Complex voltage by bus. In a DC power flow it is NaN at energised buses.
        injection_mw: Net injection by bus. The slack bus's includes the balance of the losses.
        branch_mva: Complex power into the branch, by end (from, to) and branch.
    """

    grid: Grid
    converged: bool
    voltage_pu: Complexes
    injection_mw: Floats
    branch_mva: Complexes

    @cached_property
    def vm_pu(self) -> Floats:
        """The voltage magnitude at each bus."""
        return np.abs(self.voltage_pu)

    @cached_property
    def losses_mw(self) -> float:
        """The total real power losses, in branches and shunts."""
        return float(self.injection_mw.sum())

    @property
    def shunt_mw(self) -> Floats:
        """The real power lost in each bus's shunt, which belongs to no branch."""
        return np.fmax(self.vm_pu, 0) ** 2 * self.grid.shunt_pu.real * self.grid.base_mva

    @cached_property
    def capacity_mva(self) -> Floats:
        """The apparent power limit by end and branch, at the solved voltages.

        Ratings limit current, so a low voltage lowers the limit.
        """
        grid = self.grid
        vm_pu = np.where(grid.carrying & self.converged, self.vm_pu[grid.ends], 1.0)
        return grid.max_current_pu * vm_pu * grid.base_mva

    @cached_property
    def loading_percent(self) -> Floats:
        """Each branch's current as a percentage of its rating, at the more loaded end."""
        return 100 * (np.abs(self.branch_mva) / self.capacity_mva).max(axis=0)

    @cached_property
    def loss_factors(self) -> Floats:
        """Approximate marginal loss factors: MW lost per MW sent from each bus to the slack bus."""
        grid = self.grid
        flow_pu = (self.branch_mva[0].real - self.branch_mva[1].real) / 2 / grid.base_mva
        return (2 * self.converged * grid.impedance_pu.real * flow_pu) @ grid.ptdf


class PowerFlow:
    """A power flow solver for one grid. PV buses hold their voltage, with no reactive limits."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        live = np.flatnonzero(grid.live)
        is_slack, is_controlled = live == grid.slack_bus, np.isfinite(grid.set_vm_pu[live])
        self._live, self._slack_weights = live, is_slack * 1.0
        self._slack, self._pv, self._pq = (
            np.flatnonzero(kind).astype(np.int32)
            for kind in (is_slack, is_controlled & ~is_slack, ~is_controlled)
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
        """Solve the power flow. If Newton-Raphson fails to converge, return a DC power flow.

        Args:
            injection_mva: Net complex injection by bus. The slack bus's is ignored, because the
                slack bus makes up the balance.
            near: An earlier solution to use as a warm start. The default is a flat start.
            dc: Whether to solve only the lossless DC power flow.
        """
        grid, injection_mw = self.grid, injection_mva.real * self.grid.live
        injection_mw[grid.slack_bus] = 0
        voltage = None if dc else self._newton(injection_mva[self._live] / grid.base_mva, near)
        if voltage is None:
            flow_mw = grid.ptdf @ injection_mw
            injection_mw[grid.slack_bus] = -injection_mw.sum()
            unknown = np.where(grid.live, np.nan, 0j)
            return Flow(grid, False, unknown, injection_mw, np.array([flow_mw, -flow_mw]) + 0j)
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
