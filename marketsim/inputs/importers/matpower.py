"""Reading MATPOWER case files. Only literal numeric assignments are supported."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from marketsim.inputs.importers.grid_file import GridFile, Record, cost_points
from marketsim.model.errors import InputError

_MIN_COLUMNS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11, "gencost": 4}
_PQ, _SLACK, _ISOLATED = 1, 3, 4
_PIECEWISE = 1


class _Row(NamedTuple):
    line: int
    numbers: list[float]


def read_matpower(text: str, path: Path) -> GridFile:
    """Parse the text of a MATPOWER case. `path` names the file in error messages."""
    matrices = _matrices(text, path)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if not matrices.get(name):
            raise InputError(
                f"{path}: there is no mpc.{name}; a grid is a MATPOWER case or pandapower's JSON"
            )
    grid, kinds = GridFile(path, matrices["baseMVA"][0].numbers[0]), dict[int, float]()

    def bus_of(row: _Row, column: int) -> int:
        if row.numbers[column] not in kinds:
            raise InputError(f"{path}, line {row.line}: there is no bus {row.numbers[column]:g}")
        return int(row.numbers[column])

    for line, (
        number,
        kind,
        p_mw,
        q_mvar,
        g_mw,
        b_mvar,
        _,
        vm_pu,
        _,
        kv,
        _,
        high,
        low,
        *_,
    ) in matrices["bus"]:
        if (bus := int(number)) in kinds:
            raise InputError(f"{path}, line {line}: bus {bus} is there twice")
        kinds[bus] = kind
        if kind != _ISOLATED:
            # Per-unit values do not depend on the base voltage, so use 1 kV where it is missing.
            grid.buses[bus] = {"vn_kv": kv if kv > 0 else 1.0, "min_vm_pu": low, "max_vm_pu": high}
            grid.elements["load"] += [{"bus": bus, "p_mw": p_mw, "q_mvar": q_mvar}] * bool(
                p_mw or q_mvar
            )
            grid.elements["shunt"] += [{"bus": bus, "p_mw": g_mw, "q_mvar": -b_mvar}] * bool(
                g_mw or b_mvar
            )
            grid.elements["ext_grid"] += [{"bus": bus, "vm_pu": vm_pu or 1.0}] * (kind == _SLACK)
    for row in matrices["branch"]:
        ends = (bus_of(row, 0), bus_of(row, 1))
        (r, x, b, mva, _, _, tap, shift, status) = row.numbers[2:11]
        if status and set(ends) <= grid.buses.keys():
            if not x:
                raise InputError(f"{path}, line {row.line}: this branch has no reactance")
            grid.add_branch(ends, (r, x, b), mva if math.isfinite(mva) else 0, tap or 1.0, shift)
    costs = matrices.get("gencost", [])
    for k, row in enumerate(matrices["gen"]):
        bus, (p_mw, _, _, _, vm_pu, _, status, high_mw, low_mw) = bus_of(row, 0), row.numbers[1:10]
        if status > 0 and kinds[bus] != _ISOLATED:
            grid.elements["gen"] += [{"bus": bus, "p_mw": p_mw, "vm_pu": vm_pu}] * (
                kinds[bus] != _PQ
            )
            for slack in (slack for slack in grid.elements["ext_grid"] if slack["bus"] == bus):
                slack["vm_pu"] = vm_pu
            unit = {
                "name": f"G{k + 1}",
                "bus": bus,
                "p_min_mw": max(low_mw, 0.0),
                "p_max_mw": high_mw,
            }
            grid.units += [unit | (_costs(costs[k], unit) if k < len(costs) else {})] * (
                high_mw > 0
            )
    return grid


def _costs(row: _Row, unit: Record) -> Record:
    """Return a gencost row as unit keys, or no keys for a polynomial above the second degree."""
    model, start, stop, count, *values = row.numbers
    start_stop = {"start_cost": start, "stop_cost": stop}
    if model == _PIECEWISE:
        points = [values[2 * k : 2 * k + 2] for k in range(min(int(count), len(values) // 2))]
        return start_stop | {"cost_points": cost_points(points, unit["p_min_mw"], unit["p_max_mw"])}
    *higher, a, b, c = [0.0, 0.0, 0.0, *values[: int(count)]]
    return (
        {} if any(higher) else start_stop | {"cost_quadratic": a, "cost_linear": b, "cost_fixed": c}
    )


def _matrices(text: str, path: Path) -> dict[str, list[_Row]]:
    def blank(found: re.Match[str]) -> str:
        return "\n" * found[0].count("\n")

    text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}", blank, text)
    text = re.sub(r"'[^'\n]*'|[%#].*", "", text)
    matrices = {}
    for found in re.finditer(
        rf"\b\w+\.({'|'.join(_MIN_COLUMNS)})\b[ \t]*(=\s*(\[[^]]*]|[^;\n]*)|\([^=\n]*=)", text
    ):
        name, line = found[1], text.count("\n", 0, found.start()) + 1
        rest_of_line = text[found.end() :].partition("\n")[0]
        if found[3] is None or name in matrices or rest_of_line.strip()[:1] not in ("", ";", ","):
            raise InputError(
                f"{path}, line {line}: this line changes mpc.{name} by code, which is not run; "
                "save the case with savecase"
            )
        first = line + found[0].count("\n") - found[3].count("\n")
        matrices[name] = _rows(found[3].strip("[]"), first, _MIN_COLUMNS[name], path)
    return matrices


def _rows(body: str, first_line: int, min_columns: int, path: Path) -> list[_Row]:
    rows, carried = [], ""
    for line, text in enumerate(body.split("\n"), start=first_line):
        text, continues, _ = (carried + text).partition("...")
        carried = f"{text} " if continues else ""
        for words in filter(
            None, (part.replace(",", " ").split() for part in text.split(";") if not continues)
        ):
            try:
                rows.append(_Row(line, list(map(float, words))))
            except ValueError as error:
                raise InputError(
                    f"{path}, line {line}: {str(error).rpartition(': ')[2]} is not a number"
                ) from None
            if len(words) < min_columns:
                raise InputError(
                    f"{path}, line {line}: this row has {len(words)} columns, "
                    f"and needs {min_columns}"
                )
    return rows
