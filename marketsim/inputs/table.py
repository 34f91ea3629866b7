"""Delimited text, as spreadsheets and system operators save it."""

import csv
import io
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from marketsim.inputs.text import read_text
from marketsim.model.errors import InputError, InputWarning, suggest

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_TOTALS = ("total", "totals", "grandtotal", "sum")
_SPACES = re.compile(r"[\s'\u2019]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain_name(header: str) -> str:
    """Letter case, spaces and marks do not tell columns apart."""
    return re.sub(r"[\W_]+", "", header.casefold())


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    header: Row
    rows: list[Row]
    _warned: list[Row] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path, expected: Collection[str]) -> "Table":
        """The header is the first line with the most of the `expected` columns."""
        text, wanted = read_text(path), {plain_name(name) for name in expected}
        head = "\n".join(text.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES])
        candidates = [(d, row) for d in _DELIMITERS for row in _rows(head, d, path)]
        if not candidates:
            raise InputError(f"{path}: the file is empty")

        def likeness(candidate: tuple[str, Row]) -> tuple[int, int]:
            cells = candidate[1].cells
            return len(wanted & set(map(plain_name, cells))), sum(map(bool, cells))

        delimiter, header = max(candidates, key=likeness)
        rows = [row for row in _rows(text, delimiter, path) if row.line > header.line]
        rows = [row for row in rows if row.cells != header.cells]
        if len(rows) > 1 and not any(re.match(r"\W*\d", cell) for cell in rows[0].cells):
            del rows[0]  # units of measure, under the header
        if rows and plain_name(rows[-1].cells[0]) in _TOTALS:
            del rows[-1]
        table = cls(path, delimiter, header, rows)
        for row in rows:
            if any(row.cells[len(header.cells) :]):
                hint = "a number or a name that holds the delimiter needs quotes"
                raise table.error(row, f"it has more cells than the header; {hint}")
            if len(row.cells) > 1 and any(header.cells[len(row.cells) :]):
                table.warn(
                    row, "it has fewer cells than the header, and the rest are taken as empty"
                )
            row.cells.extend([""] * (len(header.cells) - len(row.cells)))
        return table

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that the table has."""
        exact, plain = self.header.cells, [plain_name(cell) for cell in self.header.cells]
        for name in names:
            for wanted, among in ((name, exact), (plain_name(name), plain)):
                if among.count(wanted) > 1:
                    raise self.error(self.header, f"more than one column is named '{name}'")
                if wanted in among:
                    return among.index(wanted)
        return None

    def column(self, *names: str) -> int:
        if (position := self.find(*names)) is None:
            hint = suggest(names[0], filter(None, self.header.cells))
            raise self.error(self.header, f"there is no column '{names[0]}'; {hint}")
        return position

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        if _NUMBER.fullmatch(cell) and ("." not in cell or self._decimal_mark == "."):
            return float(cell)
        text, mark = _SPACES.sub("", cell).replace("\u2212", "-"), self._decimal_mark
        if self._proven_mark is None and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) and mark == ",":
            self.warn(row, f"{cell} is read with a decimal comma, as the semicolons suggest")
        grouping, name = "," if mark == "." else ".", self.header.cells[column]
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{mark}]\d*)?", text):
            if self.delimiter != "," and self._proven_mark is None and text.count(grouping) == 1:
                cause = f"'{grouping}' in {cell} could mark decimals or thousands"
                raise self.error(row, f"{name}: {cause}; save the numbers without thousands marks")
            text = text.replace(grouping, "")
        if grouping in text or not _NUMBER.fullmatch(text := text.replace(mark, ".")):
            raise self.error(row, f"{name}: '{cell}' is not a number")
        return float(text)

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {cause}")

    def warn(self, row: Row, cause: str) -> None:
        """Once for each file, so that a long one does not flood the screen."""
        if not self._warned:
            self._warned.append(row)
            warnings.warn(str(self.error(row, cause)), InputWarning, stacklevel=1)

    @cached_property
    def _decimal_mark(self) -> str:
        return self._proven_mark or ("," if self.delimiter == ";" else ".")

    @cached_property
    def _proven_mark(self) -> str | None:
        """The mark in the first number where it cannot be one of thousands."""
        for row in self.rows:
            for cell in row.cells:
                found = re.fullmatch(
                    r"[+-]?([\d ]*(?:([.,])\d{3})*)([.,])(\d+)([eE][+-]?\d+)?", cell
                )
                if found and found[2] != found[3]:
                    could_group = re.fullmatch(r"[1-9]\d{0,2}", found[1]) and len(found[4]) == 3
                    if not could_group or found[5]:
                        return found[3]
        return None


def _rows(text: str, delimiter: str, path: Path) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return [row for row in rows if any(row.cells)]
