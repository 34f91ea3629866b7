"""The keys of a scenario file. docs/scenarios.md explains them."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from marketsim.inputs.timeseries.source import SeriesOptions, known_zone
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
# If one of these is wrong, so may be any time. Too few days harm nothing else.
CALENDAR_KEYS = ("start", "timezone")

# A number, a list, or {file, column}. The reader checks it when it knows the calendar.
AnySeries = Any


def _written_as_a_date(value: Any) -> Any:
    if not isinstance(value, date) and not re.match(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError(f"write a date like 2024-01-15, not {value!r}")
    return value


_DATED = BeforeValidator(_written_as_a_date)


Zone = Annotated[str, AfterValidator(known_zone)]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1)), _DATED]


class Demand(SeriesOptions):
    file: Name | None = None
    mw: NonNegativeSeries | None = None
    peak_mw: Positive | None = None
    forecast_error: Annotated[Fraction, Field(le=0.5)] = 0.02
    price_response: tuple[tuple[Fraction, Number], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file and self.mw:
            raise ValueError("give file or mw, not both")
        for key in SeriesOptions.model_fields if self.file is None else ():
            if getattr(self, key) is not None:
                raise ValueError(f"{key} needs file")
        if sum(share for share, _ in self.price_response) > 1 + 1e-9:
            raise ValueError("the shares in price_response add up to more than 1")
        return self


class Market(MarketRules):
    opening_price: AnySeries = None


class Iso(Schema):
    balancing: Any = None
    redispatch: Any = None
    reserve_mw: AnySeries = 0.0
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


Moment = Annotated[datetime, _DATED]
# Each action of an event, the keys that it needs, and those that it may have.
ACTIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "trip": ((), ()),
    "derate": (("to_mw",), ()),
    "line_out": ((), ()),
    "derate_line": (("to_mva",), ()),
    "scale_demand": ((), ("bus",)),
    "fuel": (("price",), ()),
    "genco": ((), ("forecaster", "scheduler", "bidder")),
}


class Event(Schema):
    at: Moment
    for_h: Positive | None = None
    announced: bool = False
    trip: Name | None = None
    derate: Name | None = None
    to_mw: NonNegative | None = None
    line_out: tuple[Whole, Whole] | None = None
    derate_line: tuple[Whole, Whole] | None = None
    to_mva: Positive | None = None
    scale_demand: Annotated[NonNegative, Field(le=100)] | None = None
    bus: Whole | None = None
    fuel: Name | None = None
    price: Number | None = None
    genco: Name | None = None
    forecaster: Any = None
    scheduler: Any = None
    bidder: Any = None

    @property
    def action(self) -> str:
        return next(action for action in ACTIONS if getattr(self, action) is not None)

    @model_validator(mode="after")
    def _check_one_action(self) -> Self:
        given = {key for key, value in self if value is not None} - {"at", "for_h", "announced"}
        if len(given & set(ACTIONS)) != 1:
            raise ValueError(f"an event needs exactly one of {', '.join(ACTIONS)}")
        needed, allowed = ACTIONS[self.action]
        for key in set(needed) - given:
            raise ValueError(f"{self.action} needs {key}")
        for key in sorted(given - {self.action, *needed, *allowed}):
            raise ValueError(f"{key} does not go with {self.action}")
        if self.genco and (self.announced or len(given) == 1):
            raise ValueError(
                "genco needs a forecaster, a scheduler or a bidder, and is never announced"
            )
        return self


class Expectation(Schema):
    metric: Name
    min: Number | None = None
    max: Number | None = None
    start: Moment | None = Field(None, alias="from")
    to: Moment | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


class Tolerance(Schema):
    """How far a figure may be from its baseline: the sum of these."""

    absolute: NonNegative = 0.05
    relative: NonNegative = 0.001


class Settings(Schema):
    format: Format = 1
    start: Day = date(2024, 1, 15)
    days: Annotated[Count, Field(le=MOST_DAYS)] = 1
    timezone: Zone = "Europe/London"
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
    regret: bool = False
    events: tuple[Event, ...] = ()
    expect: tuple[Expectation, ...] = ()
    tolerance: Tolerance = Tolerance()
    input_sha256: dict[str, str] = Field(default_factory=dict)
