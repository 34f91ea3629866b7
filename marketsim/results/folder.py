"""A results folder on disk. Nothing in it is ever run as code."""

import json
import re
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from marketsim.inputs.document import Document
from marketsim.inputs.text import read_text
from marketsim.model.errors import InputError
from marketsim.results.tables import FORMAT, INSTANT, SCHEMAS

TableFormat = Literal["csv", "parquet"]

SUMMARY, SCENARIO, GRID, REPORT = "summary.json", "scenario.yaml", "grid.json", "report.html"
MARK = "# Written by marketsim: the scenario of this run, with every default filled in.\n"
CHECKPOINT, LOCK = "checkpoint.bin", ".marketsim.lock"
# A spreadsheet would run text that starts like a formula. An apostrophe keeps it text.
_FORMULA_START = r"^(['=+\-@])"


def new_folder(name: str) -> Path:
    """`results/NAME`, or the first numbered one that is free."""
    folder, number = Path("results", name), 1
    while folder.exists():
        number += 1
        folder = Path("results", f"{name}-{number}")
    return folder


def unfinished_folder(name: str) -> Path:
    """The latest that `new_folder` gave, and whose run stopped early."""
    ours = (
        p for p in Path("results").glob("*") if re.fullmatch(rf"{re.escape(name)}(-\d+)?", p.name)
    )
    if found := [folder for folder in ours if is_ours(folder) and not (folder / SUMMARY).exists()]:
        return max(found, key=lambda folder: folder.stat().st_mtime)
    raise InputError(f"results/ has no unfinished run of {name}; name its folder with --out")


def read_header(folder: Path) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The summary, the scenario's settings and the grid."""
    if not (folder / SUMMARY).is_file():
        cause = (
            "its run did not finish; go on with `run --resume`"
            if is_ours(folder)
            else "it is not a results folder"
        )
        raise InputError(f"{folder}: {cause if folder.exists() else 'no such folder'}")
    summary = _read_json(folder / SUMMARY)
    if summary.get("format") != FORMAT:
        found = summary.get("format")
        raise InputError(
            f"{folder / SUMMARY}: its format is {found}; this marketsim reads {FORMAT}"
        )
    return summary, Document.read(folder / SCENARIO).data, _read_json(folder / GRID)


def read_table(folder: Path, name: str) -> pa.Table:
    schema, path = SCHEMAS[name], folder / f"{name}.parquet"
    try:
        if path.exists():
            return pyarrow.parquet.read_table(path).select(schema.names).cast(schema)
        path = path.with_suffix(".csv")
        # Only an empty cell is missing: a unit may be called NA.
        options = pyarrow.csv.ConvertOptions(
            column_types=schema,
            include_columns=schema.names,
            null_values=[""],
            strings_can_be_null=True,
        )
        table = pyarrow.csv.read_csv(path, convert_options=options)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(f"{path}: this is not a table as marketsim writes it: {error}") from None
    return _with_text(table, "^'(['=+\\-@])", r"\1")


def for_csv(table: pa.Table) -> pa.Table:
    table = _with_text(table, _FORMULA_START, r"'\1")
    if table.schema[0].type != INSTANT:
        return table
    # Without its zone the stamp is formatted as it is, and no time zone database is needed.
    stamps = pc.strftime(table["start"].cast(pa.timestamp("s")), "%Y-%m-%dT%H:%M:%SZ")
    return table.set_column(0, "start", stamps)


def _with_text(table: pa.Table, pattern: str, replacement: str) -> pa.Table:
    for k, field in enumerate(table.schema):
        if field.type == pa.string():
            table = table.set_column(
                k, field, pc.replace_substring_regex(table[k], pattern, replacement)
            )
    return table


def is_ours(folder: Path) -> bool:
    if (folder / LOCK).exists() or not (folder / SCENARIO).is_file():
        return (folder / LOCK).exists()
    with (folder / SCENARIO).open(encoding="utf-8", errors="replace") as file:
        return file.readline() == MARK and (folder / GRID).is_file()


def _read_json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected a JSON object")
    return data
