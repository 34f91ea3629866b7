"""Detecting a table's time columns, first from their contents and then from their headers."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from zoneinfo import available_timezones

from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name, split_unit
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval

_SAMPLE_ROWS = 24
_ENDS = re.compile(
    r"(?<![a-z])(end|ending|ende|to|bis|until|he)(?![a-z])|(time|hour|interval|period)end"
)
# Headers of columns that say when a record was published, not when its value applies.
_RECORD_METADATA = re.compile("publish|creat|updat|modif|issue|retriev")
_PERIOD = re.compile(
    "(settlement|trading|half ?hour)?(period|interval)(id|no|number)?|sp|hh|halfhour"
)
_HOUR = re.compile(
    "(delivery|opr|trading)?(hours?|hr)(ending|beginning|ofday)?|he|time|stunde|heure|hora|ora"
)
_ZONES = {
    "CET": "Europe/Berlin",
    "EET": "Europe/Helsinki",
    "WET": "Europe/Lisbon",
    "BST": "Europe/London",
}


class Layout(NamedTuple):
    """The indices of the columns that give each row's time."""

    days: tuple[int, ...]  # one date or timestamp column, or the year, month and day columns
    clock: int | None = None
    end: int | None = None
    period: int | None = None  # counted from 1 at midnight
    hour: int | None = None
    minute: int | None = None

    @property
    def columns(self) -> list[int]:
        """The indices of all the time columns."""
        return [*self.days, *(k for k in self[1:] if isinstance(k, int))]


def layout_of(
    table: Table, rows: Sequence[Row], values: Sequence[int], time_column: str | None
) -> Layout:
    """Detect the time columns, ignoring the columns in `values`."""
    headers, sample = (
        table.header.cells,
        [*rows[:_SAMPLE_ROWS], *rows[len(rows) // 2 :][:_SAMPLE_ROWS]],
    )
    if any((parsed := parse_interval(cell)) and parsed[0].day for cell in headers):
        cause = (
            "the file has dates where column names should be; "
            "give it a header, and a row for each time"
        )
        raise table.error(table.header, cause)
    others = [k for k in range(len(headers)) if k not in values]
    stamps = {k: own for k in others if (own := _stamps_in(sample, k))}

    def named(pattern: re.Pattern[str] | str) -> int | None:
        found = (k for k in others if re.fullmatch(pattern, plain_name(split_unit(headers[k])[0])))
        return next((k for k in found if k not in stamps), None)

    dated = [
        k
        for k, own in stamps.items()
        if own[0].day and not _RECORD_METADATA.search(headers[k].lower())
    ]
    if time_column:
        dated = [table.column(time_column)]
        if dated[0] not in stamps:
            raise table.error(
                rows[0], f"'{rows[0].cells[dated[0]]}' is not a date; write it like 2024-01-31"
            )
    instants = [k for k in dated if any(stamp.seconds for stamp in stamps[k])]
    if instants:
        return Layout(*_start_and_end(table, instants, stamps))
    parts = [named(part) for part in ("year|yyyy|jahr", "month|mm|monat", "day|dd|tag")]
    days = tuple(dated[:1]) or (
        tuple(k for k in parts if k is not None) if None not in parts else ()
    )
    if not days:
        cause = (
            "no column holds dates; write them like 2024-01-31 17:30, or name it with time_column"
        )
        raise table.error(table.header, cause)
    if clocks := [k for k, own in stamps.items() if own[0].day is None]:
        (clock,), _, end = _start_and_end(table, clocks, stamps)
        return Layout(days, clock, end)
    if (hour := named(_HOUR)) is not None:
        return Layout(days, hour=hour, minute=named("minutes?|min"))
    return Layout(days, period=named(_PERIOD))


def says_end(header: str) -> bool:
    """Whether a header indicates the end of an interval, as "Hour Ending" does."""
    return bool(_ENDS.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower()))


def hints_at_a_zone(headers: Sequence[str], time_headers: Sequence[str]) -> str | None:
    """Return a header that suggests the file has its own time zone, without identifying it."""
    marked = (
        h
        for h in time_headers
        if re.search(r"\b[A-Z]{1,3}[DPS]?T\b", split_unit(h)[1])
        or re.search("(?i)[_ ][aecmp]{1,2}[dps]t$", h)
    )
    columns = (h for h in headers if re.fullmatch("timezone|tz|(utc|gmt)?offset", plain_name(h)))
    return next((h for h in (*marked, *columns)), None)


def zone_in(header: str) -> str | None:
    """Return the time zone or UTC offset that a header names, if any."""
    if (found := re.search(r"[A-Z]\w+/[A-Z][\w/]+", header)) and found[0] in available_timezones():
        return found[0]
    for mark, zone in _ZONES.items():
        if re.search(rf"(?<![a-z]){mark}(?![a-z])", header, re.IGNORECASE):
            return zone
    found = re.search(
        r"(?<![a-z])(?:UTC|GMT)(?![a-z]) ?([+-][01]?\d(?::?[0-5]\d)?)?", header, re.IGNORECASE
    )
    return found and f"UTC{found[1] or ''}"


def _stamps_in(sample: Sequence[Row], column: int) -> list[Stamp]:
    """Return a column's timestamps, or none if under half of the sampled cells are timestamps."""
    found = [parsed[0] for row in sample if (parsed := parse_interval(row.cells[column]))]
    return found if 2 * len(found) >= len(sample) else []


def _start_and_end(
    table: Table, columns: list[int], stamps: dict[int, list[Stamp]]
) -> tuple[tuple[int], None, int | None]:
    """Choose the start column and any end column, preferring those with a known time zone."""
    headers = table.header.cells
    columns = [
        k for k in columns if stamps[k][0].offset_s is not None or zone_in(headers[k])
    ] or columns
    first, *rest = [k for k in columns if not says_end(headers[k])] or columns[:1]
    ends = (
        [k for k in columns if k != first and stamps[k][0][:2] == stamps[first][1:][0][:2]]
        if len(stamps[first]) > 1
        else []
    )
    ends = [k for k in columns if k != first and says_end(headers[k])] or ends
    has_zone = stamps[first][0].offset_s is not None or zone_in(headers[first])
    for k in rest:
        clock_differs_by_zone = has_zone and (stamps[k][0].offset_s, zone_in(headers[k])) != (
            stamps[first][0].offset_s,
            zone_in(headers[first]),
        )
        if k not in ends and stamps[k] != stamps[first] and not clock_differs_by_zone:
            cause = (
                f"'{headers[first]}' and '{headers[k]}' both hold times; name one with time_column"
            )
            raise table.error(table.header, cause)
    return (first,), None, next(iter(ends), None)
