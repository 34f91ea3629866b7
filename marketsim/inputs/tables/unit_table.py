"""Reading and writing tables with one row for each unit."""

import csv
import io
import json
import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from marketsim.inputs.config.validation import ErrorFactory
from marketsim.inputs.config.yaml_text import parse_yaml
from marketsim.inputs.tables.formulas import escape_formula, unescape_formula
from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name, split_unit
from marketsim.model.schema import as_spelt
from marketsim.model.units.kinds import UNIT_KEYS

_TEXT_KEYS = ("name", "kind", "fuel", "downstream")
_NOTE_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_BOOLEANS = ("true", "false", "yes", "no")
_BLANKS = ("", "-", "n/a", "na", "nan", "none", "null")
# For each key suffix, the ways in which a header may spell that unit of measure.
_MEASURES = {
    "_mw_per_h": r"mw ?(/|per) ?(h|hr|hour)",
    "_per_mwh": r"(?!k\W).*(/|per) ?mwh",
    "_mwh": "mwh",
    "_mw": "mw",
    "_h": "h|hrs?|hours?",
}


def unit_rows(table: Table, keys: Collection[str]) -> list[tuple[dict[str, Any], ErrorFactory]]:
    """Return each row as a unit's keys, with a factory for errors that point to the row."""
    columns, rows = _columns(table, keys), list(table.rows)
    while len(rows) > 1 and not any(rows[-1].cells[1:]):
        table.warn(rows.pop(), "this row has only one cell, so it is ignored as a footer")

    def value(row: Row, key: str) -> Any:
        cell = row.cells[columns[key]]
        if key in _TEXT_KEYS:
            return unescape_formula(cell)
        if cell.lower() in _BOOLEANS:
            return cell
        if cell.startswith(("[", "{")):
            return parse_yaml(cell, f"{table.path}, line {row.line}: {key}")
        return table.number(row, columns[key])

    def is_given(row: Row, key: str) -> bool:
        return row.cells[columns[key]].lower() not in (("",) if key == "name" else _BLANKS)

    def error_factory(row: Row) -> ErrorFactory:
        name = row.cells[columns["name"]] if "name" in columns else ""
        return lambda keys, cause: table.error(
            row, f"{'.'.join(str(part) for part in (name, *keys) if part != '')}: {cause}"
        )

    return [
        ({key: value(row, key) for key in columns if is_given(row, key)}, error_factory(row))
        for row in rows
    ]


def units_as_csv(units: list[dict[str, Any]]) -> bytes:
    """Return units as a CSV file that `unit_rows` can read back."""

    def cell(unit: dict[str, Any], key: str) -> str:
        value = as_spelt(unit.get(key)) if key in _TEXT_KEYS else unit.get(key)
        if isinstance(value, str):
            return escape_formula(value)
        return "" if value is None else json.dumps(value, ensure_ascii=False).removesuffix(".0")

    keys, text = [key for key in UNIT_KEYS if any(key in unit for unit in units)], io.StringIO()
    rows = ([cell(unit, key) for key in keys] for unit in units)
    csv.writer(text, lineterminator="\n").writerows([keys, *rows])
    # Excel needs a byte order mark to open the file as UTF-8.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _columns(table: Table, keys: Collection[str]) -> dict[str, int]:
    """Map unit keys to column indices.

    An unknown header that resembles a missing key is an error, and any other gives a warning.
    """
    columns, unknown = dict[str, int](), []
    for position, header in enumerate(table.header.cells):
        if key := _key_of(table, header, keys):
            if columns.setdefault(key, position) != position:
                raise table.error(table.header, f"more than one column is named '{key}'")
        elif header and plain_name(header) not in _NOTE_COLUMNS:
            unknown.append(header)
        elif not header and position and any(row.cells[position] for row in table.rows):
            raise table.error(table.header, f"column {position + 1} has values, but no name")
    missing = {plain_name(key): key for key in keys if key not in columns}
    for header in unknown:
        for near in get_close_matches(plain_name(split_unit(header)[0]), missing, 1, 0.7):
            raise table.error(
                table.header, f"unknown column '{header}'; did you mean '{missing[near]}'?"
            )
    if unknown:
        table.warn(
            table.header,
            f"these columns are not unit keys, and are left out: {', '.join(unknown)}",
        )
    return columns


def _key_of(table: Table, header: str, keys: Collection[str]) -> str | None:
    """Return the unit key that a header names, after checking any unit of measure in the header."""
    name, unit = split_unit(header)
    for key in keys:
        suffix = next((suffix for suffix in _MEASURES if key.endswith(suffix)), "")
        stems = (key, key.removesuffix(suffix)) if unit else (key,)
        if plain_name(name) in map(plain_name, stems):
            suffix = "_per_mwh" if key == "cost_linear" and re.search("(?i)w", unit) else suffix
            # Accept any currency, but not thousands or millions, percentages, or amounts per MW.
            spelling = _MEASURES.get(suffix, r"(?!k\W|.*(w(?!h?[²^2])|000|million|%)).*")
            if unit and not re.fullmatch(spelling, unit, re.IGNORECASE):
                wanted = (
                    suffix.replace("_", " ").strip().replace("mw", "MW")
                    or "a plain amount, or a share"
                )
                raise table.error(
                    table.header, f"'{header}' is in {unit}, but {key} must be {wanted}"
                )
            return key
    return None
