"""Reading a series from text, as `marketsim series` does."""

from pathlib import Path

from marketsim.inputs.config.file_reference import SeriesOptions
from marketsim.inputs.timeseries.files import SeriesFiles
from marketsim.model.time.calendar import utc_stamp


def read(text, local=None, **options):
    Path("data.csv").write_text(text, encoding="utf-8")
    return SeriesFiles().read(Path("data.csv"), SeriesOptions(**options), local)


def first(series):
    """The first start, in UTC, to the minute."""
    return utc_stamp(series.start_s[0])[:16]


def minutes(series):
    return ((series.end_s - series.start_s) / 60).tolist()
