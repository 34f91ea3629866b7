"""A table's time columns, and the time axis that is read from them."""

from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from marketsim.inputs.config.file_reference import SeriesOptions, zone_of
from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table, plain_name
from marketsim.inputs.timeseries.axis.zones import ZoneChoice
from marketsim.inputs.timeseries.clocks import DAY_S
from marketsim.inputs.timeseries.layout import Layout
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval, read_days
from marketsim.model.arrays import Bools, Ints
from marketsim.model.errors import InputError

_EPOCH = date(1970, 1, 1)


class Axis(NamedTuple):
    """The time interval of each row. Times are in seconds since 1970, and arrays are by row."""

    rows: list[Row]
    start_s: Ints
    length_s: Ints
    skipped: Bools  # whether a clock change skips the row's local time
    zone: tzinfo
    notes: list[str]  # what was inferred about the format, to show to the user
    marks: str | None  # "start" or "end", if the rows give only that end of their intervals


class TimeColumns:
    """The time columns of a table, with the options for reading them and what was inferred."""

    def __init__(
        self, table: Table, layout: Layout, options: SeriesOptions, local: str | None
    ) -> None:
        """`local` is the time zone to assume if neither the options nor the file give one."""
        self.table, self.rows, self.layout, self.options = table, table.rows, layout, options
        self.headers, self.local = [table.header.cells[k] for k in layout.columns], local
        self.notes = [f"Times come from {', '.join(map(repr, self.headers))}"]
        self.zones = ZoneChoice(table, self.rows, layout, options)

    def midnights(self, stamps: list[Stamp]) -> Ints:
        """Return the clock time at which each row's day begins."""
        texts = [stamp.day or "" for stamp in stamps]
        try:
            days = read_days(
                dict.fromkeys(texts), self.options.day_first, len(set(texts)) == len(texts)
            )
        except ValueError as error:
            raise self.table.error(self.rows[texts.index(error.args[1])], error.args[0]) from None
        return np.array([(days[text] - _EPOCH).days for text in texts]) * DAY_S

    def parsed(self, columns: tuple[int, ...]) -> tuple[list[Stamp], list[Stamp | None]]:
        """Return the start and any end that each row gives in one column, or in a date's parts."""
        known: dict[str, tuple[Stamp, Stamp | None] | None] = {}
        found, is_date = [], columns == self.layout.days
        for row in self.rows:
            if (text := "-".join(row.cells[k].removesuffix(".0") for k in columns)) not in known:
                known[text] = parse_interval(text, may_be_year=is_date)
            if (parsed := known[text]) is None:
                what = "date; write it like 2024-01-31" if is_date else "time; write it like 17:30"
                raise self.table.error(row, f"'{text}' is not a {what}")
            found.append(parsed)
        return [start for start, _ in found], [end for _, end in found]

    @property
    def is_settlement(self) -> bool:
        """Whether the rows are numbered as settlement periods."""
        return "settlement" in plain_name(self.headers[-1])

    @property
    def shown_zone(self) -> tzinfo:
        """The zone in which to show times that came with their own offsets."""
        return zone_of(self.options.timezone or self.local or "UTC")

    def error(self, cause: str) -> InputError:
        """Return an error that points to the header."""
        return self.table.error(self.table.header, cause)
