"""The keys of a scenario file. docs/scenarios.md explains them."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from marketsim.model.errors import suggest
from marketsim.model.rules import MarketRules
from marketsim.model.schema import (
    Count,
    Format,
    Fraction,
    Ladder,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Schema,
    Whole,
)

MOST_DAYS = 3660

# A number, a list, or {file, column}. The reader checks it when it knows the calendar.
AnySeries = Any


def _written_as_a_date(value: Any) -> Any:
    if not isinstance(value, date) and not re.match(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError(f"write a date like 2024-01-15, not {value!r}")
    return value


_DATED = BeforeValidator(_written_as_a_date)


class Demand(Schema):
    file: Name | None = None
    column: Name | None = None
    day_first: bool | None = None
    mw: NonNegativeSeries | None = None
    peak_mw: Positive | None = None
    forecast_error: Annotated[Fraction, Field(le=0.5)] = 0.02
    price_response: tuple[tuple[Fraction, Number], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file and self.mw:
            raise ValueError("give file or mw, not both")
        if (self.file is None) != (self.column is None) or (self.day_first and not self.file):
            raise ValueError("file and column go together: give both")
        if sum(share for share, _ in self.price_response) > 1 + 1e-9:
            raise ValueError("the shares in price_response add up to more than 1")
        return self


class Market(MarketRules):
    opening_price: AnySeries = None


class Iso(Schema):
    balancing: Any = None
    redispatch: Any = None
    reserve_mw: NonNegative = 0.0
    security: Literal["none", "n-1"] = "none"


class Genco(Schema):
    units: Any
    scheduler: Any = None
    forecaster: Any = None
    bidder: Any = None
    imbalance_premium: NonNegative = 0.5


class ForecastFlaws(Schema):
    """Options of every forecaster, as shares of the size of its forecast."""

    bias: Number = 0.0
    noise: NonNegative = 0.0


class Supplier(Schema):
    share: Positive = 1.0
    offers: Ladder = ()


class Contract(Schema):
    seller: Name
    buyer: Name
    volume_mw: AnySeries
    price: AnySeries


class Event(Schema):
    at: Annotated[datetime, _DATED]
    for_h: Positive | None = None
    announced: bool = False
    trip: Name | None = None
    scale_demand: Annotated[NonNegative, Field(le=100)] | None = None
    line_out: tuple[Whole, Whole] | None = None

    @model_validator(mode="after")
    def _check_one_action(self) -> Self:
        if sum(action is not None for action in (self.trip, self.scale_demand, self.line_out)) != 1:
            raise ValueError("an event needs exactly one of trip, scale_demand and line_out")
        return self


class Settings(Schema):
    format: Format = 1
    start: Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1)), _DATED] = date(
        2024, 1, 15
    )
    days: Annotated[Count, Field(le=MOST_DAYS)] = 1
    timezone: str = "Europe/London"
    currency: Name = "GBP"
    seed: Whole = 1
    grid: Name | None = None
    ratings_mva: tuple[tuple[Whole, Whole, Positive], ...] = ()
    demand: Demand = Demand()
    market: Market = Market()
    iso: Iso = Iso()
    gencos: Annotated[dict[Name, Genco], Field(min_length=1)]
    suppliers: dict[Name, Supplier] = Field(default={"supplier": Supplier()}, min_length=1)
    contracts: tuple[Contract, ...] = ()
    fuel_prices: dict[Name, AnySeries] = Field(default_factory=dict)
    carbon_price: AnySeries = 0.0
    benchmark: bool = False
    events: tuple[Event, ...] = ()
    input_sha256: dict[str, str] = Field(default_factory=dict)

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        if name not in (zones := available_timezones()):
            hint = suggest(name, zones)
            hint = hint if hint.endswith("?") else "write it like Europe/London"
            raise ValueError(f"'{name}' is not a time zone; {hint}")
        return name
