"""Public support for a unit's output: a fixed premium, or a contract for difference."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from marketsim.model.arrays import Floats
from marketsim.model.schema import Number, Schema


class Support(Schema):
    """A payment for each MWh that a unit generates. Suppliers pay it in proportion to demand.

    Attributes:
        premium: A fixed payment per MWh, or None.
        strike: The strike price of a contract for difference, or None.
        paid_below_zero: Whether support is paid while the day-ahead price is negative.
    """

    premium: Number | None = Field(None, description="A fixed payment per MWh generated.")
    strike: Number | None = Field(
        None,
        description="The strike price of a contract for difference. Each MWh generated is paid the "
        "strike less the day-ahead price, and pays back where that is negative.",
    )
    paid_below_zero: bool = Field(
        True, description="Whether support is paid in periods with a negative day-ahead price."
    )

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        if (self.premium is None) == (self.strike is None):
            raise ValueError("give premium or strike, and not both")
        return self

    def per_mwh(self, price: Floats) -> Floats:
        """Return the support for a MWh at each of some day-ahead prices."""
        paid = 0 * price + (self.premium or 0.0) if self.strike is None else self.strike - price
        # Prices are published to six decimals, so a solver's noise does not make one negative.
        return paid * (self.paid_below_zero | (np.round(price, 6) >= 0))

    def break_even_price(self, cost: float, floor: float, cap: float) -> float:
        """Return the day-ahead price from which output that costs `cost` per MWh pays its way.

        Under a contract for difference, output earns the strike at any price. It then breaks even
        at the auction's price `floor`, or if the strike is below its cost, at the `cap`.
        """
        if self.strike is None:
            price = cost - (self.premium or 0.0)
        else:
            price = floor if self.strike >= cost else cap
        return price if self.paid_below_zero or price >= 0 else min(cost, 0.0)
