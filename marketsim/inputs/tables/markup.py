"""Reading the tables of a web page or an XML spreadsheet, which web sites often name `.xls`."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

_MAX_COLUMNS = 16_384  # as in Excel
_ROW_TAGS, _CELL_TAGS = ("tr", "row"), ("td", "th", "cell")
_HIDDEN_TAGS = ("script", "style", "comment", "documentproperties", "excelworkbook")

# Each row's line number in the file, and its cells.
Lines = list[tuple[int, list[str]]]


def is_markup(text: str) -> bool:
    """Whether the text is HTML or XML that has a table."""
    return bool(re.match(r"\s*<", text) and re.search(r"(?i)<(\w+:)?table\b", text))


def read_tables(text: str) -> list[Lines]:
    """Return the rows of each table. The text before a table becomes its title rows."""
    parser = _Parser()
    parser.feed(text)
    parser.close()
    return [
        [(line, [" ".join(cell.split()) for cell in cells]) for line, cells in table.rows]
        for table in parser.tables
    ]


@dataclass
class _Table:
    rows: Lines
    cell: int | None = None  # the column of the cell that is open
    next_column: int = 0
    has_rows: bool = False
    # By column, a cell that spans rows: the cells of its first row, and the index of its last row.
    spans: dict[int, tuple[list[str], int]] = field(default_factory=dict)

    def open_row(self, line: int) -> None:
        """Start a row, with the text of the cells that span down into it."""
        self.spans = {k: span for k, span in self.spans.items() if span[1] >= len(self.rows)}
        cells = [""] * (max(self.spans, default=-1) + 1)
        for column, (above, _) in self.spans.items():
            cells[column] = above[column]
        self.rows.append((line, cells))
        self.cell, self.next_column, self.has_rows = None, 0, True

    def open_cell(self, sizes: dict[str, int]) -> None:
        """Start a cell in the next free column. `sizes` holds the tag's numeric attributes."""
        column = max(self.next_column, sizes.get("index", 0) - 1)
        while column in self.spans:
            column += 1
        width = max(sizes.get("colspan", sizes.get("mergeacross", 0) + 1), 1)
        height = sizes.get("rowspan", sizes.get("mergedown", 0) + 1)
        column, cells = min(column, _MAX_COLUMNS), self.rows[-1][1]
        self.cell, self.next_column = column, column + width
        cells.extend([""] * (column + 1 - len(cells)))
        for k in range(column, min(column + width, _MAX_COLUMNS)) if height > 1 else ():
            cells.extend([""] * (k + 1 - len(cells)))
            self.spans[k] = cells, len(self.rows) + height - 2


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._title: Lines = []
        self._is_hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Open a table, a row or a cell."""
        tag = tag.rpartition(":")[2]
        self._is_hidden |= tag in _HIDDEN_TAGS
        if tag == "table":
            self._open.append(_Table(self._title))
            self.tables.append(self._open[-1])
            self._title = []
        elif tag == "br":
            self.handle_data(" ")
        elif self._open and tag in (*_ROW_TAGS, *_CELL_TAGS):
            if tag in _ROW_TAGS or not self._open[-1].has_rows:
                self._open[-1].open_row(self.getpos()[0])
            if tag in _CELL_TAGS:
                sizes = ((name, re.fullmatch(r"\d{1,6}", value or "")) for name, value in attrs)
                self._open[-1].open_cell({n.rpartition(":")[2]: int(v[0]) for n, v in sizes if v})

    def handle_endtag(self, tag: str) -> None:
        """Close a table or a cell."""
        tag = tag.rpartition(":")[2]
        self._is_hidden &= tag not in _HIDDEN_TAGS
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in _CELL_TAGS:
            self._open[-1].cell = None

    def handle_data(self, data: str) -> None:
        """Add text to the open cell, or else to the title."""
        table = self._open[-1] if self._open else None
        if self._is_hidden:
            return
        if table and table.cell is not None:
            table.rows[-1][1][table.cell] += data
        elif data.strip() and not (table and table.has_rows):
            (table.rows if table else self._title).append((self.getpos()[0], [data]))
