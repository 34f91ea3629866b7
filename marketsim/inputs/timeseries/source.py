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
    where: dict[Name, Name] | None = None
    sheet: Name | None = None
    encoding: Name | None = None
    time_column: Name | None = None
    timezone: Annotated[Name, AfterValidator(_checked_zone)] | None = None
    stamps: Literal["start", "end"] | None = None
    day_first: bool | None = None
    duplicates: Literal["first", "last", "mean"] | None = None
    fill: Annotated[
        Literal["previous", "linear"] | Number | None, BeforeValidator(_checked_fill)
    ] = None
    unit: Annotated[Name, AfterValidator(_checked_unit)] | None = None
    scale: Number | None = None
    column: Name | Annotated[tuple[Name, ...], Field(min_length=1)] | None = (
        None  # several are summed
    )


class SeriesFile(SeriesOptions):
    file: Name
