"""The schema of a file reference: a time series column, and options for reading it."""

import functools
import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from marketsim.model.errors import suggest
from marketsim.model.schema import Name, Number, Schema

# Factors that convert power to MW, or energy to MWh.
POWER_UNITS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3, "tw": 1e6}


def zone_of(name: str) -> tzinfo:
    """Return the time zone for a name such as Europe/London, or a fixed offset such as UTC+10."""
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    return ZoneInfo(known_zone(name))


@functools.cache
def known_zone(name: str) -> str:
    """Return `name` if it is an IANA time zone, and otherwise raise ValueError with a hint."""
    if name not in (zones := available_timezones()):
        hint = suggest(name, zones)
        raise ValueError(
            f"'{name}' is not a time zone; "
            f"{hint if hint.endswith('?') else 'write it like Europe/London'}"
        )
    return name


def _checked_zone(name: str) -> str:
    zone_of(name)
    return name


def _checked_unit(name: str) -> str:
    if name.lower().removesuffix("h") not in POWER_UNITS:
        raise ValueError(f"'{name}' is not a unit of power or energy, such as MW or kWh")
    return name


def _checked_fill(value: Any) -> Any:
    if (
        isinstance(value, str)
        and value not in ("previous", "linear")
        and not re.fullmatch(r"-?[\d.]+", value)
    ):
        raise ValueError(f"give previous, linear or a number, not '{value}'")
    return value


class SeriesOptions(Schema):
    """Options that select a time series in a table, and resolve ambiguities in its format."""

    column: Name | Annotated[tuple[Name, ...], Field(min_length=1)] | None = Field(
        None,
        description="The column to read: its header, with or without the unit, "
        "or the header's first words. "
        "A list of columns is summed. By default, the only numeric column.",
    )
    where: dict[Name, Name] | None = Field(
        None, description="A filter, as `{column: value}`. Only matching rows are read."
    )
    sheet: Name | None = Field(
        None, description="The workbook sheet to read. By default, the sheet that has the columns."
    )
    encoding: Name | None = Field(
        None, description="The encoding of a text file, such as `cp1250`."
    )
    time_column: Name | None = Field(
        None, description="The column of timestamps. By default, detected from the contents."
    )
    timezone: Annotated[Name, AfterValidator(_checked_zone)] | None = Field(
        None,
        description="The time zone of timestamps that state none, "
        "such as `Europe/Berlin` or `UTC+10`.",
    )
    stamps: Literal["start", "end"] | None = Field(
        None,
        description="Whether a timestamp marks the start or the end of its interval. "
        "By default the start, unless the header indicates the end or the hours run to 24.",
    )
    day_first: bool | None = Field(
        None,
        description="Whether the day precedes the month in dates such as 01/02/2024. "
        "By default, the only order that fits the data. In dates with dots, the day is first.",
    )
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None,
        description="How to resolve different values for one timestamp. "
        "By default, they are an error.",
    )
    fill: Annotated[
        Literal["previous", "linear"] | Number | None, BeforeValidator(_checked_fill)
    ] = Field(
        None,
        description="How to fill missing values. By default, a gap within the run is an error.",
    )
    missing: Name | None = Field(
        None, description="A number or a word that stands for a missing value, such as `-9999`."
    )
    skipped: Literal["drop"] | None = Field(
        None,
        description="Set to `drop` if the file has filler for the times that the clocks skip. "
        "By default, a value at such a time is an error.",
    )
    unit: Annotated[Name, AfterValidator(_checked_unit)] | None = Field(
        None,
        description="The unit of a power series: `kW`, `MW` or `GW`; "
        "or `kWh`, `MWh` or `GWh` for energy per time step. "
        "By default, the unit in the header, or else MW.",
    )
    scale: Number | None = Field(None, description="A factor that multiplies every value.")


class SeriesSource(SeriesOptions):
    """A time series in a file, or in CSV text. A pandas object is held as CSV text."""

    file: Name | None = Field(
        None,
        description="The path of the data file, relative to the file that contains this reference.",
    )
    csv: str | None = Field(
        None,
        description="The table itself, as comma-separated text, instead of `file`. "
        "A pandas Series or DataFrame with a time index is stored in this form.",
    )

    @model_validator(mode="before")
    @classmethod
    def _lift_csv(cls, data: Any) -> Any:
        """Accept a pandas object that was given in place of a file's name or of demand's list."""
        for key in ("file", "mw") if isinstance(data, dict) else ():
            if key in cls.model_fields and isinstance(data.get(key), dict) and "csv" in data[key]:
                data = data | {key: None} | data[key]
        return data

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if self.file and self.csv:
            raise ValueError("give file or csv, not both")
        return self


class SeriesFile(SeriesSource):
    """A reference to a time series in a file."""

    @model_validator(mode="after")
    def _check_has_source(self) -> Self:
        if not (self.file or self.csv):
            raise ValueError("the key `file` is required")
        return self
