"""A results folder on disk. Nothing in it is ever run as code."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from ruamel.yaml import YAML

from marketsim.inputs.document import Document
from marketsim.inputs.text import read_text
from marketsim.model.errors import InputError
from marketsim.results.tables import FORMAT, INSTANT, SCHEMAS

TableFormat = Literal["csv", "parquet"]

SUMMARY, SCENARIO, GRID, REPORT = "summary.json", "scenario.yaml", "grid.json", "report.html"
_MARK = "# Written by marketsim: the scenario of this run, with every default filled in.\n"
_TABLE_FILES = [f"{name}.{suffix}" for name in SCHEMAS for suffix in ("csv", "parquet")]
# A spreadsheet would run text that starts like a formula. An apostrophe keeps it text.
_FORMULA_START = r"^(['=+\-@])"


class FolderWriter:
    def __init__(
        self, folder: Path, table_format: TableFormat = "csv", force: bool = False
    ) -> None:
        """Refuses a folder that marketsim did not write, and finished results without `force`."""
        if table_format not in ("csv", "parquet"):
            raise InputError(f"the format is '{table_format}'; choose csv or parquet")
        self.folder, self._format = folder, table_format
        self._writers: dict[str, Any] = {}
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder for the results")
        if folder.exists() and any(folder.iterdir()) and not _is_ours(folder):
            raise InputError(f"{folder}: marketsim did not write this folder; name a new one")
        if (folder / SUMMARY).exists() and not force:
            raise InputError(
                f"{folder}: it holds finished results; name a new folder, or use --force"
            )

    @contextmanager
    def writing(self, settings: Mapping[str, Any], grid: Mapping[str, Any]) -> Iterator[None]:
        """The summary goes first and comes back last, so that it marks finished results."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for name in (SUMMARY, REPORT, *_TABLE_FILES):
            (self.folder / name).unlink(missing_ok=True)
        yaml, text = YAML(typ="safe", pure=True), io.StringIO()
        yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
        yaml.dump(dict(settings), text)
        self._write(SCENARIO, _MARK + text.getvalue())
        self._write(GRID, json.dumps(grid))
        try:
            yield
        finally:
            for writer in self._writers.values():
                writer.close()

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            rows = _for_csv(table) if self._format == "csv" else table
            if name not in self._writers:
                kind = (
                    pyarrow.csv.CSVWriter
                    if self._format == "csv"
                    else pyarrow.parquet.ParquetWriter
                )
                self._writers[name] = kind(str(self.folder / f"{name}.{self._format}"), rows.schema)
            self._writers[name].write_table(rows)

    def finish(self, summary: Mapping[str, Any]) -> None:
        self._write(SUMMARY, json.dumps(summary, indent=1) + "\n")

    def _write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8", newline="\n")


def new_folder(name: str) -> Path:
    """`results/NAME`, or the first numbered one that is free."""
    folder, number = Path("results", name), 1
    while folder.exists():
        number += 1
        folder = Path("results", f"{name}-{number}")
    return folder


def read_header(folder: Path) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The summary, the scenario's settings and the grid."""
    if not (folder / SUMMARY).is_file():
        cause = "its run did not finish" if _is_ours(folder) else "it is not a results folder"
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


def _for_csv(table: pa.Table) -> pa.Table:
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


def _is_ours(folder: Path) -> bool:
    if not (folder / SCENARIO).is_file():
        return False
    with (folder / SCENARIO).open(encoding="utf-8", errors="replace") as file:
        return file.readline() == _MARK and (folder / GRID).is_file()


def _read_json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected a JSON object")
    return data
