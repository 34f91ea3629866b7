"""A hydro plant and its reservoir. Water is counted in MWh, and is free."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from marketsim.model.schema import Name, NonNegative, NonNegativeSeries
from marketsim.model.units.bases import WithStore
from marketsim.model.units.unit import Store, Unit


class Hydro(WithStore):
    thermal_keys: ClassVar[tuple[str, ...]] = ("p_min_mw",)
    series_keys: ClassVar[tuple[str, ...]] = (*Unit.series_keys, "inflow_mw")

    inflow_mw: NonNegativeSeries = Field((0.0,), description="Water that arrives.")
    downstream: Name | None = Field(None, description="The plant that its turbined water reaches.")
    delay_h: Annotated[NonNegative, Field(le=1000)] = Field(
        0.0, description="The water's time on the way."
    )
    water_value: NonNegative | None = Field(
        None,
        description="Per MWh left at the end. Without it: 0 in a case, and the GENCO's estimate "
        "in a scenario.",
    )

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        if self.delay_h and self.downstream is None:
            raise ValueError("delay_h needs downstream")
        return self

    @property
    def store(self) -> Store:
        return self._levels()._replace(
            value_per_mwh=self.water_value,
            least_mw=self.p_min_mw,
            inflow_mw=self.inflow_mw,
            spills=True,
            downstream=self.downstream,
            delay_h=self.delay_h,
        )
