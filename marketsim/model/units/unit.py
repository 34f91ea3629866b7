"""A generating unit, as users describe it: in MW, hours and money."""

import math
from functools import reduce
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from marketsim.model.arrays import Floats
from marketsim.model.schema import (
    FlagSeries,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Schema,
    Whole,
)

# Longer than any minimum time or cooling time.
LONG_H = 100_000.0

_QUADRATIC_KEYS = ("cost_quadratic", "cost_linear", "cost_fixed")
_START_KEYS = ("start_cost", "cold_start_cost")
_OTHER_COST_KEYS = ("cost_points", "start_cost_steps", "stop_cost", "cooling_h")
FUEL_KEYS = ("fuel", "fuel_per_mwh", "co2_t_per_mwh")
FAILURE_KEYS = ("failures_per_year", "repair_h")


class CostPiece(NamedTuple):
    """The cost per hour between two outputs: quadratic * P^2 + linear * P + fixed."""

    from_mw: float
    to_mw: float
    quadratic: float
    linear: float
    fixed: float


class Store(NamedTuple):
    """Energy behind a unit's output. This is all that solvers and markets know of it."""

    min_mwh: float
    max_mwh: float
    initial_mwh: float
    final_mwh: float | None
    value_per_mwh: float | None  # of what is left at the end
    least_mw: float = 0.0
    inflow_mw: tuple[float, ...] = (0.0,)
    spills: bool = False
    downstream: str | None = None
    delay_h: float = 0.0
    charge_mw: float = 0.0
    efficiency: float = 1.0  # MWh stored per MWh charged


class Unit(Schema):
    """One flat record, as it is for a thermal unit."""

    # Whether being on is a decision. Any other unit is on whenever it is available.
    is_committed: ClassVar[bool] = True
    series_keys: ClassVar[tuple[str, ...]] = ("available_mw", "must_run")
    scenario_keys: ClassVar[tuple[str, ...]] = (*FUEL_KEYS, *FAILURE_KEYS)
    case_keys: ClassVar[tuple[str, ...]] = ("slow_start",)

    name: Name = Field(description="Unique among all units.")
    kind: Name = Field("thermal", description="It decides which other keys the unit takes.")
    bus: Whole | None = Field(None, description="As the grid numbers it. Required on a grid.")
    p_min_mw: NonNegative = Field(
        0.0, description="The least output while on. For hydro, a least flow."
    )
    p_max_mw: Positive = Field(description="Its capacity.")
    cost_quadratic: NonNegative = Field(
        0.0, description="a, in the cost per hour while on: a·P² + b·P + c."
    )
    cost_linear: Number = Field(0.0, description="b, per MWh. Give a subsidy as a negative cost.")
    cost_fixed: Number = Field(0.0, description="c, per hour on.")
    cost_points: tuple[tuple[NonNegative, Number], ...] | None = Field(
        None, description="Or a convex curve, `[[mw, cost per hour], …]`."
    )
    min_up_h: NonNegative = Field(0.0, description="The shortest run.")
    min_down_h: NonNegative = Field(0.0, description="The shortest rest.")
    ramp_up_mw_per_h: NonNegative | None = Field(
        None, description="Between two periods on. Without it, no limit."
    )
    ramp_down_mw_per_h: NonNegative | None = Field(
        None, description="Between two periods on. Without it, no limit."
    )
    startup_limit_mw: NonNegative | None = Field(
        None,
        description="The most in the first period on. Without it, one period's ramp, or "
        "`p_min_mw` if more.",
    )
    shutdown_limit_mw: NonNegative | None = Field(
        None,
        description="The most in the last period on. Without it, one period's ramp, or `p_min_mw` "
        "if more.",
    )
    slow_start: bool = Field(
        False, description="It climbs from zero and falls back at its ramp rates."
    )
    start_cost: NonNegative = Field(0.0, description="Per start.")
    cold_start_cost: NonNegative = Field(
        0.0, description="Added to a start, times 1 - exp(-hours off / `cooling_h`)."
    )
    cooling_h: Positive = Field(1.0, description="The time constant of that.")
    start_cost_steps: tuple[tuple[NonNegative, NonNegative], ...] | None = Field(
        None, description="Or `[[hours off, cost], …]`: the last step reached, or else the first."
    )
    stop_cost: NonNegative = Field(0.0, description="Per stop, a forced one too.")
    initial_h: Number | None = Field(
        None,
        description="Hours on (positive) or off (negative) before the first period. Without it: "
        "long off in a case, and what suits the first demand in a scenario.",
    )
    initial_mw: NonNegative | None = Field(
        None,
        description="Output before the first period. Above zero, it means that the unit is on. "
        "Without it, `p_min_mw` if on.",
    )
    must_run: FlagSeries = Field((False,), description="When it is forced on.")
    available_mw: NonNegativeSeries | None = Field(
        None,
        description="The capacity left by outages, or by the true weather. Without it, "
        "`p_max_mw`, or seeded weather for wind and sun in a scenario.",
    )
    fuel: Name | None = Field(None, description="A name in `fuel_prices`.")
    fuel_per_mwh: NonNegative = Field(
        0.0, description="Times the day's fuel price, it adds to the cost of a MWh."
    )
    co2_t_per_mwh: NonNegative = Field(
        0.0, description="Times the day's `carbon_price`, it adds too."
    )
    failures_per_year: NonNegative = Field(0.0, description="The rate of seeded random outages.")
    repair_h: NonNegative = Field(0.0, description="The length of each.")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.p_min_mw > self.p_max_mw:
            raise ValueError(f"p_min_mw ({self.p_min_mw:g}) is above p_max_mw ({self.p_max_mw:g})")
        for key in ("startup_limit_mw", "shutdown_limit_mw"):
            if (limit := getattr(self, key)) is not None and limit < self.p_min_mw:
                raise ValueError(f"{key} ({limit:g}) is below p_min_mw ({self.p_min_mw:g})")
        if (self.fuel is None) != (self.fuel_per_mwh == 0):
            raise ValueError("fuel and fuel_per_mwh go together: give both or neither")
        ramps = {self.ramp_up_mw_per_h, self.ramp_down_mw_per_h}
        if self.slow_start and (0 in ramps or ramps == {None}):
            raise ValueError("slow_start needs ramp_up_mw_per_h or ramp_down_mw_per_h, above 0")
        if self.failures_per_year and not self.repair_h:
            raise ValueError("failures_per_year needs repair_h")
        return self

    @model_validator(mode="after")
    def _check_initial_state(self) -> Self:
        hours, mw = self.initial_state
        if hours == 0:
            raise ValueError("initial_h is 0: give hours on (positive) or hours off (negative)")
        if hours < 0 < mw:
            raise ValueError(f"initial_mw is {mw:g}, but initial_h ({hours:g}) says it is off")
        if hours > 0 and not self.lowest_mw <= mw <= self.p_max_mw:
            raise ValueError(f"initial_mw ({mw:g}) is outside p_min_mw to p_max_mw")
        return self

    @model_validator(mode="after")
    def _check_cost_points(self) -> Self:
        points = self.cost_points
        if points is None:
            return self
        if any(getattr(self, key) for key in _QUADRATIC_KEYS):
            raise ValueError(f"give cost_points or {', '.join(_QUADRATIC_KEYS)}, not both")
        if any(low[0] >= high[0] for low, high in pairwise(points)):
            raise ValueError("cost_points must be in rising order of MW")
        if not points or points[0][0] > self.p_min_mw or points[-1][0] < self.p_max_mw:
            raise ValueError("cost_points must reach from p_min_mw to p_max_mw")
        for low, high in pairwise(self.cost_pieces()):
            if high.linear < low.linear - 1e-6:
                raise ValueError(f"cost_points is not convex: its slope falls at {low.to_mw:g} MW")
        return self

    @model_validator(mode="after")
    def _check_start_cost_steps(self) -> Self:
        steps = self.start_cost_steps
        if steps is None:
            return self
        if any(getattr(self, key) for key in _START_KEYS):
            raise ValueError(f"give start_cost_steps or {', '.join(_START_KEYS)}, not both")
        if not steps or any(a[0] >= b[0] or a[1] > b[1] for a, b in pairwise(steps)):
            raise ValueError("start_cost_steps must rise in hours off, and not fall in cost")
        return self

    @property
    def store(self) -> Store | None:
        return None

    @property
    def lowest_mw(self) -> float:
        """The bottom of its range while on. A store's least flow is the store's to keep."""
        return self.p_min_mw if (store := self.store) is None else 0.0 - store.charge_mw

    @property
    def initial_state(self) -> tuple[float, float]:
        """Hours on (positive) or off (negative), and output, before the first period."""
        hours = self.initial_h
        if hours is None:
            hours = LONG_H if self.initial_mw else -LONG_H
        if self.initial_mw is None:
            return hours, max(self.lowest_mw, 0.0) if hours > 0 else 0.0
        return hours, self.initial_mw

    def cost_pieces(self) -> list[CostPiece]:
        """The running cost from `p_min_mw` to `p_max_mw`, in one form for both kinds of curve."""
        low, high = self.lowest_mw, self.p_max_mw
        if self.cost_points is None:
            return [CostPiece(low, high, self.cost_quadratic, self.cost_linear, self.cost_fixed)]
        pieces = []
        for (mw, cost), (next_mw, next_cost) in pairwise(self.cost_points):
            slope = (next_cost - cost) / (next_mw - mw)
            if next_mw > low and mw < high:
                span = max(mw, low), min(next_mw, high)
                pieces.append(CostPiece(*span, 0.0, slope, cost - slope * mw))
        return pieces or [CostPiece(low, high, 0.0, 0.0, dict(self.cost_points)[low])]

    def cost_per_h(self, output_mw: float) -> float:
        """Running cost while on."""
        if self.cost_points is None:
            a, b, c = self.cost_quadratic, self.cost_linear, self.cost_fixed
            return (a * output_mw + b) * output_mw + c
        return max(piece.linear * output_mw + piece.fixed for piece in self.cost_pieces())

    def costs_per_h(self, output_mw: Floats) -> Floats:
        """The same for many outputs. A convex curve is the highest of its pieces."""
        pieces = self.cost_pieces()
        return reduce(np.maximum, ((a * output_mw + b) * output_mw + c for *_, a, b, c in pieces))

    @property
    def least_mw(self) -> float:
        """The output that carries no-load and start costs: the minimum, or a fifth if that is 0."""
        return self.p_min_mw or self.p_max_mw / 5

    @property
    def full_load_cost_per_mwh(self) -> float:
        return self.cost_per_h(self.p_max_mw) / self.p_max_mw

    @property
    def transition_cost_per_mwh(self) -> float:
        """Of a slow unit's climb and fall."""
        return self.cost_per_h(self.p_min_mw) / self.p_min_mw if self.p_min_mw else 0.0

    def cost_to_start(self, hours_off: float) -> float:
        if self.start_cost_steps is None:
            cooled = 1 - math.exp(-hours_off / self.cooling_h)
            return self.start_cost + self.cold_start_cost * cooled
        reached = [cost for hours, cost in self.start_cost_steps if hours <= hours_off + 1e-9]
        return reached[-1] if reached else self.start_cost_steps[0][1]

    def costs_to_start(self, hours_off: Floats) -> Floats:
        """The same for many times off."""
        if self.start_cost_steps is None:
            return self.start_cost - self.cold_start_cost * np.expm1(-hours_off / self.cooling_h)
        hours, costs = np.transpose(self.start_cost_steps)
        return costs[np.searchsorted(hours[1:], hours_off + 1e-9, side="right")]

    def with_fuel_cost(self, fuel_price: float, carbon_price: float) -> "Unit":
        """The same unit with a day's fuel and carbon folded into its cost curve."""
        if not (self.fuel or self.co2_t_per_mwh):
            return self
        per_mwh = self.fuel_per_mwh * fuel_price + self.co2_t_per_mwh * carbon_price
        update = self._defaults(*FUEL_KEYS)
        if self.cost_points is None:
            update["cost_linear"] = self.cost_linear + per_mwh
        else:
            update["cost_points"] = tuple((mw, c + per_mwh * mw) for mw, c in self.cost_points)
        return self.model_copy(update=update)

    def without_costs(self) -> "Unit":
        """What the system operator may know of the unit."""
        secret = (*_QUADRATIC_KEYS, *_START_KEYS, *_OTHER_COST_KEYS, *FUEL_KEYS, "water_value")
        return self.model_copy(update=self._defaults(*secret))

    @classmethod
    def _defaults(cls, *keys: str) -> dict[str, object]:
        return {key: cls.model_fields[key].default for key in keys if key in cls.model_fields}
