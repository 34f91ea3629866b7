"""Reading pandapower's JSON files.

pandapower's own reader is avoided, because it instantiates any class that a file names.
"""

import json
from pathlib import Path
from typing import Any

from marketsim.inputs.importers.grid_file import (
    BUS_KEYS,
    UNLIMITED_MVA,
    GridFile,
    Record,
    cost_points,
)
from marketsim.model.errors import InputError

_NOT_MODELLED = ("trafo3w", "ward", "xward", "tcsc", "svc", "ssc", "vsc")
_LEFT_OUT = ("dcline", "storage", "motor", "asymmetric_load", "asymmetric_sgen")
_SWITCH_PU = 1e-4


def read_pandapower(text: str, path: Path) -> GridFile:
    """Parse text written by `pandapower.to_json`. `path` names the file in error messages."""
    try:
        net = json.loads(text)
        net = net.get("_object", net)
        return _grid(json.loads(net) if isinstance(net, str) else net, path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a net as pandapower.to_json writes it ({error!r})"
        ) from None


def _rows(net: Record, name: str) -> dict[int, Record]:
    """Return a table's in-service rows by index, omitting empty cells."""
    if name not in net:
        return {}
    table = net[name]["_object"]
    table = json.loads(table) if isinstance(table, str) else table
    cells = (zip(table["columns"], row, strict=True) for row in table["data"])
    rows = zip(
        table["index"], ({key: v for key, v in row if v is not None} for row in cells), strict=True
    )
    return {index: row for index, row in rows if row.get("in_service", True)}


def _scalar(value: Any) -> float:
    return float(value["_object"] if isinstance(value, dict) else value)


def _grid(net: Record, path: Path) -> GridFile:
    grid, buses = GridFile(path, _scalar(net["sn_mva"]), _scalar(net["f_hz"])), _rows(net, "bus")
    names = {index: str(row.get("name")).removesuffix(".0") for index, row in buses.items()}
    is_numbered = all(map(str.isdigit, names.values())) and len(
        set(map(int, names.values()))
    ) == len(names)
    number = {index: int(names[index]) if is_numbered else index for index in buses}
    for index, row in buses.items():
        band = {"min_vm_pu": row.get("min_vm_pu") or 0.9, "max_vm_pu": row.get("max_vm_pu") or 1.1}
        grid.buses[number[index]] = {"vn_kv": row["vn_kv"], **band}
    for name in (name for name in _NOT_MODELLED if _rows(net, name)):
        raise InputError(
            f"{path}: the grid has a {name} in service, which marketsim does not model"
        )
    if left_out := [name for name in _LEFT_OUT if _rows(net, name)]:
        grid.warn(f"these elements are left out: {', '.join(left_out)}")

    def on_buses(name: str, *keys: str) -> dict[int, Record]:
        rows = _rows(net, name).items()
        return {
            k: row | {key: number[row[key]] for key in keys}
            for k, row in rows
            if all(row[key] in number for key in keys)
        }

    switches = on_buses("switch", "bus").values()
    is_open = {(switch["et"], switch["element"]) for switch in switches if not switch["closed"]}
    for kind, keys in BUS_KEYS.items():
        mark = {"line": "l", "trafo": "t"}.get(kind)
        grid.elements[kind] = [
            _normalised(kind, row, path)
            for k, row in on_buses(kind, *keys).items()
            if (mark, k) not in is_open
        ]
    grid.elements["ext_grid"] += [row for row in grid.elements["gen"] if row.get("slack")]
    for switch in switches:
        if switch["et"] == "b" and switch["closed"] and switch["element"] in number:
            grid.add_branch((switch["bus"], number[switch["element"]]), (0, _SWITCH_PU, 0), 0)
    for row in on_buses("impedance", "from_bus", "to_bus").values():
        if (
            (row["rft_pu"], row["xft_pu"]) != (row["rtf_pu"], row["xtf_pu"])
            or row.get("bf_pu") != row.get("bt_pu")
            or row.get("gf_pu")
        ):
            raise InputError(
                f"{path}: the grid has an asymmetric impedance, which marketsim does not model"
            )
        scale = grid.base_mva / row["sn_mva"]
        pu = row["rft_pu"] * scale, row["xft_pu"] * scale, 2 * row.get("bf_pu", 0) / scale
        grid.add_branch((row["from_bus"], row["to_bus"]), pu, row["sn_mva"])
    costs = {
        (row["et"], row["element"]): row
        for name in ("poly_cost", "pwl_cost")
        for row in _rows(net, name).values()
    }
    for kind in ("ext_grid", "gen", "sgen"):
        for index, row in on_buses(kind, "bus").items():
            high_mw = float(row.get("max_p_mw") or row.get("p_mw") or 0)
            unit = {
                "name": f"G{len(grid.units) + 1}",
                "bus": row["bus"],
                "p_min_mw": max(row.get("min_p_mw", 0.0), 0.0),
                "p_max_mw": high_mw,
            }
            grid.units += [unit | _costs(costs.get((kind, index)), unit)] * (high_mw > 0)
    return grid


def _normalised(kind: str, row: Record, path: Path) -> Record:
    """Normalise an element's row, rejecting features that marketsim does not model."""
    if row.get("tap_dependency_table") or row.get("step_dependency_table") or row.get("tap2_pos"):
        raise InputError(
            f"{path}: a {kind} has a table of steps, or a second tap changer, "
            "which marketsim does not model"
        )
    if kind == "load":
        return row | {
            key: row.get(key, 0.0) * row.get("scaling", 1.0) for key in ("p_mw", "q_mvar")
        }
    if kind == "line":
        return row | {"max_i_ka": row.get("max_i_ka") or UNLIMITED_MVA}
    if kind == "trafo" and "tap_phase_shifter" in row:  # as pandapower 2 wrote it
        return row | {"tap_changer_type": "Ideal" if row["tap_phase_shifter"] else "Ratio"}
    return row


def _costs(row: Record | None, unit: Record) -> Record:
    if row is None:
        return {}
    if "points" not in row:
        keys = {
            "cost_quadratic": "cp2_eur_per_mw2",
            "cost_linear": "cp1_eur_per_mw",
            "cost_fixed": "cp0_eur",
        }
        return {key: row.get(theirs, 0.0) for key, theirs in keys.items()}
    first_mw, _, first_price = row["points"][0]
    points = [[first_mw, first_mw * first_price]]
    for from_mw, to_mw, price in row["points"]:
        points.append([to_mw, points[-1][1] + (to_mw - from_mw) * price])
    return {"cost_points": cost_points(points, unit["p_min_mw"], unit["p_max_mw"])}
