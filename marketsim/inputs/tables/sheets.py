"""Reading a table file as rows of text. The format is detected from the content, not the name."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from marketsim.inputs.tables.markup import is_markup, read_tables
from marketsim.inputs.tables.workbooks import read_workbook
from marketsim.inputs.text import composed, read_bytes, text_of
from marketsim.model.errors import InputError

MAX_CELLS = 50_000_000
# A spreadsheet holds the time 24:00 as the number 1, which is also its first date.
_DAY_ONE = ("1900-01-01", "1900-01-01 00:00:00")
_DELIMITERS = ",;\t|"


class Row(NamedTuple):
    """The cells of one row as text, with the row's line number in the file."""

    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """One candidate reading of a file: a workbook's sheet, or text split at one delimiter."""

    name: str | None
    delimiter: str
    rows: Iterator[Row]


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """Return every candidate reading of a Parquet file, workbook, web page or text file."""
    raw = read_bytes(path)
    if raw.startswith(b"PAR1"):
        return [Sheet(None, ",", _as_rows(_parquet(raw, path)))]
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = read_workbook(raw, path)
        return [Sheet(name, ",", _as_rows(cells)) for name, cells in sheets.items()]
    text = composed(text_of(raw, path, encoding))
    if is_markup(text):
        # As in a file with tabs, nothing shows whether a comma in a number marks decimals.
        return [
            Sheet(str(k), "\t", (Row(*row) for row in rows if any(row[1])))
            for k, rows in enumerate(read_tables(text), start=1)
        ]
    return [Sheet(None, delimiter, _split(text, delimiter, path)) for delimiter in _DELIMITERS]


def csv_sheet(text: str, label: Path) -> Sheet:
    """Return the reading of comma-separated text. `label` names the text in error messages."""
    return Sheet(None, ",", _split(text, ",", label))


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _parquet(raw: bytes, path: Path) -> list[Any]:
    import pyarrow as pa
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{path}: the file has more than {MAX_CELLS:,} cells")
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the file cannot be read as Parquet ({error})") from None
    # Convert single precision through text, or 0.1 would become 0.10000000149.
    columns = [
        (c.cast(pa.string()) if c.type == pa.float32() else c).to_pylist() for c in table.columns
    ]
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return [names, *zip(*columns, strict=True)]


def _as_rows(rows: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for line, values in enumerate(rows, start=1):
        if any(cells := list(map(_as_text, values))):
            yield Row(line, cells)


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if str(value) in _DAY_ONE and isinstance(value, date):
        return "24:00"
    # Spreadsheets store times as fractions of a day, so round to the nearest second.
    if isinstance(value, datetime):
        return (
            (value + timedelta(seconds=0.5) if value.microsecond else value)
            .replace(microsecond=0)
            .isoformat(" ")
        )
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6
        )
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else composed(str(value)).replace("\xa0", " ").strip()
