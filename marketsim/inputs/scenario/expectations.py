"""A scenario's `expect` entries: bounds on metrics, which `marketsim check` tests."""

from collections.abc import Sequence
from typing import NamedTuple

from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.events import period_starting
from marketsim.inputs.scenario.keys import Expectation
from marketsim.model.time.calendar import Calendar


class Expected(NamedTuple):
    """Bounds on a metric from period `first` until before `end`. None means no limit."""

    metric: str
    low: float | None
    high: float | None
    first: int | None
    end: int | None
    place: str  # the entry's file, line and key, for messages


def read_expectations(
    expect: Sequence[Expectation], calendar: Calendar, reader: Reader
) -> list[Expected]:
    """Resolve the times in each `expect` entry to periods."""
    found = []
    for k, entry in enumerate(expect):
        ends = []
        for key, moment in (("from", entry.start), ("to", entry.to)):
            with reader.errors_at(("expect", k, key)):
                ends.append(None if moment is None else period_starting(moment, calendar))
        first, end = ends
        if first is not None and end is not None and first >= end:
            raise reader.document.error(("expect", k), "`to` must be after `from`")
        place = str(reader.document.error(("expect", k), "")).removesuffix(": ")
        found.append(Expected(entry.metric, entry.min, entry.max, first, end, place))
    return found
