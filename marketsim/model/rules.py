"""The published rules of the market, and the system operator's settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from marketsim.model.problems import ReservePayment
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
    price_floor: Number = -500.0
    price_cap: Number = 3000.0
    value_of_lost_load: Positive = 6000.0
    imbalance_pricing: Literal["single", "dual"] = "single"
    par_mwh: Positive = 1.0
    generation_share: Fraction = 0.0
    reserve_payment: ReservePayment = "allocated"
    reserve_call_probability: Annotated[Fraction, Field(gt=0)] = 0.05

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

    window: Count = 7


class StressRules(Schema):
    """When and how the operator re-dispatches, whatever its method."""

    trigger: NonNegative = 0.02
    basis: Literal["offers", "cost"] = "offers"
    hold: tuple[Name, ...] = ()
    cost_band: Band | None = None
