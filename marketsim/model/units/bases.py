"""What several kinds of unit have in common."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from marketsim.model.arrays import Floats
from marketsim.model.schema import Fraction, Name, NonNegative
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.unit import FAILURE_KEYS, Store, Unit

_FOR_EVERY_KIND = ("name", "kind", "bus", "p_max_mw", "available_mw", *FAILURE_KEYS)


class Uncommitted(Unit):
    """It moves freely, with no ramp, minimum time or start cost."""

    is_committed: ClassVar[bool] = False
    thermal_keys: ClassVar[tuple[str, ...]] = ()  # those that it has all the same

    kind: Name = Field(description=Unit.model_fields["kind"].description)

    @classmethod
    def unused_keys(cls) -> list[str]:
        return [k for k in Unit.model_fields if k not in (*_FOR_EVERY_KIND, *cls.thermal_keys)]

    @model_validator(mode="after")
    def _check_no_thermal_keys(self) -> Self:
        for key in self.unused_keys():
            if getattr(self, key) not in (Unit.model_fields[key].default, 0):
                raise ValueError(f"{key} has no meaning for a {self.kind} unit")
        return self


class WithStore(Uncommitted):
    case_keys: ClassVar[tuple[str, ...]] = ("final_mwh",)

    level_min_mwh: NonNegative = Field(0.0, description="The least energy that it holds.")
    level_max_mwh: NonNegative = Field(description="The most energy that it holds.")
    initial_mwh: NonNegative | None = Field(
        None, description="Its level before the first period. Without it, the least."
    )
    final_mwh: NonNegative | None = Field(None, description="The least level at the end.")

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        for key in ("level_min_mwh", "initial_mwh", "final_mwh"):
            if (mwh := getattr(self, key) or 0) > self.level_max_mwh:
                raise ValueError(f"{key} ({mwh:g}) is above level_max_mwh ({self.level_max_mwh:g})")
        if self.initial_mwh is not None and self.initial_mwh < self.level_min_mwh:
            raise ValueError(f"initial_mwh ({self.initial_mwh:g}) is below level_min_mwh")
        return self

    def _levels(self) -> Store:
        initial_mwh = self.level_min_mwh if self.initial_mwh is None else self.initial_mwh
        return Store(self.level_min_mwh, self.level_max_mwh, initial_mwh, self.final_mwh, None)


class Weathered(Uncommitted):
    """Its availability follows the weather, which nobody knows exactly in advance."""

    thermal_keys: ClassVar[tuple[str, ...]] = ("cost_linear",)
    model_keys: ClassVar[tuple[str, ...]] = ()  # those that `available_mw` replaces
    # From one half hour to the next.
    persistence: ClassVar[float] = 0.98

    forecast_error: Fraction = Field(
        0.1,
        description="Its standard deviation a day ahead, as a share of capacity for wind and of "
        "output for sun. It shrinks toward delivery.",
    )

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        for key in self.model_keys if self.available_mw else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"give available_mw or {key}, not both")
        return self

    def modelled_mw(self, weather: Floats, calendar: Calendar) -> Floats:
        """Availability by period. `weather` is standard normal, and high is good."""
        raise NotImplementedError

    def forecast_mw(self, true_mw: Floats, error: Floats) -> Floats:
        """`error` is standard normal a day ahead, and shrinks toward delivery."""
        raise NotImplementedError
