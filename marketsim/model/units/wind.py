"""A wind farm."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from marketsim.model.arrays import Floats
from marketsim.model.schema import Fraction
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.bases import Weathered
from marketsim.model.units.unit import Unit


class Wind(Weathered):
    model_keys: ClassVar[tuple[str, ...]] = ("capacity_factor",)
    scenario_keys: ClassVar[tuple[str, ...]] = (*Unit.scenario_keys, *model_keys, "forecast_error")

    capacity_factor: Annotated[Fraction, Field(gt=0, lt=1)] = Field(
        0.35, description="The long-run mean of its modelled weather."
    )

    def modelled_mw(self, weather: Floats, calendar: Calendar) -> Floats:
        """An S-shaped power curve, placed so that its mean is the capacity factor."""
        return self.p_max_mw * ndtr(weather + np.sqrt(2) * ndtri(self.capacity_factor))

    def forecast_mw(self, true_mw: Floats, error: Floats) -> Floats:
        return (true_mw + self.p_max_mw * self.forecast_error * error).clip(0, self.p_max_mw)
