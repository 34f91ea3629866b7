"""What a scenario says must happen."""

from collections.abc import Sequence
from typing import NamedTuple

from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.events import period_starting
from marketsim.inputs.scenario.keys import Expectation
from marketsim.model.time.calendar import Calendar


class Expected(NamedTuple):
    metric: str
    low: float | None
    high: float | None
    first: int | None
    end: int | None
    place: str  # in the scenario's files


def read_expectations(
    expect: Sequence[Expectation], calendar: Calendar, reader: Reader
) -> list[Expected]:
    found = []
    for k, own in enumerate(expect):
        ends = []
        for key, moment in (("from", own.start), ("to", own.to)):
            with reader.errors_at(("expect", k, key)):
                ends.append(None if moment is None else period_starting(moment, calendar))
        first, end = ends
        if first is not None and end is not None and first >= end:
            raise reader.document.error(("expect", k), "`to` must be after `from`")
        place = str(reader.document.error(("expect", k), "")).removesuffix(": ")
        found.append(Expected(own.metric, own.min, own.max, first, end, place))
    return found
