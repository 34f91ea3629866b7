"""Reservoir hydro generation."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from marketsim.model.schema import Name, NonNegative, NonNegativeSeries
from marketsim.model.units.bases import EnergyLimited
from marketsim.model.units.unit import Store, Unit


class Hydro(EnergyLimited):
    """A hydro plant and its reservoir. Water is measured in MWh and has no running cost."""

    thermal_keys: ClassVar[tuple[str, ...]] = ("p_min_mw",)
    series_keys: ClassVar[tuple[str, ...]] = (*Unit.series_keys, "inflow_mw")

    inflow_mw: NonNegativeSeries = Field((0.0,), description="Natural inflow to the reservoir.")
    downstream: Name | None = Field(
        None, description="Name of the plant that receives this plant's turbined water."
    )
    delay_h: Annotated[NonNegative, Field(le=1000)] = Field(
        0.0, description="Travel time of the water to the `downstream` plant."
    )
    water_value: NonNegative | None = Field(
        None,
        description="Value per MWh of the water left at the end. The default is 0 in a case, and "
        "the GENCO's own estimate in a scenario.",
    )

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        if self.delay_h and self.downstream is None:
            raise ValueError("delay_h needs downstream")
        return self

    @property
    def store(self) -> Store:
        """The reservoir, with its inflow, minimum release and place in a cascade."""
        return self._levels()._replace(
            value_per_mwh=self.water_value,
            least_mw=self.p_min_mw,
            inflow_mw=self.inflow_mw,
            spills=True,
            downstream=self.downstream,
            delay_h=self.delay_h,
        )
