"""The system operator's problem in the balancing mechanism."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.units.fleet import Fleet, FleetState


class Penalties(NamedTuple):
    """The penalty prices that make a balancing problem's constraints soft.

    Attributes:
        mismatch: Price per MWh by which supply misses demand, in either direction.
        reserve: Price per MWh of shortfall in upward or downward reserve.
        row: Price per MWh by which a line or group limit is exceeded.
    """

    mismatch: float
    reserve: float
    row: float


@dataclass(frozen=True)
class BalancingProblem:
    """The choice of bid-offer acceptances in the balancing mechanism.

    The system operator meets demand, reserve and network constraints over a look-ahead window, and
    minimises the cost of accepted offers less accepted bids.

    Attributes:
        name: The problem's name in case files and results.
        fleet: The units, with their limits, initial state and availability.
        ladders: The units' physical notifications and bid-offer pairs.
        demand_mw: Demand that output, weighted by `delivery_factor`, must meet, shape (periods,).
        reserve_mw: Upward reserve (headroom) required, shape (periods,).
        footroom_mw: Downward reserve required, shape (periods,).
        rows: Linear constraints on output, such as line flow limits and group limits.
        delivery_factor: MW that reach demand per MW of output, shape (units, periods).
        start_penalty: Estimated cost, after the last period, of starting a unit whose minimum up
            time outlasts the window, shape (units, periods).
        stop_penalty: The corresponding cost of stopping a unit, shape (units, periods).
        penalties: Prices at which constraints may be violated. If None, all constraints are hard.
        first_period: Index of the window's first period, counted from the start of the run.
        memory: A dictionary in which a method may keep data, such as a warm start. The same
            dictionary comes with each later window until the day ends.
        standing_mw: Upward reserve that a unit gives while it is off, because it can start within
            the period. It is one number, or has the shape (units, periods).
    """

    name: ClassVar[str] = "balancing"
    fleet: Fleet
    ladders: Ladders
    demand_mw: Floats
    reserve_mw: Floats
    footroom_mw: Floats
    rows: OutputRows
    delivery_factor: Floats
    start_penalty: Floats
    stop_penalty: Floats
    penalties: Penalties | None = None
    first_period: int = 0
    memory: dict[str, Any] = field(default_factory=dict)
    standing_mw: Floats | float = 0.0

    def window(self, periods: slice, state: FleetState) -> "BalancingProblem":
        """Return the problem over a slice of its periods, starting from the units' `state`."""
        rows = self.rows
        series = ("demand_mw", "reserve_mw", "footroom_mw")
        by_unit = ("delivery_factor", "start_penalty", "stop_penalty")
        return replace(
            self,
            fleet=self.fleet.window(periods, state),
            ladders=self.ladders[periods],
            first_period=self.first_period + periods.start,
            standing_mw=np.broadcast_to(self.standing_mw, self.start_penalty.shape)[:, periods],
            rows=OutputRows(
                rows.names, *(a[..., periods] for a in (rows.weights, rows.min_mw, rows.max_mw))
            ),
            **{key: getattr(self, key)[..., periods] for key in (*series, *by_unit)},
        )
