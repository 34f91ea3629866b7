"""Economic re-dispatch of the running units under load stress."""

from dataclasses import dataclass
from typing import ClassVar

from marketsim.model.arrays import Floats
from marketsim.model.units.fleet import Fleet


@dataclass(frozen=True)
class RedispatchProblem:
    """Least-cost re-dispatch from the initial output to each of several levels of demand.

    The commitment is fixed, with every unit on, and each level is solved separately.

    Attributes:
        name: The problem's name in case files and results.
        fleet: The units, over one period.
        demand_mw: The levels of demand, shape (levels,).
        uncovered_load: Steps of (MW, price per MWh) at which load may be shed, shape (steps, 2).
        alternatives: Whether to solve each level again with each unit held at its initial output.
        cost_band: The lowest and highest expected cost, or None. A cost outside it is reported.
    """

    name: ClassVar[str] = "redispatch"
    fleet: Fleet
    demand_mw: Floats
    uncovered_load: Floats
    alternatives: bool
    cost_band: tuple[float, float] | None
