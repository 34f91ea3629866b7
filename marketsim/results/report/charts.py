"""Charts and tables that have no time axis, as plain data for assets/charts.js and templates."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from marketsim.results.report.colours import INK
from marketsim.results.report.packing import packed

Chart = dict[str, Any]
Trace = dict[str, Any]


class Row(NamedTuple):
    """One row of a table. Its bar has the length `size`, and is solid for the share `solid`."""

    name: str
    cells: list[str]
    size: float = 0.0
    colour: str | None = None
    solid: float = 1.0


class Table(NamedTuple):
    """A table with a bar in each row, which shows the first column of numbers."""

    title: str
    note: str
    headings: list[str]
    rows: list[Row]
    most: int | None = None  # the rows after this many are folded away

    def bar(self, row: Row) -> tuple[float, float]:
        """Return the left edge and the width of a row's bar, in percent of the table's scale."""
        sizes = [0.0, *(each.size for each in self.rows)]
        scale = 100 / (max(sizes) - min(sizes) or 1)
        return (min(row.size, 0) - min(sizes)) * scale, abs(row.size) * scale


def trace(
    name: str,
    x: ArrayLike | None,
    y: ArrayLike,
    shape: Literal["line", "points", "stack", "bars"] = "line",
    colour: str = INK,
    **style: Any,
) -> Trace:
    """Return one trace of a chart. `x` is None in a chart of categories."""
    places = None if x is None else packed(x, 3)
    return {"name": name, "x": places, "y": packed(y, 2), "shape": shape, "colour": colour, **style}


def chart(
    key: str,
    title: str,
    note: str,
    x: str | Sequence[str],
    y: str,
    traces: list[Trace],
    **options: Any,
) -> Chart:
    """Return a chart's data. `x` is the title of its x axis, or else a list of categories.

    `options` may hold `clip`, which lets spikes run off the scale.
    """
    axis = {"x": x} if isinstance(x, str) else {"x": "", "categories": list(x)}
    return {"key": key, "title": title, "note": note, **axis, "y": y, "traces": traces, **options}


def duration_curve(
    name: str, values: ArrayLike, colour: str = INK, hours: ArrayLike = 1.0, **style: Any
) -> Trace:
    """Return values from the highest to the lowest, against the share of the time in percent.

    `hours` is how long each value lasted.
    """
    numbers, lengths = np.broadcast_arrays(np.asarray(values, float), np.asarray(hours, float))
    order = np.argsort(-numbers, kind="stable")
    percent = np.append(0, 100 * lengths[order].cumsum() / lengths.sum())
    return trace(name, percent, numbers[[*order, order[-1]]], "line", colour, steps=True, **style)
