"""Wind generation."""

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
    """A wind farm."""

    model_keys: ClassVar[tuple[str, ...]] = ("capacity_factor",)
    scenario_keys: ClassVar[tuple[str, ...]] = (*Unit.scenario_keys, *model_keys, "forecast_error")

    capacity_factor: Annotated[Fraction, Field(gt=0, lt=1)] = Field(
        0.35, description="Long-run mean of the synthetic availability, as a share of capacity."
    )

    def modelled_mw(self, weather: Floats, calendar: Calendar) -> Floats:
        """Pass the weather through an S-shaped power curve whose mean is the capacity factor."""
        return self.p_max_mw * ndtr(weather + np.sqrt(2) * ndtri(self.capacity_factor))

    def forecast_mw(self, true_mw: Floats, error: Floats) -> Floats:
        """Return a forecast of availability whose error is proportional to capacity."""
        return (true_mw + self.p_max_mw * self.forecast_error * error).clip(0, self.p_max_mw)
