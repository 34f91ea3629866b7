"""Finds and reads results folders. Nothing in one is ever run as code."""

import json
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from marketsim.inputs.config.document import Document
from marketsim.inputs.tables.formulas import ESCAPE, UNESCAPE
from marketsim.inputs.text import read_text
from marketsim.model.errors import InputError
from marketsim.model.time.calendar import UTC_STAMP
from marketsim.results.run.resaved import read_resaved
from marketsim.results.run.tables import (
    FORMAT,
    INSTANT,
    LATER_COLUMNS,
    LATER_TABLES,
    SCHEMAS,
    with_later_keys,
)

TableFormat = Literal["csv", "parquet"]

SUMMARY, SCENARIO, GRID, REPORT = "summary.json", "scenario.yaml", "grid.json", "report.html"
MARK = "# Written by marketsim: the scenario of this run, with every default filled in.\n"
CHECKPOINT, LOCK = "checkpoint.bin", ".marketsim.lock"
# A sweep's folder has the first of these once it is finished, and the second until then.
SWEEP, JOURNAL = "sweep.json", "unfinished-sweep.jsonl"
_NOT_OURS = "this is not a table as marketsim writes it"


def new_folder(name: str) -> Path:
    """Return `results/NAME`, or the first numbered folder of that name that is free."""
    folder, number = Path("results", name), 1
    while folder.exists():
        number += 1
        folder = Path("results", f"{name}-{number}")
    return folder


def folders_named(name: str) -> list[Path]:
    """Return the folders that `new_folder` has given for a name, the latest first."""
    named = (
        p for p in Path("results").glob("*") if re.fullmatch(rf"{re.escape(name)}(-\d+)?", p.name)
    )
    return sorted(named, key=lambda folder: folder.stat().st_mtime, reverse=True)


def unfinished_folder(name: str) -> Path:
    """Return the latest folder of a name whose run stopped early."""
    for folder in folders_named(name):
        if is_ours(folder) and not (is_sweep(folder) or (folder / SUMMARY).exists()):
            return folder
    raise InputError(f"results/ has no unfinished run of {name}; name its folder with --out")


def read_header(folder: Path) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """Return a run's summary, its scenario's settings and its grid."""
    if is_sweep(folder):
        raise InputError(f"{folder}: it holds a sweep, which keeps no tables of single runs")
    if not (folder / SUMMARY).is_file():
        cause = (
            "its run did not finish; go on with `run --resume`"
            if is_ours(folder)
            else "it is not a results folder"
        )
        raise InputError(f"{folder}: {cause if folder.exists() else 'no such folder'}")
    summary = read_json(folder / SUMMARY)
    if summary.get("format") not in range(1, FORMAT + 1):
        found = summary.get("format")
        raise InputError(
            f"{folder / SUMMARY}: its format is {found!r}; this marketsim reads 1 to {FORMAT}"
        )
    return summary, Document.read(folder / SCENARIO).data, read_json(folder / GRID)


def read_run_table(folder: Path, summary: dict[str, Any], name: str) -> pa.Table:
    """Read a table of a run. It is empty if the run's format did not have it yet."""
    schema, format = SCHEMAS[name], summary["format"]
    if LATER_TABLES.get(name, 1) > format:
        return schema.empty_table()
    later = LATER_COLUMNS.get(name, {}) if format == 1 else {}
    stored = pa.schema(field for field in schema if field.name not in later)
    if (path := folder / f"{name}.parquet").exists():
        table = read_parquet(path)
    else:
        table = _read_csv(path := path.with_suffix(".csv"), stored, summary)
    if name == "units" and "kind" in table.column_names:
        table = with_later_keys(table)
    table = conformed(table, stored, path)
    for column, value in later.items():
        table = table.append_column(
            column, pa.array([value] * len(table), schema.field(column).type)
        )
    return table.select(schema.names)


def read_parquet(path: Path) -> pa.Table:
    """Read a table from a Parquet file."""
    try:
        return pyarrow.parquet.read_table(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: {_NOT_OURS}: {error}") from None


def conformed(table: pa.Table, schema: pa.Schema, path: Path) -> pa.Table:
    """Return the columns of `schema`, with its types, from a table that was read from `path`."""
    if missing := [name for name in schema.names if name not in table.column_names]:
        raise InputError(f"{path}: {_NOT_OURS}: it has no column {', '.join(missing)}")
    try:
        return table.select(schema.names).cast(schema)
    except (pa.ArrowException, KeyError) as error:
        raise InputError(f"{path}: {_NOT_OURS}: {error}") from None


def resaved_tables(folder: Path) -> list[str]:
    """Return the names of a run's CSV files that another program has saved again."""
    paths = (folder / f"{name}.csv" for name in SCHEMAS)
    return [path.name for path in paths if path.is_file() and not _has_our_header(path)]


def _has_our_header(path: Path) -> bool:
    """Every name is in quotes as marketsim writes it, which a spreadsheet does not keep."""
    with suppress(OSError), path.open("rb") as file:
        return bool(re.fullmatch(rb'("[a-z0-9_]+",)+"[a-z0-9_]+"\r?\n', file.readline(10_000)))
    return False


def _read_csv(path: Path, schema: pa.Schema, summary: dict[str, Any]) -> pa.Table:
    """Read a file with Arrow if it is as marketsim wrote it, which is many times faster."""
    # Only an empty cell is missing: a unit may be called NA.
    options = pyarrow.csv.ConvertOptions(
        column_types=schema, null_values=[""], strings_can_be_null=True
    )
    if _has_our_header(path):
        with suppress(pa.ArrowException):
            # Threads would read the whole file ahead, which doubles the memory needed.
            serially = pyarrow.csv.ReadOptions(use_threads=False)
            table = pyarrow.csv.read_csv(path, serially, convert_options=options)
            if not table[0].null_count:  # as a blank row would leave it
                return _with_text(table, *UNESCAPE)
    try:
        first_day = date.fromisoformat(summary["start"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path.with_name(SUMMARY)}: 'start' is not a date") from None
    return _with_text(read_resaved(path, schema, first_day), *UNESCAPE)


def for_csv(table: pa.Table) -> pa.Table:
    """Return a table with its times as text, and its text safe from a spreadsheet's formulas."""
    table = _with_text(table, *ESCAPE)
    if table.schema[0].type != INSTANT:
        return table
    # Without its zone the stamp is formatted as it is, and no time zone database is needed.
    instants = table["start"].cast(pa.timestamp("s"))
    distinct = pc.unique(instants)
    stamps = pc.strftime(distinct, UTC_STAMP).take(pc.index_in(instants, distinct))
    return table.set_column(0, "start", stamps)


def _with_text(table: pa.Table, pattern: str, replacement: str) -> pa.Table:
    for k, field in enumerate(table.schema):
        # A long table has few distinct names, and nearly always none that matches.
        if field.type == pa.string() and _any_match(pc.unique(table[k]), pattern):
            table = table.set_column(
                k, field, pc.replace_substring_regex(table[k], pattern, replacement)
            )
    return table


def _any_match(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())


def is_ours(folder: Path) -> bool:
    """Return whether marketsim made a folder, so that its contents may be replaced."""
    return (folder / LOCK).exists() or is_run(folder) or is_sweep(folder)


def is_run(folder: Path) -> bool:
    """Return whether a run was begun in a folder, finished or not."""
    return (folder / GRID).is_file() and MARK in _text(folder / SCENARIO)


def is_sweep(folder: Path) -> bool:
    """Return whether a sweep was begun in a folder, finished or not."""
    return (folder / JOURNAL).is_file() or '"marketsim sweep"' in _text(folder / SWEEP)


def _text(path: Path) -> str:
    with suppress(InputError):
        return read_text(path) if path.is_file() else ""
    return ""


def read_json(path: Path) -> dict[str, Any]:
    """Read a file that holds one JSON object."""
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected a JSON object")
    return data
