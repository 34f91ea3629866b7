"""The optimisation problems. Series are arrays by period."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.fleet import Fleet, FleetState
from marketsim.model.ladders import Ladders

ReservePayment = Literal["delivered", "allocated"]
_FICTITIOUS_TO_DEAREST = 200


@dataclass(frozen=True)
class ReserveMarket:
    mw: Floats
    price: Floats
    call_probability: float
    payment: ReservePayment


@dataclass(frozen=True)
class Losses:
    """Losses in MW are P'bP + b0'P + b00."""

    b: Floats
    b0: Floats
    b00: float
    paid_by: Literal["genco", "buyer"]


@dataclass(frozen=True)
class OutputRows:
    """Bounds on weighted sums of output, such as a group's total or a line's flow."""

    names: tuple[str, ...]
    weights: Floats  # by unit, row and period
    min_mw: Floats  # by row and period
    max_mw: Floats

    @classmethod
    def none(cls, fleet: Fleet) -> "OutputRows":
        bounds = np.zeros((0, fleet.periods))
        return cls((), np.zeros((len(fleet.units), *bounds.shape)), bounds, bounds)


@dataclass(frozen=True)
class ProfitProblem:
    """Maximise revenue less running, start and stop costs."""

    name: ClassVar[str] = "profit"
    fleet: Fleet
    price: Floats
    demand_mw: Floats | None = None
    reserve: ReserveMarket | None = None
    losses: Losses | None = None


@dataclass(frozen=True)
class CostProblem:
    """Meet demand and hold reserve at least cost, paying for a shortfall and selling a surplus."""

    name: ClassVar[str] = "cost"
    fleet: Fleet
    demand_mw: Floats
    shortfall_price: Floats
    surplus_price: Floats
    reserve_mw: Floats
    reserve_shortfall_price: Floats
    earlier_plans: tuple[Bools, ...] = ()  # commitments for a search to start from
    rows: OutputRows | None = None
    row_price: float = 0.0  # per MWh beyond a row's bounds
    delivery_factor: Floats | None = None  # MW that reach demand per MW, by unit and period
    reserve_within_ramp: bool = False
    # Nothing may be missed. The prices are then those of a search's fictitious generator.
    is_firm: bool = False

    @classmethod
    def firm(
        cls,
        fleet: Fleet,
        demand_mw: Floats,
        reserve_mw: Floats,
        rows: OutputRows,
        within_ramp: bool,
    ) -> "CostProblem":
        dearest = max(
            abs(unit.cost_per_h(unit.p_max_mw)) / unit.p_max_mw
            + (unit.cost_to_start(np.inf) + unit.stop_cost) / unit.p_max_mw / fleet.period_h
            + 2 * unit.cost_quadratic * unit.p_max_mw
            + abs(unit.cost_pieces()[-1].linear)
            for unit in fleet.units
        )
        price = np.full(fleet.periods, _FICTITIOUS_TO_DEAREST * (dearest + 1))
        terms = (), rows, float(price[0]) / 2, None, within_ramp
        return cls(fleet, demand_mw, price, -price, reserve_mw, price / 4, *terms, is_firm=True)


CommitmentProblem = ProfitProblem | CostProblem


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


@dataclass(frozen=True)
class RedispatchProblem:
    """Reach each level of demand from the initial output, with every unit on, at least cost."""

    name: ClassVar[str] = "redispatch"
    fleet: Fleet  # of one period
    demand_mw: Floats
    uncovered_load: Floats  # steps of MW and price
    alternatives: bool
    cost_band: tuple[float, float] | None
