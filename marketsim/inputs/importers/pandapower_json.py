"""Reading pandapower's JSON files into a net, as plain data.

pandapower's own reader is avoided, because it instantiates any class that a file names.
"""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd

from marketsim.inputs.importers import pandapower_format as form
from marketsim.inputs.importers.grid_file import Record
from marketsim.model.errors import InputError

Rows = dict[int, Record]
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
# pandapower's converters write a limit of this size or more where there is none.
_NO_LIMIT = 9999


def read_net(text: str, path: Path) -> tuple[Any, list[str]]:
    """Build the net that `pandapower.to_json` wrote, and list what it leaves out of the file."""
    try:
        data = json.loads(text)
        data = data.get("_object", data)
        return _net(json.loads(data) if isinstance(data, str) else data, path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a net as pandapower.to_json writes it ({error!r})"
        ) from None


def _net(data: Record, path: Path) -> tuple[Any, list[str]]:
    if "sn_kva" in data:
        raise InputError(f"{path}: this net is in kW; save it again with pandapower 2 or later")
    bases = {key: _plain(data[key]) for key in ("f_hz", "sn_mva")}
    for key, value in bases.items():
        if not (isinstance(value, int | float) and 0 < value < float("inf")):
            raise InputError(f"{path}: {key} must be a number above 0, not {value!r}")
    net = pp.create_empty_network(**bases)
    options = {key: _plain(value) for key, value in data.get("user_pf_options", {}).items()}
    net.user_pf_options = {key: options[key] for key in form.MODEL_OPTIONS if key in options}
    tables = {name: _rows(data[name]) if name in data else {} for name in form.HONOURED}
    if str(data.get("version")).startswith("2."):
        _update_taps(tables)
    for row in tables["trafo3w"].values():
        row.setdefault("loss_side", options.get("trafo3w_losses", "hv").lower())
    _check_references(tables, path)
    # A bus that is out of service stays, because a line to it still charges from its other end.
    buses, tables = tables["bus"], {name: _in_service(rows) for name, rows in tables.items()}
    tables["switch"] = {
        index: row
        for index, row in tables["switch"].items()
        if row["element"] in tables[_SWITCHED[row["et"]]]
    }
    for name, rows in (tables | {"bus": buses}).items():
        if rows:
            net[name] = _frame(name, rows, net.get(name), path)
    net.bus["name"] = pd.Series({k: str(row.get("name")) for k, row in buses.items()})
    net.bus["in_service"] = net.bus.index.isin(tables["bus"])
    return net, [*_other_entries(data, options, path), *_other_columns(tables)]


def _plain(value: Any) -> Any:
    """Return a value that may be wrapped as a numpy scalar."""
    if not (isinstance(value, dict) and "_object" in value):
        return value
    inner = value["_object"]
    return json.loads(inner.lower()) if isinstance(inner, str) else inner


def _rows(entry: Record) -> Rows:
    """Return a table's rows by index, omitting empty cells."""
    table = entry["_object"]
    table = json.loads(table) if isinstance(table, str) else table
    cells = (zip(table["columns"], row, strict=True) for row in table["data"])
    rows = [{key: value for key, value in row if value is not None} for row in cells]
    if len(set(table["index"])) < len(rows):
        raise ValueError("a table has two rows with the same index")
    return dict(zip(table["index"], rows, strict=True))


def _in_service(rows: Rows) -> Rows:
    return {index: row for index, row in rows.items() if row.get("in_service", True)}


def _update_taps(tables: dict[str, Rows]) -> None:
    """Restate pandapower 2's tap changers in pandapower 3's columns."""
    for row in tables["trafo"].values():
        for tap in ("tap", "tap2"):
            kind = "Ideal" if row.get(f"{tap}_phase_shifter") else "Ratio"
            row.setdefault(f"{tap}_changer_type", kind)
    for row in tables["trafo3w"].values():
        row.setdefault("tap_changer_type", "Ratio")


def _check_references(tables: dict[str, Rows], path: Path) -> None:
    for name, rows in tables.items():
        for index, row in _in_service(rows).items():
            targets = {key: "bus" for key in form.HONOURED[name] if key.endswith("bus")}
            if name == "switch":
                targets["element"] = _SWITCHED[row["et"]]
            for key, table in targets.items():
                if row.get(key) not in tables[table]:
                    raise InputError(
                        f"{path}: the {key} of {name} {index} is {row.get(key)}, and there is no "
                        f"such {table}"
                    )


def _frame(name: str, rows: Rows, empty: Any, path: Path) -> Any:
    """Return a table's honoured columns, with neutral values in pandapower's other columns."""
    columns: dict[str, Any] = {"in_service": True}
    for key, default in form.HONOURED[name].items():
        values = [row.get(key, default) for row in rows.values()]
        is_number = default is form.REQUIRED or isinstance(default, float)
        for index, value in zip(rows, values, strict=True):
            if value is form.REQUIRED:
                raise InputError(f"{path}: {name} {index} has no {key}")
            if is_number and not isinstance(value, int | float):
                raise InputError(f"{path}: the {key} of {name} {index} is {value!r}, not a number")
        is_index = key.endswith("bus") or key == "element"
        kind = int if is_index else float if is_number else type(default)
        columns[key] = list(map(kind, values))
    for key, dtype in empty.dtypes.items() if empty is not None else ():
        columns.setdefault(key, {"f": 0.0, "b": False}.get(dtype.kind))
    return pd.DataFrame(columns, index=list(rows))


def _other_entries(data: Record, options: Record, path: Path) -> list[str]:
    """Refuse the elements that cannot be left out, and list the other tables and options."""
    left_out = []
    for name, entry in data.items():
        if name in form.HONOURED or name in form.INERT_ENTRIES or name.startswith(("res_", "_")):
            continue
        try:
            is_used = bool(_in_service(_rows(entry)))
        except (LookupError, TypeError, ValueError):
            is_used = bool(entry)
        if is_used and name in form.REFUSED_TABLES:
            raise InputError(
                f"{path}: the grid has a {name} in service, which marketsim does not model"
            )
        left_out += [name] * is_used
    known = (*form.MODEL_OPTIONS, *form.SOLVER_OPTIONS)
    ignored = [
        key
        for key, value in options.items()
        if value and key not in known and (key, value) != ("trafo_loading", "current")
    ]
    return [
        f"these {what} are left out: {', '.join(names)}"
        for what, names in (("elements", left_out), ("user_pf_options", ignored))
        if names
    ]


def _other_columns(tables: dict[str, Rows]) -> list[str]:
    """List the columns that hold values, and are either not modelled or not known."""
    unmodelled, unknown = defaultdict[str, list[str]](list), []
    for name, rows in tables.items():
        warned = {key: what for what, keys in form.WARNED.get(name, ()) for key in keys.split()}
        for key in dict.fromkeys(key for row in rows.values() for key in row):
            values = [row[key] for row in rows.values() if key in row]
            if key in warned:
                if any(_has_effect(key, value) for value in values):
                    unmodelled[warned[key]].append(f"{name}.{key}")
            elif key not in form.HONOURED[name] and key not in form.INERT_COLUMNS:
                unknown.append(f"{name}.{key}")
    notes = []
    if parts := [f"{what} ({', '.join(keys)})" for what, keys in unmodelled.items()]:
        notes.append(f"these are not modelled: {'; '.join(parts)}")
    if unknown:
        notes.append(f"these columns are not known, and are left out: {', '.join(unknown)}")
    return notes


def _has_effect(key: str, value: Any) -> bool:
    if key.endswith("q_mvar"):
        return abs(value) < _NO_LIMIT
    if key.endswith("vm_pu"):
        return 0 < value < 2
    return bool(value)
