"""Reading the time series that a file reference names, and converting its unit."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from marketsim.inputs.config.file_reference import POWER_UNITS, SeriesOptions
from marketsim.inputs.tables.sheets import Row, csv_sheet, read_sheets
from marketsim.inputs.tables.table import Table, count_of, plain_name, split_unit
from marketsim.inputs.timeseries.axis import HOUR_S, Axis, AxisReader
from marketsim.inputs.timeseries.layout import layout_of
from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.model.arrays import Floats
from marketsim.model.errors import InputError, suggest
from marketsim.model.schema import LARGEST_NUMBER

_BLANKS = ("", "-", "\u2013", "n/a", "n/e", "na", "nan", "null", "none", "#n/a")
_CSV_LABEL = Path("the table")
_VALUE_OPTIONS = {"column", "duplicates", "fill", "missing", "skipped", "unit", "scale"}


class SeriesFiles:
    """Reads time series, caching tables and time axes so that a file's columns share them."""

    def __init__(self) -> None:
        self._tables: dict[tuple[Path | str, str | None], Table] = {}
        self._axes: dict[tuple[Table, str, str | None], Axis] = {}

    def read(self, source: Path | str, options: SeriesOptions, local: str | None) -> TimeSeries:
        """Read a series from a file or from CSV text, in the table's own unit.

        `local` is the time zone of timestamps that state none.
        """
        names = [options.column] if isinstance(options.column, str) else list(options.column or ())
        table = self._table(source, options, names)
        columns = [_column(table, name) for name in names]
        if (
            key := (table, options.model_dump_json(exclude=_VALUE_OPTIONS), local)
        ) not in self._axes or not columns:
            rows = _selected(table, options)
            layout = layout_of(table, rows, columns, options.time_column)
            self._axes[key] = AxisReader(table, rows, layout, options, local).read()
            columns = columns or [_only_column(table, rows, layout.columns)]
        series = _series(table, self._axes[key], columns, options)
        return series if options.fill is None else series.filled(options.fill)

    def value_headers(self, source: Path | str, options: SeriesOptions) -> list[str]:
        """Return the headers that `column` lists, or else those of every column of values."""
        names = [options.column] if isinstance(options.column, str) else list(options.column or ())
        table = self._table(source, options, names)
        if names:
            return [table.header.cells[_column(table, name)] for name in names]
        others = layout_of(table, _selected(table, options), [], options.time_column).columns
        others += [_column(table, name) for name in options.where or ()]
        return [name for k, name in enumerate(table.header.cells) if name and k not in others]

    def _table(self, source: Path | str, options: SeriesOptions, names: list[str]) -> Table:
        table = self._tables.get((source, options.sheet))
        if table is None or any(table.find(name) is None for name in names):
            expected = [*names, *(options.where or ()), *filter(None, [options.time_column])]
            if isinstance(source, Path):
                path, sheets = source, read_sheets(source, options.encoding)
            else:
                path, sheets = _CSV_LABEL, [csv_sheet(source, _CSV_LABEL)]
            table = self._tables[source, options.sheet] = Table.of(
                path, sheets, count_of(expected), options.sheet, warn_of_short_rows=False
            )
        return table


def convert_units(series: TimeSeries, options: SeriesOptions, is_power: bool) -> TimeSeries:
    """Apply `scale`, and convert a power series to MW. Energy per step becomes mean power."""
    values = series.values * (1 if options.scale is None else options.scale)
    if options.unit and not is_power:
        raise InputError(
            "`unit` is for power, and this series is not power; use `scale` to multiply it"
        )
    if is_power and series.ambiguous_unit and not options.unit:
        raise InputError(
            f"{series.path}: '{series.ambiguous_unit}' leaves the unit ambiguous; set `unit`, "
            "and `scale` if need be"
        )
    if is_power and (unit := (options.unit or unit_in(series.column) or "").lower()):
        per_step = HOUR_S / (series.end_s - series.start_s) if unit.endswith("h") else 1
        values = values * POWER_UNITS[unit.removesuffix("h")] * per_step
    return replace(series, values=values)


def unit_in(header: str) -> str | None:
    """Return the unit of power or energy in a header, if any. A price per MWh does not count."""
    text = re.sub(
        r"(?i)([£€$]|\b(?:p|ct?|[a-z]{3})) ?(/|per[ _]) ?|per[ _]",
        "x",
        re.sub("(?<=[a-z]{2})(?=[KMG]W)", " ", header),
    )
    found = re.search(r"(?i)(?<![a-z])([kmgt]wh?|(?<=[(\[])wh?)(?![a-z])(/h)?", text)
    return found and (found[1].removesuffix("h") if found[2] else found[1])


def _ambiguous_unit(table: Table, header: str) -> str | None:
    """Return any text that suggests a unit other than MW, unless the header is unambiguous."""
    if re.search(r"\d{3} ?[kMG]W", split_unit(header)[1]):
        return header
    in_column = [
        table.rows[0].cells[k]
        for k, name in enumerate(table.header.cells)
        if plain_name(name) in ("unit", "units", "uom")
    ]
    others = (text for text in (*in_column, table.title) if (unit_in(text) or "mw").lower() != "mw")
    return None if unit_in(header) else next(others, None)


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


def _only_column(table: Table, rows: list[Row], times: list[int]) -> int:
    numeric = [
        k
        for k, cell in enumerate(rows[0].cells)
        if k not in times and re.fullmatch(r"[-+\d., ]+", cell)
    ]
    numeric = numeric or [k for k, name in enumerate(table.header.cells) if name and k not in times]
    if len(numeric) != 1:
        names = ", ".join(
            repr(cell) for k, cell in enumerate(table.header.cells) if cell and k not in times
        )
        raise table.error(table.header, f"say which `column` to take: {names}")
    return numeric[0]


def _selected(table: Table, options: SeriesOptions) -> list[Row]:
    rows = table.rows
    for name, value in (options.where or {}).items():
        k, before = _column(table, name), rows
        if not (rows := [row for row in rows if row.cells[k].casefold() == value.casefold()]):
            hint = suggest(value, {row.cells[k] for row in before})
            raise table.error(table.header, f"no row has '{value}' as its {name}; {hint}")
    if not rows:
        raise table.error(table.header, "there are no dated rows below the header")
    return rows


def _values(table: Table, rows: list[Row], column: int, missing: str | None) -> Floats:
    blanks = {*_BLANKS, (missing or "").lower()}
    values = np.array(
        [
            np.nan if row.cells[column].lower() in blanks else table.number(row, column)
            for row in rows
        ]
    )
    values[values == pd.to_numeric(missing or "", errors="coerce")] = np.nan
    for k in np.flatnonzero(np.abs(values) > LARGEST_NUMBER):
        raise table.error(
            rows[k], f"{table.header.cells[column]}: {values[k]:g} is beyond {LARGEST_NUMBER:g}"
        )
    return values


def _series(table: Table, axis: Axis, columns: list[int], options: SeriesOptions) -> TimeSeries:
    """Sum the columns into a series, checking for skipped, duplicate and overlapping times."""
    headers = [table.header.cells[k] for k in columns]
    if len({(unit_in(header) or "").lower() for header in headers}) > 1:
        raise table.error(table.header, "columns that are summed must have one unit")
    values = np.sum([_values(table, axis.rows, k, options.missing) for k in columns], axis=0)
    duplicates = options.duplicates
    if options.skipped:
        values[axis.skipped] = np.nan
    for k in np.flatnonzero(axis.skipped & ~np.isnan(values)):
        cause = (
            f"the clocks skip this time in {axis.zone}; if this row is filler, set skipped: drop; "
            "if the file keeps one offset all year, set timezone to it, such as UTC or UTC+1"
        )
        raise table.error(axis.rows[k], cause)
    lines = [row.line for row in axis.rows]
    rows = pd.DataFrame(
        {"start": axis.start_s, "length": axis.length_s, "value": values, "line": lines}
    )
    rows = rows.dropna().sort_values(["start", "line"])
    if rows.empty:
        raise table.error(table.header, f"the column '{headers[0]}' is empty")
    by_start = rows.groupby("start")
    kept = by_start.agg(length=("length", "first"), value=("value", duplicates or "first"))
    start_s = kept.index.to_numpy()
    series = TimeSeries(
        table.path,
        " + ".join(headers),
        start_s,
        start_s + kept.length.to_numpy(),
        kept.value.to_numpy(),
        axis.zone,
        axis.notes,
        _ambiguous_unit(table, headers[0]),
    )
    for k in rows.index[rows.value != by_start.value.transform("first")] if not duplicates else ():
        duplicate = axis.rows[rows.index[rows.start == axis.start_s[k]][0]]
        labels = (
            j
            for j, cell in enumerate(duplicate.cells)
            if cell != axis.rows[k].cells[j] and cell[:1].isalpha()
        )
        keys = [
            f"where: {{{split_unit(table.header.cells[j])[0]}: {duplicate.cells[j]}}}"
            for j in labels
        ][:1]
        advice = " or ".join([*keys, "duplicates: first, last or mean"])
        cause = (
            f"{series.local(axis.start_s[k])} has another value on line {duplicate.line}; "
            f"check timezone, or set {advice}"
        )
        raise table.error(axis.rows[k], cause)
    for k in np.flatnonzero(series.start_s[1:] < series.end_s[:-1]):
        row = axis.rows[rows.index[rows.start == series.start_s[k + 1]][0]]
        raise table.error(
            row,
            f"this row comes less than the usual step of {series.step_s / 60:g} min "
            "after the row before",
        )
    return series
