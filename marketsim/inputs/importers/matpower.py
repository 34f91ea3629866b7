"""Reading MATPOWER case files. docs/reference/grid-files.md says what becomes of each column."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from marketsim.inputs.importers.grid_file import Branch, Generator, GridFile, listed
from marketsim.inputs.importers.matpower_text import CaseText, Row
from marketsim.model.errors import InputError
from marketsim.network.flow import Flow

Matrices = dict[str, list[Row]]
_PQ, _PV, _SLACK, _ISOLATED = 1, 2, 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_LABELS = ("version", "bus_name", "gentype", "genfuel", "areas")
# Cases write 9999 for a reactive limit that does not exist.
_NO_LIMIT_MVAR = 9999
# A solved case adds results to the standard columns.
_SOLVED_COLUMNS = {"bus": 17, "gen": 25, "branch": 21}


def read_matpower(text: str, path: Path) -> GridFile:
    """Parse the text of a MATPOWER case. `path` names the file in error messages."""
    case = CaseText(text, path)
    matrices = case.matrices
    for name in ("baseMVA", "bus", "gen", "branch"):
        if not matrices.get(name):
            raise InputError(
                f"{path}: there is no mpc.{name}; a grid is a MATPOWER case or pandapower's JSON"
            )
    if not 0 < (base := matrices["baseMVA"][0]).numbers[0] < math.inf:
        raise InputError(f"{path}, line {base.line}: baseMVA must be above 0")
    grid = GridFile(path, base.numbers[0], partial(_check, path, matrices))
    kinds = _add_buses(grid, matrices["bus"])
    for name, columns in (("branch", ("F_BUS", "T_BUS")), ("gen", ("GEN_BUS",))):
        for row in matrices[name]:
            for bus in (bus for bus in map(row.at, columns) if bus not in kinds):
                raise InputError(f"{path}, line {row.line}: there is no bus {bus:g}")
    for row in matrices["branch"]:
        if row.at("BR_STATUS") and {row.at("F_BUS"), row.at("T_BUS")} <= grid.buses.keys():
            grid.add_branch(_branch(row, path))
    _add_generators(grid, matrices, kinds)
    _add_slack(grid, matrices["bus"])
    _note_omissions(grid, case)
    grid.drop_islands()
    return grid


def _add_buses(grid: GridFile, rows: list[Row]) -> dict[float, float]:
    """Add the buses with their loads and shunts, and return each bus's type by its number."""
    kinds: dict[float, float] = {}
    for row in rows:
        where, number, kind = f"{grid.path}, line {row.line}", row.at("BUS_I"), row.at("BUS_TYPE")
        if not number.is_integer() or kind not in (_PQ, _PV, _SLACK, _ISOLATED):
            raise InputError(f"{where}: a bus needs a whole number, and a type from 1 to 4")
        if (bus := int(number)) in kinds:
            raise InputError(f"{where}: bus {bus} is there twice")
        kinds[bus] = kind
        if kind != _ISOLATED:
            # Per-unit values do not depend on the base voltage, so use 1 kV where it is missing.
            kv = row.at("BASE_KV") if row.at("BASE_KV") > 0 else 1.0
            band = {"min_vm_pu": max(row.at("VMIN"), 0.0), "max_vm_pu": min(row.at("VMAX"), 10.0)}
            grid.buses[bus] = {"vn_kv": kv, **band}
            grid.add_power("load", bus, complex(row.at("PD"), row.at("QD")))
            grid.add_power("shunt", bus, complex(row.at("GS"), -row.at("BS")))
    return kinds


def _branch(row: Row, path: Path) -> Branch:
    ends = int(row.at("F_BUS")), int(row.at("T_BUS"))
    if not (impedance := complex(row.at("BR_R"), row.at("BR_X"))):
        raise InputError(f"{path}, line {row.line}: this branch has no reactance or resistance")
    if ends[0] == ends[1]:
        raise InputError(f"{path}, line {row.line}: this branch joins bus {ends[0]} to itself")
    shunts = (0.5j * row.at("BR_B"),) * 2
    return Branch(ends, impedance, shunts, row.at("RATE_A"), row.at("TAP") or 1.0, row.at("SHIFT"))


def _add_generators(grid: GridFile, matrices: Matrices, kinds: dict[float, float]) -> None:
    costs = matrices.get("gencost", [])
    for k, row in enumerate(matrices["gen"]):
        bus = int(row.at("GEN_BUS"))
        if row.at("GEN_STATUS") <= 0 or kinds[bus] == _ISOLATED:
            continue
        generator = Generator(f"gen {k + 1}", f"G{k + 1}", bus, row.at("PMIN"), row.at("PMAX"))
        if k < len(costs):
            generator = _with_costs(generator, costs[k], grid.path)
        # A dispatchable load keeps the power factor that its one non-zero reactive limit gives.
        load_mvar = -(row.at("QMIN") or row.at("QMAX"))
        grid.add_generator(generator, load_mvar if abs(load_mvar) < _NO_LIMIT_MVAR else 0.0)
        if kinds[bus] == _PQ:
            grid.add_power(
                "sgen", bus, complex(row.at("PG"), row.at("QG") * (not generator.is_load))
            )
        else:
            grid.add("gen", bus, p_mw=row.at("PG"), vm_pu=row.at("VG"))


def _with_costs(generator: Generator, row: Row, path: Path) -> Generator:
    model, start, stop, count, *values = row.numbers
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{path}, line {row.line}: a cost's model is 1 or 2, not {model:g}")
    if not 0 <= (needed := count * (2 if model == _PIECEWISE else 1)) <= len(values):
        raise InputError(
            f"{path}, line {row.line}: NCOST calls for {needed:g} numbers, and {len(values)} follow"
        )
    generator, values = generator._replace(start_cost=start, stop_cost=stop), values[: int(needed)]
    if model == _PIECEWISE:
        return generator._replace(points=tuple(zip(values[::2], values[1::2], strict=False)))
    return generator._replace(polynomial=tuple(reversed(values)))


def _add_slack(grid: GridFile, buses: list[Row]) -> None:
    """Choose the slack bus as MATPOWER does: a reference bus with a generator, or a PV bus."""
    controlled = {row["bus"] for row in grid.elements["gen"]}
    marked = [row for row in buses if row.at("BUS_TYPE") == _SLACK]
    candidates = [row for row in (*marked, *buses) if row.at("BUS_I") in controlled] or marked
    for row in candidates[:1] if marked else ():
        grid.add("ext_grid", slack := int(row.at("BUS_I")), vm_pu=row.at("VM") or 1.0)
        if others := [int(other.at("BUS_I")) for other in marked if other is not row]:
            grid.omissions.append(
                f"bus {slack} is the only slack bus, so these reference buses are not slack buses: "
                f"{listed(others)}"
            )


def _note_omissions(grid: GridFile, case: CaseText) -> None:
    matrices = case.matrices
    gens = [row for row in matrices["gen"] if row.at("GEN_STATUS") > 0]
    branches = [row for row in matrices["branch"] if row.at("BR_STATUS")]

    def used(rows: list[Row], columns: str, matters: Callable[[float, Row], object]) -> list[str]:
        return [name for name in columns.split() if any(matters(r.at(name), r) for r in rows)]

    def is_set(value: float, _: Row) -> bool:
        return 0 < abs(value) < math.inf

    unmodelled = {
        "reactive limits": used(gens, "QMAX QMIN", lambda mvar, _: abs(mvar) < _NO_LIMIT_MVAR),
        "capability curves": used(gens, "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_Q", is_set),
        "participation factors": used(gens, "APF", is_set),
        "short-term ratings": used(
            branches, "RATE_B RATE_C", lambda mva, row: mva not in (0, row.at("RATE_A"))
        ),
        "angle limits": used(branches, "ANGMIN ANGMAX", lambda angle, _: 0 < abs(angle) < 360),
        "extra columns": [
            f"mpc.{name} after column {most}"
            for name, most in _SOLVED_COLUMNS.items()
            if len(matrices[name][0].numbers) > most
        ],
    }
    if len(matrices["branch"][0].numbers) == 14:  # a solved case has at least 17
        unmodelled["extra columns"].append("mpc.branch after column 13")
    if parts := [f"{what} ({', '.join(names)})" for what, names in unmodelled.items() if names]:
        grid.omissions.append(f"these are not modelled: {'; '.join(parts)}")
    if fields := [f"mpc.{name}" for name in case.other_fields if name not in _LABELS]:
        grid.omissions.append(f"these fields are left out: {', '.join(fields)}")
    if case.skipped_lines:
        lines = listed(dict.fromkeys(case.skipped_lines))
        grid.omissions.append(f"these lines are not data, and are not run: {lines}")
    if ramps := used(gens, "RAMP_AGC RAMP_10 RAMP_30", is_set):
        grid.fleet_omissions.append(
            f"ramp rates for reserve are left out ({', '.join(ramps)}); give the units "
            "ramp_up_mw_per_h and ramp_down_mw_per_h"
        )
    if any(any(row.numbers[4:]) for row in matrices.get("gencost", [])[len(matrices["gen"]) :]):
        grid.fleet_omissions.append("reactive power costs in mpc.gencost are left out")


def _check(path: Path, matrices: Matrices, flow: Flow, _: float) -> None:
    """Check that a flow's voltages give the same currents under MATPOWER's own branch model."""
    grid = flow.grid
    voltage = dict(zip(grid.bus_numbers.tolist(), flow.voltage_pu, strict=True))
    current = {
        row.at("BUS_I"): voltage[bus] * complex(row.at("GS"), row.at("BS")) / grid.base_mva
        for row in matrices["bus"]
        if (bus := row.at("BUS_I")) in voltage
    }
    for row in matrices["branch"]:
        one, other = row.at("F_BUS"), row.at("T_BUS")
        if row.at("BR_STATUS") and one in voltage and other in voltage:
            turns = cmath.rect(row.at("TAP") or 1.0, math.radians(row.at("SHIFT")))
            inner, charging = voltage[one] / turns, 0.5j * row.at("BR_B")
            series = (inner - voltage[other]) / complex(row.at("BR_R"), row.at("BR_X"))
            current[one] += (series + charging * inner) / turns.conjugate()
            current[other] += charging * voltage[other] - series
    error_pu = np.abs(grid.bus_admittance @ flow.voltage_pu - list(current.values()))
    if not error_pu.max() < 1e-5:
        bus = grid.bus_numbers[error_pu.argmax()]
        raise InputError(f"{path}: marketsim's AC flow differs from MATPOWER's model at bus {bus}")
