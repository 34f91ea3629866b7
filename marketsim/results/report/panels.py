"""A panel is one chart on the shared axis, as assets/panels.js draws it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.time.calendar import PERIOD_H
from marketsim.results.report.colours import ALARM, INK
from marketsim.results.report.packing import block_means, packed, stride_for

# Where one step of a chart covers several periods, a `line` or a `level` shows their mean and their
# range, a `stack` their mean, and a `peak` or a `point` their highest. A `shade` colours the
# background, a `row` is a unit that is on or off, and a `readout` shows only under the pointer.
Shape = Literal["line", "level", "stack", "peak", "point", "shade", "row", "readout"]
Panel = dict[str, Any]

_MOST_VALUES = 1_500_000  # in the units' series of one panel


@dataclass(frozen=True)
class Series:
    name: str
    values: ArrayLike
    shape: Shape = "line"
    colour: str = INK
    group: str | None = None  # its entry in the legend, if that is not its name
    label: str | None = None  # written on a stack
    decimals: int = 2
    unit: str | None = None  # if it is not the panel's
    style: dict[str, Any] = field(default_factory=dict)  # dash, width, hatched, symbol
    is_detail: bool = False  # one of many, which a long run may hold as means
    unavailable: ArrayLike | None = None  # of a row


def panel(
    key: str,
    title: str,
    unit: str,
    series: Iterable[Series],
    note: str = "",
    *,
    period_h: float = PERIOD_H,
    **options: Any,
) -> Panel:
    """`options` are `height`, `limit` (a level to mark) and `clip` (keep spikes off the scale)."""
    series = list(series)
    details = [s for s in series if s.is_detail]
    periods = len(details[0].values) if details else 0  # type: ignore[arg-type]
    stride = stride_for(len(details), periods, _MOST_VALUES)
    if stride > 1:
        note += (
            f" To keep this file small, each unit's or GENCO's figures are means over "
            f"{stride * period_h:g} h; the tables have every period."
        )
    drawn = [_plain(s, stride if s.is_detail else 1) for s in series]
    return {"key": key, "title": title, "unit": unit, "note": note, "series": drawn, **options}


def steadiest_first(output_mw: np.ndarray) -> list[int]:
    """The order of a stack, from the bottom. It comes close to the merit order."""
    size_mw = np.abs(output_mw).mean(axis=1)
    order = np.argsort(output_mw.std(axis=1) / np.maximum(size_mw, 1e-9), kind="stable")
    return [i for i in order.tolist() if size_mw[i] > 0]


def unserved(mw: ArrayLike) -> Series:
    return Series("Unserved", mw, "stack", ALARM, style={"hatched": True})


def _plain(series: Series, stride: int) -> dict[str, Any]:
    plain = {
        **{key: getattr(series, key) for key in ("name", "shape", "colour", "label", "unit")},
        **series.style,
        "group": series.group or series.name,
        "decimals": series.decimals,
        "stride": stride,
        "values": packed(block_means(series.values, stride), series.decimals),
    }
    if series.unavailable is not None:
        plain["unavailable"] = packed(block_means(series.unavailable, stride) > 0, 0)
    return plain
