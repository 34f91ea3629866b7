"""Price forecasts from past prices alone: persistence and exponential smoothing."""

from typing import Annotated

from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.schema import Fraction, Schema
from marketsim.model.views import MarketView

from .days import past_days


class Yesterday(Schema):
    """Repeats the previous day's price at the same time of day."""

    def forecast(self, view: MarketView) -> Floats:
        """Prices per MWh for the day and its look-ahead. The first day uses the opening price."""
        return Smoothing(weight=1).forecast(view)


class Smoothing(Schema):
    """Exponential smoothing of past prices at the same time of day."""

    weight: Annotated[Fraction, Field(gt=0)] = Field(
        0.4, description="The weight of the latest day's price. Earlier days share the rest."
    )

    def forecast(self, view: MarketView) -> Floats:
        """Prices per MWh for the day and its look-ahead. The first day uses the opening price."""
        if view.opening_price is not None:
            return view.opening_price
        level, *later = past_days(view.history.day_ahead_price, view.history.half_hour)
        for prices in later:
            level = level + self.weight * (prices - level)
        return level[view.half_hour]
