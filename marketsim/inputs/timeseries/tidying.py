"""Undoing what spreadsheets do to a series: merged cells, serial dates, totals and notes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name
from marketsim.inputs.timeseries.stamps import is_month, parse_interval

_SAMPLE_ROWS = 400
_TOTAL = re.compile(
    r"(?i)\b((sub|grand)?tota(l|ls|le|ux)|\w*summe|sum|gesamt|ergebnis|average|avg|mean|mittel\w*"
    r"|moyenne|min(imum)?|max(imum)?|base(load)?|(off.?)?peak(load)?)\b"
)
_DATE_HEADER = re.compile("dat[eua]|time|day|tag|zeit|fecha|jour|month|start|end|from|period|when")
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)
_SERIAL_DAYS = (20_000, 80_000)  # from 1954 to 2119


def is_total(cell: str) -> bool:
    """Whether a cell labels a row of totals or means."""
    return bool(_TOTAL.search(cell))


def with_plain_dates(
    table: Table, values: Sequence[int], labels: Sequence[int], time_column: str | None
) -> Table:
    """Write Excel's serial dates and times as text, and repeat merged dates in their rows.

    Merged cells of the columns in `labels` are also repeated, if they are to the left of the dates.
    """
    sample = table.rows[:_SAMPLE_ROWS]
    cells = {
        k: own
        for k in range(len(table.header.cells))
        if k not in values
        and (own := [row.cells[k] for row in sample if row.cells[k] and not is_total(row.cells[k])])
    }
    dated = [k for k, own in cells.items() if (t := parse_interval(own[0])) and t[0].day]
    changes: dict[int, Callable[[str], str]] = {}
    for k, own in cells.items():
        name = plain_name(table.header.cells[k])
        numbers = [n for cell in own if (n := _number(cell)) is not None]
        if 2 * len(numbers) <= len(own):
            continue
        is_named = _DATE_HEADER.search(name) or name == plain_name(time_column or "-?") != ""
        is_index = k == 0 and len(name) <= 1
        low, high = min(numbers), max(numbers)
        if not dated and (is_named or is_index) and _SERIAL_DAYS[0] < low <= high < _SERIAL_DAYS[1]:
            if not re.search("demand|load|[kmg]wh?$", name):
                changes[k] = _serial_date
        elif not dated and "month" in name and all(re.fullmatch(r"(19|20)\d{4}", c) for c in own):
            changes[k] = lambda cell: f"{cell[:4]}-{cell[4:]}" if cell.isdigit() else cell
        elif re.fullmatch("(start|end)?(time|hour)|uhrzeit|zeit|heures?|hora", name) and (
            0 <= low <= high <= 1 and any(0 < n < 1 for n in numbers)
        ):
            changes[k] = _serial_time
    merged = [
        k
        for k, own in cells.items()
        if sample[0].cells[k]
        and 3 * sum(not row.cells[k] for row in sample) >= len(sample)
        and (
            (k in labels and k < min(dated, default=0))
            or _holds_days(table.header.cells[k], changes.get(k, str)(own[0]))
        )
    ]
    if not (changes or merged):
        return table
    rows, above = [], dict.fromkeys(merged, "")
    for row in table.rows:
        own = [changes[k](cell) if k in changes else cell for k, cell in enumerate(row.cells)]
        for k in merged:
            is_day = not is_total(own[k]) and (re.search(r"\d", own[k]) or is_month(own[k]))
            if is_day or (own[k] and k in labels):
                above[k] = own[k]
            own[k] = own[k] or above[k]
        rows.append(Row(row.line, own))
    return replace(table, rows=rows)


def without_notes(table: Table, times: Sequence[int], values: Sequence[int]) -> Table:
    """Drop the rows of totals, and move headings, rules and the footer to the table's notes.

    `times` and `values` are the columns of each. A row with a value and a faulty time is kept, so
    that it is reported.
    """
    rows, notes = [], [table.notes]
    has_words = re.compile(r"[^\W\d]{3}").search
    for row in table.rows:
        cells = [row.cells[k] for k in times]
        is_timed = all(re.search(r"\d", cell) or is_month(cell) for cell in cells)
        if is_timed and not any(map(has_words, cells)):
            rows.append(row)
            continue
        has_value = any(re.fullmatch(r"\W*\d[\d\W]*", row.cells[k]) for k in values)
        if has_value and any(map(is_total, cells if all(cells) else row.cells)):
            continue
        if has_value or (is_timed and parse_interval(cells[0])):
            rows.append(row)
        else:
            notes.append(", ".join(filter(None, row.cells)))
    while rows and not (_is_dated(rows[-1].cells[times[0]]) and rows[-1].cells[times[-1]]):
        notes.append(", ".join(filter(None, rows.pop().cells)))
    if not rows:
        raise table.error(table.header, "there are no dated rows below the header")
    return replace(table, rows=rows, notes="\n".join(notes))


def _is_dated(cell: str) -> bool:
    """Whether a cell is meant as a date or a year, even an invalid one."""
    return bool(parse_interval(cell) or re.match(r"\d+[-/.]\w+[-/.]\d|(19|20|21)\d\d(\.0)?$", cell))


def _holds_days(header: str, first: str) -> bool:
    parsed = parse_interval(first)
    is_part = plain_name(header) in ("year", "month", "day", "hour")
    return is_part or bool(parsed and parsed[0].day and not parsed[0].seconds)


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(r"\d{1,6}([.,]\d+)?", cell) else None


def _serial_date(cell: str) -> str:
    if (days := _number(cell)) is None or days < _SERIAL_DAYS[0]:
        return cell
    return str(_EXCEL_DAY_ZERO + timedelta(seconds=_seconds(days)))


def _serial_time(cell: str) -> str:
    if (days := _number(cell)) is None:
        return cell
    minutes, seconds = divmod(_seconds(days), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _seconds(days: float) -> int:
    """Convert days to seconds. A serial with five decimals is exact only to about a second."""
    minutes = days * 1440
    return 60 * round(minutes) if abs(minutes - round(minutes)) < 0.1 else round(60 * minutes)
