"""The contents of a grid file in any format, held as pandapower's tables in plain data."""

import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import networkx as nx

from marketsim.model.errors import InputError, InputWarning

Record = dict[str, Any]
MAX_BUSES = 3000
UNLIMITED_MVA = 1e6
BUS_KEYS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    **dict.fromkeys(("shunt", "load", "gen", "ext_grid"), ("bus",)),
}


@dataclass
class GridFile:
    """The in-service buses, elements and generators of a grid file.

    Elements refer to buses by number.
    """

    path: Path
    base_mva: float
    f_hz: float = 50.0
    buses: dict[int, Record] = field(default_factory=dict)
    elements: dict[str, list[Record]] = field(
        default_factory=lambda: {kind: [] for kind in BUS_KEYS}
    )
    units: list[Record] = field(default_factory=list)  # generators, as a scenario's unit keys

    def add_branch(
        self,
        ends: tuple[int, int],
        pu: tuple[float, float, float],
        mva: float,
        tap: float = 1.0,
        shift_degree: float = 0.0,
    ) -> None:
        """Add a branch in MATPOWER's model, as a line or a transformer.

        `pu` is the per-unit resistance, reactance and charging susceptance. The tap is at the first
        end. A rating of zero means no limit.
        """
        (r, x, b), mva, base_mva = pu, mva or UNLIMITED_MVA, self.base_mva
        from_kv, to_kv = (self.buses[bus]["vn_kv"] for bus in ends)
        if (tap, shift_degree, from_kv) == (1, 0, to_kv):
            ohm = from_kv**2 / base_mva
            line = {"r_ohm_per_km": r * ohm, "x_ohm_per_km": x * ohm, "length_km": 1.0}
            line |= {
                "c_nf_per_km": 1e9 * b / ohm / (2 * math.pi * self.f_hz),
                "max_i_ka": mva / from_kv / 3**0.5,
            }
            self.elements["line"].append({"from_bus": ends[0], "to_bus": ends[1], **line})
            return
        percent = 100 * mva / base_mva
        trafo = {
            "hv_bus": ends[0],
            "lv_bus": ends[1],
            "sn_mva": mva,
            "vn_hv_kv": from_kv * tap,
            "vn_lv_kv": to_kv,
        }
        trafo |= {
            "vk_percent": math.copysign(math.hypot(r, x), x) * percent,
            "vkr_percent": r * percent,
        }
        self.elements["trafo"].append(
            {**trafo, "pfe_kw": 0.0, "i0_percent": 0.0, "shift_degree": shift_degree}
        )
        # pandapower's transformers have no charging, so model it as a shunt at each end.
        for bus, ratio in zip(ends, (tap, 1.0), strict=True) if b else ():
            self.elements["shunt"].append(
                {"bus": bus, "p_mw": 0.0, "q_mvar": -b / 2 / ratio**2 * base_mva}
            )

    def warn(self, cause: str) -> None:
        """Issue a warning that names the file."""
        warnings.warn(f"{self.path}: {cause}", InputWarning, stacklevel=1)

    def live_buses(self) -> list[int]:
        """Return the buses that are connected to the slack bus."""
        if len(self.buses) > MAX_BUSES:
            raise InputError(
                f"{self.path}: the grid has {len(self.buses):,} buses; the limit is {MAX_BUSES:,}"
            )
        slacks = [row["bus"] for row in self.elements["ext_grid"] if row["bus"] in self.buses]
        if not slacks:
            raise InputError(f"{self.path}: the grid has no slack bus in service")
        graph = nx.Graph(
            [row[key] for key in BUS_KEYS[kind]]
            for kind in ("line", "trafo")
            for row in self.elements[kind]
        )
        graph.add_nodes_from(self.buses)
        live = nx.node_connected_component(graph.subgraph(self.buses), slacks[0])
        return [bus for bus in self.buses if bus in live]

    def tables(self) -> dict[str, Any]:
        """Return pandapower's tables for the buses that are connected to the slack bus.

        Elements refer to buses by index. There is one slack bus, and one voltage set point at each
        controlled bus.
        """
        position = {bus: k for k, bus in enumerate(self.live_buses())}
        if disconnected := [str(bus) for bus in self.buses if bus not in position]:
            self.warn(
                "these buses are not joined to the slack bus, and are left out: "
                f"{', '.join(disconnected[:20])}"
            )
        tables: dict[str, Any] = {"f_hz": self.f_hz, "sn_mva": self.base_mva}
        tables["bus"] = [{**self.buses[bus], "name": bus} for bus in position]
        for kind, keys in BUS_KEYS.items():
            rows = (row for row in self.elements[kind] if all(row[key] in position for key in keys))
            tables[kind] = [row | {key: position[row[key]] for key in keys} for row in rows]
        controlled: dict[int, Record] = {}
        for row in (*tables["ext_grid"], *tables["gen"]):
            own = controlled.setdefault(
                row["bus"], {"bus": row["bus"], "vm_pu": row["vm_pu"], "p_mw": 0.0}
            )
            own["p_mw"] += row.get("p_mw") or 0.0
        slack, *tables["gen"] = controlled.values()
        tables["ext_grid"] = [slack]
        if not sum(row["p_mw"] for row in tables["load"]) > 0:
            raise InputError(
                f"{self.path}: the grid has no load, so demand cannot be shared among its buses"
            )
        return tables


def cost_points(points: list[list[float]], low_mw: float, high_mw: float) -> list[list[float]]:
    """Extend a piecewise linear cost curve's end segments to cover the unit's output range."""
    if len(points) < 2:
        return points

    def extended(end: list[float], next_in: list[float], mw: float) -> list[float]:
        return [mw, end[1] + (mw - end[0]) * (next_in[1] - end[1]) / ((next_in[0] - end[0]) or 1)]

    first = extended(points[0], points[1], min(low_mw, points[0][0]))
    return [first, *points[1:-1], extended(points[-1], points[-2], max(high_mw, points[-1][0]))]
