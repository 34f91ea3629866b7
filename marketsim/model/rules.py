"""The published rules of the market, and the system operator's settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from marketsim.model.problems.unit_commitment import ReservePayment
from marketsim.model.schema import (
    Band,
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    Schema,
)


class MarketRules(Schema):
    price_floor: Number = Field(-500.0, description="The auctions' lowest price, per MWh.")
    price_cap: Number = Field(3000.0, description="The auctions' highest price, per MWh.")
    value_of_lost_load: Positive = Field(6000.0, description="Per MWh shed. At least `price_cap`.")
    imbalance_pricing: Literal["single", "dual"] = Field(
        "single", description="One price for imbalance, or one for short parties and one for long."
    )
    par_mwh: Positive = Field(
        1.0, description="The dearest volume, whose mean is the single price."
    )
    generation_share: Fraction = Field(
        0.0, description="The share of losses that generators bear: 0.45 in Great Britain."
    )
    reserve_payment: ReservePayment = Field(
        "allocated", description="Reserve is paid for MW held, or for MWh called."
    )
    reserve_call_probability: Annotated[Fraction, Field(gt=0)] = Field(
        0.05, description="What planners expect of a call on reserve."
    )

    @property
    def reserve_paid_share(self) -> float:
        """The share of the hours for which reserve can expect to be paid."""
        return self.reserve_call_probability if self.reserve_payment == "delivered" else 1.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.price_floor >= self.price_cap:
            raise ValueError(f"price_floor ({self.price_floor:g}) must be below price_cap")
        if self.value_of_lost_load < self.price_cap:
            raise ValueError(
                f"value_of_lost_load ({self.value_of_lost_load:g}) is below "
                f"price_cap ({self.price_cap:g}): raise the one or lower the other"
            )
        return self


class WindowRules(Schema):
    """How many periods the operator balances at a time, whatever its method."""

    window: Count = Field(7, description="Periods balanced at a time: in a scenario, up to 24.")


class StressRules(Schema):
    """When and how the operator re-dispatches, whatever its method."""

    trigger: NonNegative = Field(
        0.02, description="The share by which demand must pass its forecast."
    )
    basis: Literal["offers", "cost"] = Field(
        "offers", description="Re-dispatch by the units' offers, or by their declared costs."
    )
    hold: tuple[Name, ...] = Field((), description="Units that take no part.")
    cost_band: Band | None = Field(
        None, description="`[low, high]` per hour. A cost outside it is reported."
    )


class ForecastDistortion(Schema):
    """Options of every forecaster, as shares of the size of its forecast."""

    bias: Number = Field(0.0, description="Added to the forecast, as a share of its size.")
    noise: NonNegative = Field(
        0.0, description="The standard deviation of a random error, as a share of its size."
    )
