"""Conversion between pandapower nets and grids.

pandapower is slow to import, so no other module of the package imports it.
"""

import json
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from marketsim.model.arrays import Floats
from marketsim.model.errors import InputError
from marketsim.network.flow import PowerFlow
from marketsim.network.grid import Grid

# The columns that affect a power flow. They are stored as plain data, because loading pandapower's
# own JSON format can run code.
_COLUMNS = {
    "bus": "name vn_kv min_vm_pu max_vm_pu",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km "
    "max_i_ka df parallel",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent "
    "shift_degree tap_side tap_neutral tap_step_percent tap_step_degree tap_pos "
    "tap_changer_type df parallel",
    "shunt": "bus p_mw q_mvar vn_kv step",
    "load": "bus p_mw q_mvar",
    "gen": "bus p_mw vm_pu",
    "ext_grid": "bus vm_pu",
}
_DEFAULTS = {
    "g_us_per_km": 0.0,
    "df": 1.0,
    "parallel": 1,
    "step": 1,
    "shift_degree": 0.0,
    "q_mvar": 0.0,
}
# Columns of MATPOWER's tables, which pandapower builds for its own power flow.
_SHUNT_G, _SHUNT_B = 4, 5
_FROM, _TO, _R, _X, _TAP, _SHIFT = 0, 1, 2, 3, 8, 9


def grid_of(net: Any, name: str) -> Grid:
    """Convert a pandapower net to a grid, and check that their AC power flows agree.

    The net's buses must be indexed from 0 without gaps, and named by their numbers.
    """
    scale = _solve_with_scaled_load(net)
    solved = net._ppc["internal"]
    branch, bus = solved["branch"].real, solved["bus"].real
    ends = branch[:, [_FROM, _TO]].T.astype(int)
    branches = np.arange(len(branch))
    by_end = [solved[key].tocsr() for key in ("Yf", "Yt")]
    load_mva = np.zeros(len(bus), complex)
    np.add.at(load_mva, net.load.bus.to_numpy(), (net.load.p_mw + 1j * net.load.q_mvar).to_numpy())
    set_vm_pu = np.full(len(bus), np.nan)
    for table in (net.gen, net.ext_grid):
        set_vm_pu[table.bus.to_numpy(int)] = table.vm_pu
    numbers = net.bus.name.to_numpy(dtype=int)
    grid = Grid(
        name=name,
        base_mva=float(net.sn_mva),
        bus_numbers=numbers,
        load_mva=load_mva,
        shunt_pu=(bus[:, _SHUNT_G] + 1j * bus[:, _SHUNT_B]) / net.sn_mva,
        set_vm_pu=set_vm_pu,
        start_radians=np.radians(net.res_bus.va_degree.to_numpy()) * branch[:, _SHIFT].any(),
        vm_band_pu=net.bus[["min_vm_pu", "max_vm_pu"]].to_numpy().T,
        reference_bus=int(net.ext_grid.bus.iloc[0]),
        branch_names=_branch_names(numbers[ends].T.tolist()),
        ends=ends,
        admittance_pu=np.array(
            [[np.asarray(y[branches, end]).ravel() for end in ends] for y in by_end]
        ),
        impedance_pu=branch[:, _R] + 1j * branch[:, _X] * branch[:, _TAP],
        max_current_pu=_max_current_ka(net) * net.bus.vn_kv.to_numpy()[ends] * 3**0.5 / net.sn_mva,
        rating_mva=ratings_mva(net),
        in_service=np.ones(len(branch), bool),
        tables=_tables_of(net),
    )
    generation_mw = np.bincount(net.gen.bus.astype(int), net.gen.p_mw, len(bus))
    flow = PowerFlow(grid).solve(scale * (generation_mw.astype(complex) - load_mva))
    if not np.allclose(flow.vm_pu, net.res_bus.vm_pu, atol=1e-6):
        raise InputError(f"grid {name}: it has elements that marketsim's AC flow does not model")
    return grid


def net_of(tables: dict[str, Any]) -> Any:
    """Build the pandapower net that a grid's `tables` describe."""
    net = pp.create_empty_network(f_hz=tables["f_hz"], sn_mva=tables["sn_mva"])
    for table, create in (
        ("bus", partial(pp.create_buses, nr_buses=len(tables["bus"]))),
        ("line", pp.create_lines_from_parameters),
        ("trafo", pp.create_transformers_from_parameters),
        ("shunt", pp.create_shunts),
        ("load", pp.create_loads),
        ("gen", pp.create_gens),
    ):
        rows = pd.DataFrame(tables[table], columns=_COLUMNS[table].split()).dropna(
            axis=1, how="all"
        )
        rows = rows.fillna({key: value for key, value in _DEFAULTS.items() if key in rows})
        if table == "shunt" and len(rows):
            rows["vn_kv"] = rows.reindex(columns=["vn_kv"]).vn_kv.fillna(
                rows.bus.map(net.bus.vn_kv)
            )
        if len(rows):
            create(
                net,
                **{
                    f"{key}es" if key.endswith("bus") else key: rows[key].to_numpy() for key in rows
                },
            )
    pp.create_ext_grid(net, tables["ext_grid"][0]["bus"], tables["ext_grid"][0]["vm_pu"])
    return net


def _solve_with_scaled_load(net: Any) -> float:
    """Run a power flow, scaling load and generation down until it converges. Return the scale.

    The dispatch stored in a file may have no AC solution at full load.
    """
    for scale in (1.0, 0.5, 0.1):
        net.load["scaling"] = net.gen["scaling"] = scale
        with suppress(pp.LoadflowNotConverged):
            pp.runpp(net, numba=False)
            return scale
    raise InputError("its AC flow has no solution, even at a tenth of its load")


def ratings_mva(net: Any) -> Floats:
    """Return the ratings at nominal voltage, of the lines and then the transformers."""
    return np.concatenate([net.line.max_i_ka * _line_mva_per_ka(net), net.trafo.sn_mva])


def set_ratings(net: Any, mva: Floats) -> None:
    """Set the ratings of a net's lines and then its transformers, keeping their impedances."""
    line_mva, trafo_mva = np.split(mva, [len(net.line)])
    net.line["max_i_ka"] = line_mva / _line_mva_per_ka(net)
    # A transformer's impedance is given on its own rating, so it is rescaled to stay the same.
    scale = trafo_mva / net.trafo.sn_mva
    for column in ("sn_mva", "vk_percent", "vkr_percent"):
        net.trafo[column] *= scale
    net.trafo["i0_percent"] /= scale


def _line_mva_per_ka(net: Any) -> Floats:
    return net.bus.vn_kv[net.line.from_bus].to_numpy() * 3**0.5


def _tables_of(net: Any) -> dict[str, Any]:
    tables: dict[str, Any] = {"f_hz": float(net.f_hz), "sn_mva": float(net.sn_mva)}
    for table, columns in _COLUMNS.items():
        rows = net[table].reindex(columns=columns.split())
        tables[table] = json.loads(rows.to_json(orient="records", double_precision=15))
    return tables


def _max_current_ka(net: Any) -> Floats:
    line_ka = (net.line.max_i_ka * net.line.df * net.line.parallel).to_numpy()
    trafo_mva = (net.trafo.sn_mva * net.trafo.df * net.trafo.parallel).to_numpy()
    trafo_ka = trafo_mva / net.trafo[["vn_hv_kv", "vn_lv_kv"]].to_numpy().T / 3**0.5
    return np.hstack([[line_ka, line_ka], trafo_ka])


def _branch_names(pairs: list[list[int]]) -> tuple[str, ...]:
    """Names such as "1 to 2". Spreadsheets would turn "1-2" into a date."""
    seen: Counter[str] = Counter()
    names = []
    for from_bus, to_bus in pairs:
        name = f"{from_bus} to {to_bus}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return tuple(names)
