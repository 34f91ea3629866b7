"""Price-based and least-cost unit commitment."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.units.fleet import Fleet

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
