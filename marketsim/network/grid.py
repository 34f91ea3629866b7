"""The transmission grid as arrays, with its topology and DC sensitivity factors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from marketsim.model.arrays import Bools, Complexes, Floats, Ints
from marketsim.model.units.unit import Unit


@dataclass(frozen=True, eq=False)
class Grid:
    """The buses and branches (lines and transformers) of a transmission grid.

    Arrays index buses and branches by position. `bus_numbers` gives the numbers that users see.

    Attributes:
        name: Name of the grid.
        base_mva: Base power of the per-unit system.
        bus_numbers: The number of each bus.
        joined_buses: For each bus that closed switches merge into another, the other's number.
        load_mva: Base-case load by bus, which sets each bus's share of demand.
        fixed_mvar: Reactive power injected at each bus, whatever the demand and the dispatch.
        shunt_pu: Shunt admittance by bus.
        set_vm_pu: Voltage set point by bus, or NaN where the voltage is not controlled.
        starts_flat: Whether Newton-Raphson tries a flat start before an estimate of the voltages.
        vm_band_pu: Lower and upper voltage limits, shape (2, buses).
        reference_bus: Position of the reference bus.
        branch_names: The name of each branch.
        ends: Positions of the from and to buses, shape (2, branches).
        terminals: Numbers of the from and to buses before any merging, shape (2, branches).
        admittance_pu: Each branch's admittance matrix, which maps its two end voltages to its two
            end currents, shape (2, 2, branches).
        impedance_pu: Series impedance by branch, with the reactance multiplied by the tap ratio.
        shift_radians: Phase shift by branch. A positive shift delays the to end.
        max_current_pu: Current limit at the from and to ends, shape (2, branches).
        rating_mva: The limit at nominal voltage, by branch, with all its circuits and derating.
        in_service: Whether each branch is in service.
        tables: The pandapower tables from which the grid was built, as plain data.
    """

    name: str
    base_mva: float
    bus_numbers: Ints
    joined_buses: dict[int, int]
    load_mva: Complexes
    fixed_mvar: Floats
    shunt_pu: Complexes
    set_vm_pu: Floats
    starts_flat: bool
    vm_band_pu: Floats
    reference_bus: int
    branch_names: tuple[str, ...]
    ends: Ints
    terminals: Ints
    admittance_pu: Complexes
    impedance_pu: Complexes
    shift_radians: Floats
    max_current_pu: Floats
    rating_mva: Floats
    in_service: Bools
    tables: dict[str, Any]

    @classmethod
    def single_bus(cls) -> "Grid":
        """Return a copper plate: one bus, with no branches, limits or losses."""
        return cls(
            name="one bus",
            base_mva=100.0,
            bus_numbers=np.array([1]),
            joined_buses={},
            load_mva=np.ones(1, complex),
            fixed_mvar=np.zeros(1),
            shunt_pu=np.zeros(1, complex),
            set_vm_pu=np.ones(1),
            starts_flat=True,
            vm_band_pu=np.array([[0.9], [1.1]]),
            reference_bus=0,
            branch_names=(),
            ends=np.zeros((2, 0), int),
            terminals=np.zeros((2, 0), int),
            admittance_pu=np.zeros((2, 2, 0), complex),
            impedance_pu=np.zeros(0, complex),
            shift_radians=np.zeros(0),
            max_current_pu=np.zeros((2, 0)),
            rating_mva=np.zeros(0),
            in_service=np.zeros(0, bool),
            tables={},
        )

    def with_branches(self, in_service: Bools) -> "Grid":
        """Return the grid with only the flagged branches in service."""
        return replace(self, in_service=in_service)

    def with_ratings(self, mva: Floats) -> "Grid":
        """Return the grid with new branch ratings, and current limits scaled to match."""
        current_pu = np.where(
            mva == self.rating_mva, self.max_current_pu, self.max_current_pu * mva / self.rating_mva
        )
        return replace(self, rating_mva=mva, max_current_pu=current_pu)

    def with_loads(self, scale: Floats) -> "Grid":
        """Return the grid with each bus's load scaled.

        If no load would be left, the shares of demand would be undefined, so the grid is unchanged.
        """
        return replace(self, load_mva=self.load_mva * scale) if self.load_mva.real @ scale else self

    def merged_number(self, bus: int) -> int:
        """Return the number that a bus has once closed switches have merged buses."""
        return self.joined_buses.get(bus, bus)

    def positions_of(self, units: Iterable[Unit]) -> Ints:
        """Return the position of each unit's bus. A unit with no bus is at the reference bus."""
        numbers = self.bus_numbers.tolist()
        return np.array(
            [self.reference_bus if u.bus is None else numbers.index(u.bus) for u in units]
        )

    def branches_between(self, one: int, other: int) -> Ints:
        """Return the positions of the branches that join two bus numbers, or raise LookupError."""
        numbers = np.sort(self.terminals, axis=0)
        found = np.flatnonzero((numbers[0] == min(one, other)) & (numbers[1] == max(one, other)))
        if not len(found):
            neighbours = sorted(
                set(numbers[:, (numbers == one).any(axis=0)].ravel().tolist()) - {one}
            )
            hint = (
                f"; bus {one} is joined to {', '.join(map(str, neighbours))}" if neighbours else ""
            )
            raise LookupError(f"no branch of {self.name} joins buses {one} and {other}{hint}")
        return found

    @cached_property
    def load_share(self) -> Complexes:
        """The complex load (MW and Mvar) at each bus, per MW of system demand."""
        return self.load_mva / self.load_mva.real.sum()

    @cached_property
    def live_load_share(self) -> Complexes:
        """`load_share`, with zero at de-energised buses."""
        return self.load_share * self.live

    @cached_property
    def live(self) -> Bools:
        """Whether each bus is energised.

        If the grid is split, only one island is energised: the island with the most load, among
        those that have a voltage-controlled bus.
        """

        def rank(island: list[int]) -> tuple[bool, float]:
            return bool(np.isfinite(self.set_vm_pu[island]).any()), self.load_mva[island].real.sum()

        islands = [sorted(island) for island in nx.connected_components(self._graph)]
        return np.isin(np.arange(len(self.bus_numbers)), max(islands, key=rank))

    @cached_property
    def carrying(self) -> Bools:
        """Whether each branch is in service and energised."""
        return self.in_service & self.live[self.ends[0]]

    @cached_property
    def slack_bus(self) -> int:
        """The reference bus if it is energised, or else the first energised PV bus."""
        if self.live[self.reference_bus]:
            return self.reference_bus
        return int(np.flatnonzero(self.live & np.isfinite(self.set_vm_pu))[0])

    @cached_property
    def bus_admittance(self) -> Any:
        """The sparse bus admittance matrix (Ybus), over all buses."""
        size = len(self.bus_numbers)
        rows, columns = np.broadcast_arrays(self.ends[:, None], self.ends[None])
        entries = (self.admittance_pu * self.carrying).ravel(), (rows.ravel(), columns.ravel())
        return (sparse.coo_matrix(entries, (size, size)) + sparse.diags(self.shunt_pu)).tocsc()

    @cached_property
    def ptdf(self) -> Floats:
        """Power transfer distribution factors, shape (branches, buses).

        Each is the DC flow on the branch per MW injected at the bus and withdrawn at the slack bus.
        """
        incidence = np.zeros((len(self.branch_names), len(self.bus_numbers)))
        branches = np.arange(len(incidence))
        incidence[branches, self.ends[0]], incidence[branches, self.ends[1]] = 1, -1
        flow_per_angle = incidence * self._dc_susceptance_pu[:, None]
        free = self.live & (np.arange(len(self.live)) != self.slack_bus)
        susceptance = incidence[:, free].T @ flow_per_angle[:, free]
        ptdf = np.zeros(incidence.shape)
        ptdf[:, free] = np.linalg.solve(susceptance, flow_per_angle[:, free].T).T
        return np.where(np.abs(ptdf) < 1e-10, 0.0, ptdf)

    def dc_flows_mw(self, injection_mw: Floats) -> Floats:
        """Return each branch's flow in a lossless DC power flow, given the injections by bus."""
        return self.ptdf @ injection_mw + self.circulating_mw

    @cached_property
    def circulating_mw(self) -> Floats:
        """The DC flow on each branch that phase shifters drive when nothing is injected."""
        from_radians, to_radians = self.no_load_radians[self.ends]
        across = from_radians - to_radians - self.shift_radians
        return across * self._dc_susceptance_pu * self.base_mva

    @cached_property
    def no_load_radians(self) -> Floats:
        """The voltage angle that phase shifters give each bus when nothing is injected."""
        no_load = np.zeros(len(self.bus_numbers))
        return self.dc_radians(no_load) if self.shift_radians.any() else no_load

    def dc_radians(self, injection_mw: Floats) -> Floats:
        """Return each bus's voltage angle in a DC power flow, given the injections by bus."""
        size, susceptance = len(self.bus_numbers), self._dc_susceptance_pu
        from_end, to_end = (sparse.identity(size, format="csr")[end] for end in self.ends)
        incidence = from_end - to_end
        matrix = (incidence.T @ sparse.diags(susceptance) @ incidence).tocsc()
        power_pu = injection_mw / self.base_mva + incidence.T @ (susceptance * self.shift_radians)
        free, radians = self.live & (np.arange(size) != self.slack_bus), np.zeros(size)
        if free.any():
            radians[free] = spsolve(matrix[free][:, free], power_pu[free])
        return radians

    @cached_property
    def contingencies(self) -> Ints:
        """The positions of the N-1 contingencies: branches whose loss does not split the grid."""
        bridges = {frozenset(pair) for pair in nx.bridges(self._graph)}
        is_meshed = [frozenset(pair) not in bridges for pair in self.ends.T.tolist()]
        return np.flatnonzero(self.carrying & np.array(is_meshed, dtype=bool))

    @cached_property
    def outage_factors(self) -> Floats:
        """Line outage distribution factors (LODFs), by monitored branch and outaged branch.

        Each is the share of the outaged branch's flow that moves to the monitored branch. It is
        zero for an outage that would split the grid.
        """
        lost, factors = self.contingencies, np.zeros((len(self.ptdf), len(self.ptdf)))
        transfer = self.ptdf[:, self.ends[0, lost]] - self.ptdf[:, self.ends[1, lost]]
        factors[:, lost] = transfer / (1 - transfer[lost, np.arange(len(lost))])
        factors[lost, lost] = -1
        return factors

    @cached_property
    def dc_rating_mw(self) -> Floats:
        """Each branch's limit in a DC power flow. A voltage set point below 1 pu lowers it."""
        vm_pu = np.fmin(self.set_vm_pu[self.ends], 1)
        return (self.max_current_pu * vm_pu).min(axis=0) * self.base_mva

    def flows_after_outages_mw(self, injection_mw: Floats) -> Floats:
        """Return post-contingency DC flows, by monitored branch and outaged branch."""
        flow_mw = self.dc_flows_mw(injection_mw)
        return flow_mw[:, None] + self.outage_factors * flow_mw

    @cached_property
    def _dc_susceptance_pu(self) -> Floats:
        """One over each branch's reactance, or over its resistance if it has no reactance."""
        impedance = self.impedance_pu
        return self.carrying / np.where(impedance.imag != 0, impedance.imag, impedance.real)

    @cached_property
    def _graph(self) -> Any:
        graph = nx.MultiGraph(self.ends.T[self.in_service].tolist())
        graph.add_nodes_from(range(len(self.bus_numbers)))
        return graph
