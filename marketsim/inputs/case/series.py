"""Resampling the files that a case refers to onto the case's periods."""

from datetime import datetime, time, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.validation import ErrorFactory, under_key
from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.keys import MAX_DAYS, Day, Zone
from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.model.arrays import Ints
from marketsim.model.errors import InputError
from marketsim.model.schema import Count, Positive, Schema
from marketsim.model.time.calendar import utc_stamp

MAX_ROLLED_PERIODS = 200_000


class Span(Schema):
    """The keys that set a case's period length and time span."""

    period_h: Annotated[Positive, Field(ge=0.001, le=1000)]
    start: Day | None = None
    days: Annotated[Count, Field(le=MAX_DAYS)] | None = None
    timezone: Zone = "Europe/London"


class CaseSeries:
    """Resamples all of a case's file references over one time span.

    Without `start` and `days`, the span is the whole of the first file that is read.
    """

    def __init__(self, reader: Reader) -> None:
        data, self._reader = reader.document.data, reader
        self._span = reader.validate(
            Span, {key: data[key] for key in Span.model_fields if key in data}
        )
        self._edges_s: Ints | None = None

    def first_start(self) -> str | None:
        """Return the first period's start in UTC, or None if no series came from a file.

        Call this after reading every series. If no file was read, `start`, `days` and `timezone`
        would have no effect, so they are rejected.
        """
        if self._edges_s is not None:
            return utc_stamp(self._edges_s[0])
        for key in sorted(self._span.model_fields_set - {"period_h"}):
            cause = "this key has a meaning only with a series from a file"
            raise self._reader.document.error((key,), cause)
        return None

    def resolved(self, data: Any, keys: Keys = ()) -> Any:
        """Return `data` with file references replaced by lists, except within units."""
        if keys in (("units",), ("reservoirs",)):
            return data
        if isinstance(data, dict) and data.keys() & {"file", "csv"} and keys:
            series = self._reader.series_at(data, keys, self._span.timezone)
            return self._values(series, self._reader.error_factory(keys))
        if isinstance(data, dict):
            return {key: self.resolved(value, (*keys, key)) for key, value in data.items()}
        if isinstance(data, list) and any(isinstance(value, dict) for value in data):
            return [self.resolved(value, (*keys, k)) for k, value in enumerate(data)]
        return data

    def of_unit(self, unit: Any, make_error: ErrorFactory) -> Any:
        """Return a unit's keys with file references replaced by lists."""
        for key, data in unit.items() if isinstance(unit, dict) else ():
            if isinstance(data, dict):
                own = under_key(make_error, key)
                series = self._reader.series(data, own, self._span.timezone, key.endswith("_mw"))
                unit = unit | {key: self._values(series, own)}
        return unit

    def _values(self, series: TimeSeries, make_error: ErrorFactory) -> list[float]:
        try:
            self._edges_s = self._edges_of(series) if self._edges_s is None else self._edges_s
            return series.means(self._edges_s, len(self._edges_s) - 1).tolist()
        except InputError as error:
            raise make_error((), str(error)) from None

    def _edges_of(self, series: TimeSeries) -> Ints:
        span, zone = self._span, ZoneInfo(self._span.timezone)
        first = datetime.fromtimestamp(int(series.start_s[0]), zone)
        first = datetime.combine(span.start, time(), zone) if span.start else first
        end_s = (first + timedelta(span.days)).timestamp() if span.days else series.end_s[-1]
        periods = max(int((end_s - first.timestamp()) / (3600 * span.period_h) + 1e-9), 1)
        if periods > MAX_ROLLED_PERIODS:
            raise InputError(
                f"the series would have {periods:,} periods, "
                f"and a case has at most {MAX_ROLLED_PERIODS:,}"
            )
        return (
            (first.timestamp() + 3600 * span.period_h * np.arange(periods + 1)).round().astype(int)
        )
