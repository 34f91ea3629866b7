"""The keys of a scenario file. Their descriptions reach the manual, editors and `marketsim new`."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from marketsim.inputs.config.file_reference import SeriesOptions, known_zone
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
    file: Name | None = Field(
        None, description="A file of true demand. Every key of a file reference may go beside it."
    )
    mw: NonNegativeSeries | None = Field(
        None, description="Or true demand as a number or a list. It drops an inherited `peak_mw`."
    )
    peak_mw: Positive | None = Field(
        None,
        description="The whole file or list is scaled to this peak. With neither, it is the peak "
        "of a synthetic winter week, and defaults to the grid's load.",
    )
    forecast_error: Annotated[Fraction, Field(le=0.5)] = Field(
        0.02,
        description="Its standard deviation a day ahead, as a share. It shrinks toward delivery.",
    )
    price_response: tuple[tuple[Fraction, Number], ...] = Field(
        (),
        description="`[[share, price], …]`: demand that leaves if the day-ahead price is higher.",
    )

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
    opening_price: AnySeries = Field(
        None, description="The first day's price forecast. Without it, a merit-order estimate."
    )


class Iso(Schema):
    balancing: Any = Field(None, description="How it solves each window.")
    redispatch: Any = Field(None, description="How it re-dispatches under stress.")
    reserve_mw: AnySeries = Field(0.0, description="The spinning reserve that it buys and holds.")
    security: Literal["none", "n-1"] = Field(
        "none", description="With `n-1`, it also holds the flows after the loss of any one branch."
    )


class Genco(Schema):
    units: Any = Field(description="A list of units, or the name of a table of them.")
    scheduler: Any = Field(None, description="How it commits its units.")
    forecaster: Any = Field(None, description="How it forecasts prices.")
    bidder: Any = Field(None, description="How it turns its plan into orders and ladders.")
    imbalance_premium: NonNegative = Field(
        0.5, description="How far it expects the imbalance price to move against it, as a share."
    )


class Supplier(Schema):
    share: Positive = Field(1.0, description="Its weight in demand, against the others'.")
    offers: Ladder = Field(
        (), description="`[[mw, price], …]`: offers to reduce demand in a re-dispatch."
    )


class Contract(Schema):
    seller: Name = Field(description="A GENCO or a supplier.")
    buyer: Name = Field(description="Another.")
    volume_mw: AnySeries = Field(description="What is sold.")
    price: AnySeries = Field(description="Per MWh.")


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


class EventKeys(Schema):
    at: Moment = Field(description="Local time, on the hour or the half hour.")
    for_h: Positive | None = Field(None, description="How long it lasts. Without it, to the end.")
    announced: bool = Field(
        False, description="Everyone knows of it from the start. Otherwise it is a surprise."
    )
    trip: Name | None = Field(None, description="Action: this unit is unavailable.")
    derate: Name | None = Field(None, description="Action: this unit has only `to_mw` left.")
    to_mw: NonNegative | None = Field(None, description="For `derate`.")
    line_out: tuple[Whole, Whole] | None = Field(
        None, description="Action: every branch between these two buses is out."
    )
    derate_line: tuple[Whole, Whole] | None = Field(
        None, description="Action: each branch between these two buses is rated `to_mva`."
    )
    to_mva: Positive | None = Field(None, description="For `derate_line`.")
    scale_demand: Annotated[NonNegative, Field(le=100)] | None = Field(
        None, description="Action: true demand is multiplied by this."
    )
    bus: Whole | None = Field(None, description="For `scale_demand`: at this bus alone.")
    fuel: Name | None = Field(
        None,
        description="Action: this fuel costs `price`. A plan uses the mean price, as known, over "
        "its day.",
    )
    price: Number | None = Field(None, description="For `fuel`.")
    genco: Name | None = Field(
        None,
        description="Action: this company takes new strategies for its decisions from then on. "
        "Orders are due at 09:00 for the day after. It is never announced.",
    )
    forecaster: Any = Field(None, description="For `genco`.")
    scheduler: Any = Field(None, description="For `genco`.")
    bidder: Any = Field(None, description="For `genco`.")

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
    metric: Name = Field(description="A figure of the summary, or a column of a table.")
    min: Number | None = Field(None, description="The least that passes.")
    max: Number | None = Field(None, description="The most that passes.")
    start: Moment | None = Field(
        None, alias="from", description="Local time. Without it, the start of the run."
    )
    to: Moment | None = Field(
        None, description="Local time, not included. Without it, the end of the run."
    )

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


class Tolerance(Schema):
    """How far a figure may be from its baseline: the sum of these."""

    absolute: NonNegative = Field(0.05, description="In the figure's own unit.")
    relative: NonNegative = Field(
        0.001, description="As a share of the stored figure. The two are added."
    )


class Settings(Schema):
    format: Format = Field(1, description="The version of this file's format.")
    start: Day = Field(date(2024, 1, 15), description="The first settlement day.")
    days: Annotated[Count, Field(le=MOST_DAYS)] = Field(1, description="How many days to simulate.")
    timezone: Zone = Field(
        "Europe/London", description="The local clock, which every time in the scenario follows."
    )
    currency: Name = Field("GBP", description="A label for money.")
    seed: Whole = Field(1, description="Of all randomness. The same seed gives the same run.")
    grid: Name | None = Field(
        None,
        description="`ieee9`, `ieee30`, `ieee57`, or a MATPOWER or pandapower JSON file. Without "
        "it, one bus.",
    )
    ratings_mva: tuple[tuple[Whole, Whole, Positive], ...] = Field(
        (), description="`[[bus, bus, MVA], …]`: new ratings for the branches between two buses."
    )
    demand: Demand = Field(
        Demand(),
        description="True demand: from a `file`, from `mw`, or a synthetic week. Buses share it "
        "as the grid's loads do. Try a file first with `marketsim series`.",
    )
    market: Market = Field(Market(), description="The rules of the auctions and of settlement.")
    iso: Iso = Field(
        Iso(),
        description="How the system operator balances and re-dispatches, and the reserve that it "
        "holds.",
    )
    gencos: Annotated[dict[Name, Genco], Field(min_length=1)] = Field(
        description="The generating companies, by name. Each has `units`, and may name a "
        "`forecaster`, a `scheduler` and a `bidder`: `marketsim list` shows them."
    )
    suppliers: dict[Name, Supplier] = Field(
        default={"supplier": Supplier()},
        min_length=1,
        description="Who buys the demand, by name. Without it there is one, named `supplier`.",
    )
    contracts: tuple[Contract, ...] = Field((), description="Bilateral sales.")
    fuel_prices: dict[Name, AnySeries] = Field(
        default_factory=dict,
        description="A daily series for each fuel, per unit of it, for units with `fuel` and "
        "`fuel_per_mwh`.",
    )
    carbon_price: AnySeries = Field(
        0.0, description="By day and per tonne, for units with `co2_t_per_mwh`."
    )
    benchmark: bool = Field(False, description="Also run a central planner, to compare costs with.")
    regret: bool = Field(
        False,
        description="Also measure what each day-ahead plan lost against the best at the prices "
        "that came.",
    )
    events: tuple[EventKeys, ...] = Field(
        (), description="What happens during the run: surprises, unless they are `announced`."
    )
    expect: tuple[Expectation, ...] = Field(
        (), description="What `marketsim check` holds the run to."
    )
    tolerance: Tolerance = Field(
        Tolerance(), description="How far a figure may be from its baseline."
    )
    input_sha256: dict[str, str] = Field(
        default_factory=dict,
        description="Written with results. A file that has changed since gets a warning.",
    )
