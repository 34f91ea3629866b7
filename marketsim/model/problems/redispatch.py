"""Economic re-dispatch of the running units under load stress."""

from dataclasses import dataclass
from typing import ClassVar

from marketsim.model.arrays import Floats
from marketsim.model.units.fleet import Fleet


@dataclass(frozen=True)
class RedispatchProblem:
    """Reach each level of demand from the initial output, with every unit on, at least cost."""

    name: ClassVar[str] = "redispatch"
    fleet: Fleet  # of one period
    demand_mw: Floats
    uncovered_load: Floats  # steps of MW and price
    alternatives: bool
    cost_band: tuple[float, float] | None
