"""A grid as arrays. Buses and branches are known by position; `bus_numbers` gives their names."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from marketsim.model.arrays import Bools, Complexes, Floats, Ints
from marketsim.model.units.unit import Unit


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    base_mva: float
    bus_numbers: Ints
    load_mva: Complexes  # the standard loads, which set each bus's share of demand
    shunt_pu: Complexes
    set_vm_pu: Floats  # NaN where the voltage is not controlled
    start_radians: Floats  # near the voltages' angles, which phase shifts take far from zero
    vm_band_pu: Floats  # the lowest and the highest, by bus
    reference_bus: int
    branch_names: tuple[str, ...]
    ends: Ints  # from and to, by branch
    admittance_pu: Complexes  # by end, by end and by branch: current = admittance @ voltage
    impedance_pu: Complexes  # in series, with the tap ratio folded into its reactance
    max_current_pu: Floats  # by end and branch
    rating_mva: Floats  # at nominal voltage
    in_service: Bools
    tables: dict[str, Any]  # the pandapower tables that it came from, as plain data

    @classmethod
    def single_bus(cls) -> "Grid":
        """A copper plate: no branches, limits or losses."""
        return cls(
            name="one bus",
            base_mva=100.0,
            bus_numbers=np.array([1]),
            load_mva=np.ones(1, complex),
            shunt_pu=np.zeros(1, complex),
            set_vm_pu=np.ones(1),
            start_radians=np.zeros(1),
            vm_band_pu=np.array([[0.9], [1.1]]),
            reference_bus=0,
            branch_names=(),
            ends=np.zeros((2, 0), int),
            admittance_pu=np.zeros((2, 2, 0), complex),
            impedance_pu=np.zeros(0, complex),
            max_current_pu=np.zeros((2, 0)),
            rating_mva=np.zeros(0),
            in_service=np.zeros(0, bool),
            tables={},
        )

    def with_branches(self, in_service: Bools) -> "Grid":
        return replace(self, in_service=in_service)

    def with_ratings(self, mva: Floats) -> "Grid":
        current_pu = np.where(
            mva == self.rating_mva, self.max_current_pu, self.max_current_pu * mva / self.rating_mva
        )
        return replace(self, rating_mva=mva, max_current_pu=current_pu)

    def with_loads(self, scale: Floats) -> "Grid":
        """With no load left, the shares mean nothing, and stay as they were."""
        return replace(self, load_mva=self.load_mva * scale) if self.load_mva.real @ scale else self

    def positions_of(self, units: Iterable[Unit]) -> Ints:
        """A unit with no bus stands at the reference bus."""
        numbers = self.bus_numbers.tolist()
        return np.array(
            [self.reference_bus if u.bus is None else numbers.index(u.bus) for u in units]
        )

    def branches_between(self, one: int, other: int) -> Ints:
        numbers = np.sort(self.bus_numbers[self.ends], axis=0)
        found = np.flatnonzero((numbers[0] == min(one, other)) & (numbers[1] == max(one, other)))
        if not len(found):
            beside = sorted(set(numbers[:, (numbers == one).any(axis=0)].ravel().tolist()) - {one})
            hint = f"; bus {one} is joined to {', '.join(map(str, beside))}" if beside else ""
            raise LookupError(f"no branch of {self.name} joins buses {one} and {other}{hint}")
        return found

    @cached_property
    def load_share(self) -> Complexes:
        """MW and Mvar at each bus, per MW of demand."""
        return self.load_mva / self.load_mva.real.sum()

    @cached_property
    def live_load_share(self) -> Complexes:
        return self.load_share * self.live

    @cached_property
    def live(self) -> Bools:
        """The buses of the island with the most load, among those that can hold a voltage."""

        def rank(island: list[int]) -> tuple[bool, float]:
            return bool(np.isfinite(self.set_vm_pu[island]).any()), self.load_mva[island].real.sum()

        islands = [sorted(island) for island in nx.connected_components(self._graph)]
        return np.isin(np.arange(len(self.bus_numbers)), max(islands, key=rank))

    @cached_property
    def carrying(self) -> Bools:
        """The branches that are in service and live."""
        return self.in_service & self.live[self.ends[0]]

    @cached_property
    def slack_bus(self) -> int:
        if self.live[self.reference_bus]:
            return self.reference_bus
        return int(np.flatnonzero(self.live & np.isfinite(self.set_vm_pu))[0])

    @cached_property
    def bus_admittance(self) -> Any:
        """Sparse, over all buses."""
        size = len(self.bus_numbers)
        rows, columns = np.broadcast_arrays(self.ends[:, None], self.ends[None])
        entries = (self.admittance_pu * self.carrying).ravel(), (rows.ravel(), columns.ravel())
        return (sparse.coo_matrix(entries, (size, size)) + sparse.diags(self.shunt_pu)).tocsc()

    @cached_property
    def ptdf(self) -> Floats:
        """By branch and bus: the DC flow per MW put in at the bus and taken out at the slack."""
        incidence = np.zeros((len(self.branch_names), len(self.bus_numbers)))
        branches = np.arange(len(incidence))
        incidence[branches, self.ends[0]], incidence[branches, self.ends[1]] = 1, -1
        flow_per_angle = incidence * (self.carrying / self.impedance_pu.imag)[:, None]
        free = self.live & (np.arange(len(self.live)) != self.slack_bus)
        susceptance = incidence[:, free].T @ flow_per_angle[:, free]
        ptdf = np.zeros(incidence.shape)
        ptdf[:, free] = np.linalg.solve(susceptance, flow_per_angle[:, free].T).T
        return np.where(np.abs(ptdf) < 1e-10, 0.0, ptdf)

    @cached_property
    def contingencies(self) -> Ints:
        """The branches whose loss leaves the grid whole."""
        bridges = {frozenset(pair) for pair in nx.bridges(self._graph)}
        whole = [frozenset(pair) not in bridges for pair in self.ends.T.tolist()]
        return np.flatnonzero(self.carrying & np.array(whole, dtype=bool))

    @cached_property
    def outage_factors(self) -> Floats:
        """By branch and lost branch: the share of the lost flow that the branch takes on.

        It is zero for an outage that would split the grid.
        """
        lost, factors = self.contingencies, np.zeros((len(self.ptdf), len(self.ptdf)))
        transfer = self.ptdf[:, self.ends[0, lost]] - self.ptdf[:, self.ends[1, lost]]
        factors[:, lost] = transfer / (1 - transfer[lost, np.arange(len(lost))])
        factors[lost, lost] = -1
        return factors

    @cached_property
    def dc_rating_mw(self) -> Floats:
        """What a branch may carry in a DC flow. An end held below 1 pu lowers it."""
        vm_pu = np.fmin(self.set_vm_pu[self.ends], 1)
        return (self.max_current_pu * vm_pu).min(axis=0) * self.base_mva

    def flows_after_outages_mw(self, injection_mw: Floats) -> Floats:
        """DC flows by branch and lost branch."""
        through_mw = self.ptdf @ injection_mw
        return through_mw[:, None] + self.outage_factors * through_mw

    @cached_property
    def _graph(self) -> Any:
        graph = nx.MultiGraph(self.ends.T[self.in_service].tolist())
        graph.add_nodes_from(range(len(self.bus_numbers)))
        return graph
