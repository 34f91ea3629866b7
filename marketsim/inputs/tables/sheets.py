"""Reading a table file as rows of text. The format is detected from the content, not the name."""

import csv
import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from marketsim.inputs.text import MAX_BYTES, read_bytes, text_of
from marketsim.model.errors import InputError

MAX_CELLS = 50_000_000
_DELIMITERS = ",;\t|"
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"')
# A workbook's XML is several times as long as the same table as text.
_MAX_UNPACKED_BYTES = 5 * MAX_BYTES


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
    """Return every candidate reading of a Parquet file, workbook or delimited text file."""
    raw = read_bytes(path)
    if raw.startswith(b"PAR1"):
        return [Sheet(None, ",", _as_rows(_parquet(raw, path)))]
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [Sheet(name, ",", _as_rows(cells)) for name, cells in _workbook(raw, path).items()]
    text = text_of(raw, path, encoding)
    return [Sheet(None, delimiter, _split(text, delimiter, path)) for delimiter in _DELIMITERS]


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _workbook(raw: bytes, path: Path) -> dict[str, list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: the file unpacks to more than {_MAX_UNPACKED_BYTES / 1e6:g} MB"
                )
            raw = _with_errors_as_text(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        cause = f"the file cannot be read as a workbook ({error}); if it is an archive, unpack it"
        raise InputError(f"{path}: {cause}") from None


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """Return the workbook with error cells, such as #DIV/0!, changed to text.

    Calamine reads an error cell as empty, and an empty cell could silently take a default.
    """
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as marked:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            marked.writestr(name, _ERROR_CELL.sub(rb'\1"str"', part) if b'"e"' in part else part)
    return copy.getvalue()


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
    return "" if value is None else str(value).replace("\xa0", " ").strip()
