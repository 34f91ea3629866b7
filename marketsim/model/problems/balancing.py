"""The system operator's problem in the balancing mechanism."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.units.fleet import Fleet, FleetState


class Penalties(NamedTuple):
    """Per MWh by which a schedule misses demand, reserve or a row's bounds."""

    mismatch: float
    reserve: float
    row: float


@dataclass(frozen=True)
class BalancingProblem:
    """Meet demand, reserve and rows at the least cost of accepted offers less accepted bids."""

    name: ClassVar[str] = "balancing"
    fleet: Fleet
    ladders: Ladders
    demand_mw: Floats
    reserve_mw: Floats
    footroom_mw: Floats  # reserve downward
    rows: OutputRows
    # The next three are by unit and period.
    delivery_factor: Floats  # MW that reach demand per MW of output
    start_penalty: Floats  # what a start commits the operator to after the last period
    stop_penalty: Floats
    penalties: Penalties | None = None  # without them, nothing may be missed
    first_period: int = 0  # counted from that of the run
    # What a method keeps here is there again in the next window, until the day ends.
    memory: dict[str, Any] = field(default_factory=dict)

    def window(self, periods: slice, state: FleetState) -> "BalancingProblem":
        rows = self.rows
        series = ("demand_mw", "reserve_mw", "footroom_mw")
        by_unit = ("delivery_factor", "start_penalty", "stop_penalty")
        return replace(
            self,
            fleet=self.fleet.window(periods, state),
            ladders=self.ladders[periods],
            first_period=self.first_period + periods.start,
            rows=OutputRows(
                rows.names, *(a[..., periods] for a in (rows.weights, rows.min_mw, rows.max_mw))
            ),
            **{key: getattr(self, key)[..., periods] for key in (*series, *by_unit)},
        )
