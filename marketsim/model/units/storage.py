"""Battery and pumped storage."""

from typing import Annotated

from pydantic import Field

from marketsim.model.schema import Fraction, Positive
from marketsim.model.units.bases import EnergyLimited
from marketsim.model.units.unit import Store


class Storage(EnergyLimited):
    """A battery or a pumped-storage plant. Its output is negative while it charges."""

    charge_max_mw: Positive | None = Field(
        None, description="Maximum charging power. The default is `p_max_mw`."
    )
    efficiency: Annotated[Fraction, Field(gt=0)] = Field(
        0.85, description="Round-trip efficiency. The whole loss is applied on charging."
    )

    @property
    def store(self) -> Store:
        """The unit's energy store, with its charging limit and efficiency."""
        charge_mw = self.charge_max_mw or self.p_max_mw
        return self._levels()._replace(charge_mw=charge_mw, efficiency=self.efficiency)
