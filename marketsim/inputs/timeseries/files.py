"""Reading the time series that a file reference names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from marketsim.inputs.config.file_reference import SeriesOptions
from marketsim.inputs.tables.sheets import Row, csv_sheet, read_sheets
from marketsim.inputs.tables.table import Table, count_of, plain_name
from marketsim.inputs.timeseries.across import Across, across_in, lengthwise
from marketsim.inputs.timeseries.axis.columns import Axis
from marketsim.inputs.timeseries.axis.reading import read_axis
from marketsim.inputs.timeseries.layout import Layout, layout_of, names_a_time
from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.inputs.timeseries.stamps import parse_interval
from marketsim.inputs.timeseries.tidying import with_plain_dates, without_notes
from marketsim.inputs.timeseries.values import series_of
from marketsim.model.errors import suggest

_CSV_LABEL = Path("the table")
_VALUE_OPTIONS = {"column", "duplicates", "fill", "missing", "skipped", "unit", "scale"}


class SeriesFiles:
    """Reads time series, caching tables and time axes so that a file's columns share them."""

    def __init__(self) -> None:
        self._tables: dict[tuple[Path | str, str | None], Table] = {}
        self._axes: dict[tuple[Table, str, str | None], tuple[Table, Axis]] = {}
        self._lengthwise: dict[Table, Table] = {}

    def read(self, source: Path | str, options: SeriesOptions, local: str | None) -> TimeSeries:
        """Read a series from a file or from CSV text, in the table's own unit.

        `local` is the time zone of timestamps that state none.
        """
        names = [options.column] if isinstance(options.column, str) else list(options.column or ())
        table = self._table(source, options, names)
        if across := _across_to_read(table, names):
            table = self._lengthwise.get(table) or self._lengthwise.setdefault(
                table, lengthwise(table, across)
            )
        columns = [_column(table, name) for name in names]
        key = (table, options.model_dump_json(exclude=_VALUE_OPTIONS), local)
        if key not in self._axes or not columns:
            own, layout = _tidied(table, columns, options, is_lengthwise=bool(across))
            self._axes[key] = own, read_axis(own, layout, options, local)
            if across:
                self._axes[key][1].notes.append(
                    f"The times run across {len(across.labels)} columns"
                )
            columns = columns or [_only_column(own, layout)]
        series = series_of(*self._axes[key], columns, options)
        return series if options.fill is None else series.filled(options.fill)

    def value_headers(self, source: Path | str, options: SeriesOptions) -> list[str]:
        """Return the headers that `column` lists, or else those of every column of values."""
        names = [options.column] if isinstance(options.column, str) else list(options.column or ())
        table = self._table(source, options, names)
        if names:
            return [table.header.cells[_column(table, name)] for name in names]
        headers = table.header.cells
        if not (names := [headers[k] for k in _tidied(table, [], options)[1].values if headers[k]]):
            raise table.error(table.header, "there is no column of values beside the times")
        return names

    def read_columns(
        self, source: Path | str, options: SeriesOptions, local: str | None, names: Sequence[str]
    ) -> tuple[dict[str, TimeSeries], list[str]]:
        """Read each of `names` that heads a column, and list the headers of the other values."""
        table = self._table(source, options, list(names))
        headers = table.header.cells
        if not (columns := table.columns_named(names)):
            raise table.error(table.header, f"no column is named, for example, '{names[0]}'")
        own, layout = _tidied(table, list(columns.values()), options)
        axis, found = read_axis(own, layout, options, local), {}
        for name, k in columns.items():
            series = series_of(own, axis, [k], options)
            found[name] = series if options.fill is None else series.filled(options.fill)
        used = set(columns.values())
        return found, [headers[k] for k in layout.values if headers[k] and k not in used]

    def _table(self, source: Path | str, options: SeriesOptions, names: list[str]) -> Table:
        table = self._tables.get((source, options.sheet))
        if table is None or any(table.find(name) is None for name in names):
            expected = [*names, *(options.where or ()), *filter(None, [options.time_column])]
            if isinstance(source, Path):
                path, sheets = source, read_sheets(source, options.encoding)
            else:
                path, sheets = _CSV_LABEL, [csv_sheet(source, _CSV_LABEL)]
            count_named = count_of(expected)

            def count_known(row: Row) -> float:
                return count_named(row) + bool(across_in(row)) + names_a_time(row) / 2

            table = self._tables[source, options.sheet] = Table.of(
                path, sheets, count_known, options.sheet, warn_of_short_rows=False
            )
        return table


def _tidied(
    table: Table, columns: list[int], options: SeriesOptions, is_lengthwise: bool = False
) -> tuple[Table, Layout]:
    """Return the rows to be read, and the layout of their times."""
    labels = [_column(table, name) for name in options.where or ()]
    own = _selected(with_plain_dates(table, columns, labels, options.time_column), options)
    layout = layout_of(own, columns, options.time_column)
    values = [len(own.header.cells) - 1] if is_lengthwise else layout.values
    layout = layout._replace(values=tuple(k for k in values if k not in labels))
    return without_notes(own, layout.columns, layout.values), layout


def _across_to_read(table: Table, names: list[str]) -> Across | None:
    """Return the hours across, unless a column is named or the rows have times of their own."""
    if not table.rows or not (across := across_in(table.header)):
        return None
    before = [cell for row in table.rows[:2] for cell in row.cells[: min(across.labels)]]
    has_times = any((own := parse_interval(cell)) and own[0].seconds for cell in before)
    is_numbered = any(
        plain_name(header) in ("hour", "period") and table.rows[0].cells[k].isdigit()
        for k, header in enumerate(table.header.cells)
    )
    if has_times or is_numbered or any(table.find(name) is not None for name in names):
        return None
    for name in (name for name in names if plain_name(name) != "value"):
        cause = f"there is no column '{name}'; the times run across, so leave out `column`"
        raise table.error(table.header, cause)
    return across


def _column(table: Table, name: str) -> int:
    """Return the index of a column, named by its header or by the header's unique first words."""
    if (exact := table.find(name)) is not None:
        return exact
    matches = [
        k
        for k, cell in enumerate(table.header.cells)
        if re.match(rf"{re.escape(name)}[\W_]", cell, re.IGNORECASE)
    ]
    if len(matches) > 1:
        listed = ", ".join(repr(table.header.cells[k]) for k in matches)
        raise table.error(table.header, f"'{name}' could be {listed}; give `column` in full")
    return matches[0] if matches else table.column(name)


def _only_column(table: Table, layout: Layout) -> int:
    headers, sample = table.header.cells, table.rows[:50]
    named = [k for k in layout.values if headers[k]]
    numeric = [
        k
        for k in layout.values
        if any(re.fullmatch(r"[-+(£€$ ]*\d[-+\d., eE)£€$]*", row.cells[k]) for row in sample)
    ]
    # A column without a name, beside one with a name, only numbers the rows.
    numeric = [k for k in numeric if k in named] or numeric or named
    if not numeric:
        raise table.error(table.header, "the table has times, but no column of values")
    if len(numeric) > 1:
        names = ", ".join(repr(headers[k]) for k in named)
        raise table.error(table.header, f"say which `column` to take: {names}")
    return numeric[0]


def _selected(table: Table, options: SeriesOptions) -> Table:
    """Return the table with only the rows that match `where`, and the notes among them."""
    rows = table.rows
    for name, value in (options.where or {}).items():
        k, before = _column(table, name), rows
        if not (rows := [row for row in rows if row.cells[k].casefold() == value.casefold()]):
            hint = suggest(value, {row.cells[k] for row in before})
            raise table.error(table.header, f"no row has '{value}' as its {name}; {hint}")
    if not rows:
        raise table.error(table.header, "there are no dated rows below the header")
    if not options.where:
        return table
    notes = [row.cells[0] for row in table.rows if not any(row.cells[1:])]
    return replace(table, rows=rows, notes="\n".join([table.notes, *notes]))
