"""Forecasts from past prices alone."""

from typing import Annotated

from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.schema import Fraction, Schema
from marketsim.model.views import MarketView

from .days import past_days


class Yesterday(Schema):
    """Yesterday's price at the same time of day."""

    def forecast(self, view: MarketView) -> Floats:
        return Smoothing(weight=1).forecast(view)


class Smoothing(Schema):
    """Exponential smoothing of past prices at the same time of day."""

    weight: Annotated[Fraction, Field(gt=0)] = Field(0.4, description="Of the latest day.")

    def forecast(self, view: MarketView) -> Floats:
        if view.opening_price is not None:
            return view.opening_price
        level, *later = past_days(view.history.day_ahead_price, view.history.half_hour)
        for prices in later:
            level = level + self.weight * (prices - level)
        return level[view.half_hour]
