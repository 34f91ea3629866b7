"""Reading the cells of Excel and OpenDocument workbooks.

Calamine reads an error cell, such as #DIV/0!, as empty, and an empty cell could silently take a
default. So error cells are marked before Calamine sees them.
"""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from marketsim.inputs.text import MAX_BYTES
from marketsim.model.errors import InputError

Cells = list[list[Any]]

# A workbook's XML is several times as long as the same table as text.
_MAX_UNPACKED_BYTES = 5 * MAX_BYTES
_XLSX_ERROR = re.compile(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"')
_ODS_ERROR = re.compile(
    rb"<table:table-cell\b([^<>]*)(?<!/)>(?=\s*<text:p>(?:#[A-Z][A-Z/0]+[!?]?|Err:\d+)</text:p>)"
)
# In a binary workbook, the head of a BoolErr or Formula record, and then its error code.
_XLS_CONSTANT_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6})([\x00\x07\x0f\x17\x1d$*+])\x01", re.S)
_XLS_FORMULA_ERROR = re.compile(rb"(\x06\x00.{8})\x02\x00(.)(?=.{3}\xff\xff)", re.S)
_XLS_NOT_AVAILABLE = b"\x2a"


def read_workbook(raw: bytes, path: Path) -> dict[str, Cells]:
    """Return each sheet's cells, by the sheet's name. An error cell holds its text."""
    from python_calamine import CalamineError

    try:
        if not raw.startswith(b"PK"):
            return _binary_sheets(raw)
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: the file unpacks to more than {_MAX_UNPACKED_BYTES / 1e6:g} MB"
            )
        return _sheets(_with_errors_as_text(archive))
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        cause = f"the file cannot be read as a workbook ({error}); if it is an archive, unpack it"
        raise InputError(f"{path}: {cause}") from None


def _sheets(raw: bytes) -> dict[str, Cells]:
    """Read every sheet, repeating the value of a merged cell in each of its rows."""
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(raw)), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        cells = sheets[name] = sheet.to_python(skip_empty_area=False)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for row in cells[top + 1 : bottom + 1]:
                row[left : left + 1] = cells[top][left : left + 1]
    return sheets


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    def as_text_cell(cell: re.Match[bytes]) -> bytes:
        kept = re.sub(rb'\s[\w:-]*value[\w-]*="[^"]*"', b"", cell[1])
        return b'<table:table-cell office:value-type="string"' + kept + b">"

    with zipfile.ZipFile(copy := io.BytesIO(), "w") as marked:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if name == "content.xml":
                part = _ODS_ERROR.sub(as_text_cell, part)
            elif b'"e"' in part:
                part = _XLSX_ERROR.sub(rb'\1"str"', part)
            marked.writestr(name, part)
    return copy.getvalue()


def _binary_sheets(raw: bytes) -> dict[str, Cells]:
    """Read an .xls file. Its error cells are found by reading a copy in which they are booleans."""

    def flag(record: re.Match[bytes]) -> bytes:
        return bytes([record[2] != _XLS_NOT_AVAILABLE])

    marked = _XLS_CONSTANT_ERROR.sub(lambda record: record[1] + flag(record) + b"\x00", raw)
    marked = _XLS_FORMULA_ERROR.sub(lambda record: record[1] + b"\x01\x00" + flag(record), marked)
    sheets = _sheets(raw)
    for name, marked_rows in _sheets(marked).items() if marked != raw else ():
        for row, marked_row in zip(sheets.get(name, ()), marked_rows, strict=False):
            for k, (cell, mark) in enumerate(zip(row, marked_row, strict=False)):
                if cell == "" and isinstance(mark, bool):
                    row[k] = "#ERROR!" if mark else "#N/A"
    return sheets
