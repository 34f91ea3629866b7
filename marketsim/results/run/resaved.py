"""Reading a result table that a spreadsheet or another program has saved again."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa

from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval, read_days

# A spreadsheet writes TRUE and FALSE in its user's language.
_TRUE = "true 1 yes wahr vrai verdadero vero waar verdadeiro sant sann sand tosi prawda pravda igaz"
_FALSE = "false 0 no falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis"
_FLAGS = {
    **dict.fromkeys([*_TRUE.split(), "истина", "doğru"], True),
    **dict.fromkeys([*_FALSE.split(), "ложь", "yanliş"], False),
}
_SERIAL_DATE = re.compile(r"\d{5}([.,]\d+)?")
_SERIAL_ORIGIN = datetime(1899, 12, 30, tzinfo=UTC)


def read_resaved(path: Path, schema: pa.Schema, first_day: date) -> pa.Table:
    """Read those columns of `schema` that a file has, whatever its layout and locale.

    `first_day` is the run's, and decides whether a date such as 01/02/2024 has its day first.
    """
    table, columns = Table.read(path, schema.names, warn_of_short_rows=False), {}
    for field in schema:
        if (k := table.find(field.name)) is None:
            continue
        values: list[Any]
        if pa.types.is_timestamp(field.type):
            values = instants(table, k, first_day)
        elif field.name == "settlement_date":
            values = [instant.date().isoformat() for instant in instants(table, k, first_day)]
        else:
            read = _READERS[field.type]
            values = [read(table, row, k) if row.cells[k] else None for row in table.rows]
        columns[field.name] = pa.array(values, field.type)
    return pa.table(columns)


def instants(table: Table, column: int, first_day: date) -> list[datetime]:
    """Read a column of time stamps in any common format. A stamp with no zone is in UTC.

    Dates are read in the order of day and month that keeps them nearest to `first_day`.
    """
    rows, name = {row.cells[column]: row for row in table.rows[::-1]}, table.header.cells[column]
    found, stamps = {}, dict[str, Stamp]()
    for text, row in reversed(rows.items()):
        if _SERIAL_DATE.fullmatch(text):
            minutes = round(float(text.replace(",", ".")) * 24 * 60)
            found[text] = _SERIAL_ORIGIN + timedelta(minutes=minutes)
        elif (parsed := parse_interval(text)) and parsed[0].day:
            stamps[text] = parsed[0]
        else:
            raise table.error(row, f"{name}: '{text}' is not a date and time")
    if stamps:
        readings, texts = [], {str(stamp.day) for stamp in stamps.values()}
        for day_first in (True, False):
            with suppress(ValueError):
                readings.append(read_days(texts, day_first, False))
        if not readings:
            raise table.error(table.header, f"{name}: some dates have the day first, and some not")
        days = min(readings, key=lambda days: max(abs(day - first_day) for day in days.values()))
        for text, stamp in stamps.items():
            seconds = (stamp.seconds or 0) - (stamp.offset_s or 0)
            midnight = datetime.combine(days[str(stamp.day)], time(), UTC)
            found[text] = midnight + timedelta(seconds=seconds)
    return [found[row.cells[column]] for row in table.rows]


def _flag(table: Table, row: Row, column: int) -> bool:
    if (flag := _FLAGS.get(row.cells[column].lower())) is None:
        raise _error(table, row, column, "is not true or false")
    return flag


def _whole_number(table: Table, row: Row, column: int) -> int:
    if not ((number := table.number(row, column)).is_integer() and abs(number) < 2**63):
        raise _error(table, row, column, "is not a whole number")
    return int(number)


def _error(table: Table, row: Row, column: int, cause: str) -> Exception:
    return table.error(row, f"{table.header.cells[column]}: '{row.cells[column]}' {cause}")


_READERS: dict[pa.DataType, Callable[[Table, Row, int], Any]] = {
    pa.string(): lambda _, row, column: row.cells[column],
    pa.float64(): Table.number,
    pa.int64(): _whole_number,
    pa.bool_(): _flag,
}
