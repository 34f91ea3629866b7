"""A column of dates, in any of the usual spellings."""

import re
from datetime import date

from marketsim.inputs.table import Row, Table

# English names whatever the machine's locale, which strptime would follow.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MIDNIGHT = re.compile(r"([T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM) ?(Z|[+-]00:?00)?)$", re.I)


def read_dates(table: Table, rows: list[Row], column: int, day_first: bool | None) -> list[date]:
    first_rows: dict[str, Row] = {}
    for row in rows:
        first_rows.setdefault(row.cells[column], row)
    orders = (True, False) if day_first is None else (day_first,)
    tried = [{text: _parse(text, order) for text in first_rows} for order in orders]
    whole = [{t: d for t, d in r.items() if d} for r in tried if all(r.values())]
    if not whole:
        nearest = max(tried, key=lambda reading: sum(map(bool, reading.values())))
        text = next(text for text, day in nearest.items() if day is None)
        raise table.error(first_rows[text], f"'{text}' is not a date; write it like 2024-01-31")
    if whole[0] != whole[-1]:
        # The wrong order scatters consecutive days over the year.
        whole = [r for r in whole if (max(r.values()) - min(r.values())).days < len(r) > 1]
        if len(whole) != 1:
            cause = "the dates could have the day or the month first; set day_first: true or false"
            raise table.error(rows[0], cause)
    return [whole[0][row.cells[column]] for row in rows]


def _parse(text: str, day_first: bool) -> date | None:
    parts = re.split(r"[-/., ]+", _MIDNIGHT.sub("", text).lower())
    if len(parts) == 1 and len(text) == 8:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return date(century + int(year), number, int(day))
    except ValueError:
        return None
