"""A reference to a column of a file, with the keys that settle what the file leaves open."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from marketsim.model.errors import suggest
from marketsim.model.schema import Name, Number, Schema

# In MW, or in MWh.
POWER_UNITS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3, "tw": 1e6}


def zone_of(name: str) -> tzinfo:
    """A name such as Europe/London, or a fixed offset such as UTC+10."""
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    return ZoneInfo(known_zone(name))


def known_zone(name: str) -> str:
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
    column: Name | Annotated[tuple[Name, ...], Field(min_length=1)] | None = Field(
        None,
        description="A header, with or without its unit, or its first words. A list is summed. "
        "Without it, the only column of numbers.",
    )
    where: dict[Name, Name] | None = Field(
        None, description="`{column: value}`: keep only such rows."
    )
    sheet: Name | None = Field(
        None, description="Of a workbook. Without it, the one that has the columns."
    )
    encoding: Name | None = Field(None, description="Of text, such as `cp1250`.")
    time_column: Name | None = Field(None, description="Without it, the one that holds times.")
    timezone: Annotated[Name, AfterValidator(_checked_zone)] | None = Field(
        None, description="Of times that have none, such as `Europe/Berlin` or `UTC+10`."
    )
    stamps: Literal["start", "end"] | None = Field(
        None,
        description="What a time marks. Without it, the start, unless the header says the end or "
        "hours run to 24.",
    )
    day_first: bool | None = Field(
        None,
        description="For dates such as 01/02/2024. Without it, the only order that fits; with "
        "dots, the day is first.",
    )
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, description="Which of two values for one time to take. Without it, they are an error."
    )
    fill: Annotated[
        Literal["previous", "linear"] | Number | None, BeforeValidator(_checked_fill)
    ] = Field(None, description="For gaps. Without it, a gap within the run is an error.")
    unit: Annotated[Name, AfterValidator(_checked_unit)] | None = Field(
        None,
        description="For power: `kW`, `MW` or `GW`; or `kWh`, `MWh` or `GWh` for each step. "
        "Without it, the header's, or else MW.",
    )
    scale: Number | None = Field(None, description="Multiplies every value.")


class SeriesFile(SeriesOptions):
    file: Name = Field(description="Relative to the file that names it.")
