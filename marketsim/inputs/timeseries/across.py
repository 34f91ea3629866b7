"""Turning a table with hours, periods or months across into one with a row for each value."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, split_unit
from marketsim.inputs.timeseries.stamps import is_month, parse_interval
from marketsim.inputs.timeseries.zone_signs import sign_in

_UNIT = r"[kmg]wh?"
_NUMBERED = re.compile(
    rf"(?i)(?:(?:{_UNIT}|price|load|demand|value|val)[ _-]?)?"
    r"(?:h[ebhr]?|hours?(?:[ _]?(?:ending|beginning))?|heure|hora|ora|stunde|std|uur|[ptv]|sp|qh?|"
    r"(?:settlement|trading)?[ _]?(?:period|interval)o?|half[ _-]?hour|isp|ptu|mtu)?[ _.#-]*"
    r"(?P<n>\d{1,4})(?:\.0)?(?: ?h?[-\u2013] ?\d\d?)? ?(?:[abhx*]|uhr)?"
    rf"(?:[ _]?q(?P<quarter>[1-4]))?(?:[ _]{_UNIT})?"
)
# The number of hours or periods in a day, from the shortest day to the longest.
_COUNTS = (range(23, 26), range(46, 51), range(92, 101), range(276, 301))


class Across(NamedTuple):
    """The columns that each hold the values of one hour, period or month."""

    name: str  # the header of the time column that replaces them
    labels: dict[int, str]  # by column, the cell of that time column


def across_in(header: Row) -> Across | None:
    """Return the columns of hours, periods or months in a header, if it has a full set."""
    if len(header.cells) < 12:
        return None
    names = {k: split_unit(cell)[0] for k, cell in enumerate(header.cells)}
    if len(months := {k: name for k, name in names.items() if is_month(name)}) == 12:
        return Across("Month", months)
    clocks = {k: re.sub(r"(?i)^[a-z _]+(?=\d)| ?[ab]$", "", n) for k, n in names.items()}
    clocks = {k: text for k, text in clocks.items() if (t := parse_interval(text)) and not t[0].day}
    if len(clocks) >= 12:
        is_end = re.match(r"(?i)he|.*end", names[min(clocks)])
        return Across("Time ending" if is_end else "Time", clocks)
    found = {k: own for k, name in names.items() if (own := _NUMBERED.fullmatch(name))}
    numbers = {
        k: 4 * (int(own["n"]) - 1) + int(own["quarter"]) if own["quarter"] else int(own["n"])
        for k, own in found.items()
    }
    distinct = sorted(set(numbers.values()))
    if distinct[:1] not in ([0], [1], [5], [15], [30], [100]) or not any(
        len(distinct) in count for count in _COUNTS
    ):
        return None
    if distinct[-1] >= 2300:
        return Across("Time", {k: f"{n // 100:02}:{n % 100:02}" for k, n in numbers.items()})
    if distinct[-1] - distinct[0] >= len(distinct):
        return None
    name = "Hour ending" if len(distinct) <= 25 else "Period"
    return Across(name, {k: str(n + 1 - distinct[0]) for k, n in numbers.items()})


def lengthwise(table: Table, across: Across) -> Table:
    """Return the table with a row for each cell of the `across` columns."""
    headers, first = table.header.cells, min(across.labels)
    if across.name.startswith("Time"):
        _check_order(table, across)
    # Columns after the first hour are totals and means, unless they hold dates or names.
    kept = [
        k
        for k, cell in enumerate(table.rows[0].cells)
        if k < first or (k not in across.labels and not re.fullmatch(r"[-+\d., ]*", cell))
    ]
    unit = re.search(rf"(?i)(?<![a-z]){_UNIT}", headers[first])
    in_brackets = split_unit(headers[first])[1] or (unit[0] if unit else "")
    time, value = across.name, "value"
    if sign_in(in_brackets):
        time += f" [{in_brackets}]"
    elif in_brackets:
        value += f" [{in_brackets}]"
    rows = [
        Row(row.line, [*(row.cells[j] for j in kept), label, row.cells[k]])
        for row in table.rows
        for k, label in (across.labels.items() if any(row.cells[1:]) else [(first, "")])
    ]
    names = [re.sub(r"(?i)^(hour|time|period)s?$", "label", headers[k]) for k in kept]
    return replace(table, header=Row(table.header.line, [*names, time, value]), rows=rows)


def _check_order(table: Table, across: Across) -> None:
    """Refuse times that pass midnight within a row, since their dates would be a guess."""
    times = [
        (own[0].seconds or 0, label)
        for label in across.labels.values()
        if (own := parse_interval(label))
    ]
    for (before_s, _), (after_s, label) in pairwise(times[:-1]):
        if before_s - after_s > 12 * 3600:
            cause = f"the times across pass midnight at '{label}'; start each row at midnight"
            raise table.error(table.header, cause)
