"""A battery or a pumped store. Its output is negative while it charges."""

from typing import Annotated

from pydantic import Field

from marketsim.model.schema import Fraction, Positive
from marketsim.model.units.bases import WithStore
from marketsim.model.units.unit import Store


class Storage(WithStore):
    charge_max_mw: Positive | None = Field(
        None, description="The most that it draws. Without it, `p_max_mw`."
    )
    efficiency: Annotated[Fraction, Field(gt=0)] = Field(
        0.85, description="Of the round trip. The loss is taken on the way in."
    )

    @property
    def store(self) -> Store:
        charge_mw = self.charge_max_mw or self.p_max_mw
        return self._levels()._replace(charge_mw=charge_mw, efficiency=self.efficiency)
