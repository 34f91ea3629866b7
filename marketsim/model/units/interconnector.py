"""Interconnectors to neighbouring markets."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.schema import Fraction, NonNegative, Series
from marketsim.model.units.bases import Uncommitted
from marketsim.model.units.unit import Unit


class Interconnector(Uncommitted):
    """A link to a neighbouring market. Its output is the flow at this end, with imports positive.

    `p_max_mw` is the import capacity. The flow is either given, or set by the day-ahead auction.
    """

    series_keys: ClassVar[tuple[str, ...]] = (*Unit.series_keys, "flow_mw", "price")

    flow_mw: Series | None = Field(
        None,
        description="A fixed flow, with imports positive and exports negative. Without it, the "
        "day-ahead auction sets the flow against `price`.",
    )
    price: Series | None = Field(
        None,
        description="The neighbour's price per MWh, at which the owner buys imports and sells "
        "exports. Without it, a fixed flow is valued at this market's day-ahead price.",
    )
    export_max_mw: NonNegative | None = Field(
        None, description="Export capacity. The default is `p_max_mw`, the import capacity."
    )
    losses: Annotated[Fraction, Field(lt=1)] = Field(
        0.0, description="The share of the power sent that is lost on the way, in either direction."
    )

    @property
    def lowest_mw(self) -> float:
        """The greatest export, as a negative output."""
        return 0.0 - (self.p_max_mw if self.export_max_mw is None else self.export_max_mw)

    def range_mw(self, available_mw: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest flow. A derating cuts both directions in proportion."""
        most_mw = np.minimum(available_mw, self.p_max_mw)
        return self.lowest_mw * (most_mw / self.p_max_mw), most_mw

    def border_prices(self, price: Floats) -> tuple[Floats, Floats]:
        """Return the cost of a MWh imported and the worth of a MWh exported, after losses."""
        return price / (1 - self.losses), price * (1 - self.losses)
