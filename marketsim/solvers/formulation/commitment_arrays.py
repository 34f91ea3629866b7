"""The profit and the cost problem in one form, as arrays that kernels can read.

Both maximise the value of net output and reserve, less running, start and stop costs. Net output
earns `price_below` up to a target and `price_above` beyond it; a demand cap forbids the beyond.

Kernels see no store, but a unit with a `shift` in its cost: see `evaluator.centred`.
"""

from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Records
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem, ProfitProblem
from marketsim.model.units.fleet import Fleet

_FEW_UNITS, _NARROW_GAP = 8, 3e-3


def record_type(floats: str, whole: str = "", flags: str = "") -> np.dtype[np.void]:
    kinds = ((floats, np.float64), (whole, np.int64), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


PIECE = record_type("from_mw to_mw quadratic linear fixed")
UNIT = record_type(
    "p_min_mw ramp_up_mw ramp_down_mw startup_mw shutdown_mw initial_mw stop_cost transition_price",
    whole="min_up min_down pieces climb fall",
    flags="initial_on",
)
# One unit in one period. `restart_cost` alone is indexed by periods off, not by the period.
# The extras are the cost of a slow unit's climb to the period, and of its fall from it.
SLOT = record_type(
    "usable_mw floor_mw relaxed_ramp_down_mw first_start_cost restart_cost "
    "start_extra stop_extra shift",
    flags="out must_on must_off may_stop",
)
# `loss_price` is what a buyer pays for a MW that is lost on the way.
PERIOD = record_type("target_mw price_below price_above loss_price reserve_mw reserve_price")


class CommitmentArrays(NamedTuple):
    units: Records
    slots: Records
    curves: Records  # running cost per hour, by unit and piece
    periods: Records
    period_h: float
    capped: bool
    call_probability: float
    loss_b: Floats  # empty without losses
    loss_b0: Floats
    loss_b00: float
    firm: bool  # targets must be met, and the value is minus the cost
    weights: Floats  # of a firm problem's rows, by unit, row and period
    row_bounds_mw: Floats  # the least and the most, by row and period
    offset: float  # added to every value


def commitment_arrays_of(problem: CommitmentProblem) -> CommitmentArrays:
    fleet = problem.fleet
    curves = _curves(fleet)
    losses = reserve = None
    firm, rows = isinstance(problem, CostProblem) and problem.is_firm, OutputRows.none(fleet)
    if isinstance(problem, ProfitProblem):
        periods, losses, reserve = _selling(problem, curves), problem.losses, problem.reserve
    else:
        periods, rows = _delivering(problem), problem.rows or rows
    units = unit_records(fleet)
    return CommitmentArrays(
        units,
        with_transitions(units, unit_period_records(fleet), 0.0, fleet.period_h),
        curves,
        periods,
        float(fleet.period_h),
        capped=isinstance(problem, ProfitProblem) and problem.demand_mw is not None,
        call_probability=float(reserve.call_probability) if reserve else 0.0,
        loss_b=np.ascontiguousarray((losses.b + losses.b.T) / 2) if losses else np.zeros((0, 0)),
        loss_b0=np.array(losses.b0, dtype=float) if losses else np.zeros(0),
        loss_b00=float(losses.b00) if losses else 0.0,
        firm=firm,
        weights=np.array(rows.weights, float, order="C"),
        row_bounds_mw=np.array([rows.min_mw, rows.max_mw], float, order="C"),
        offset=0.0,
    )


def with_transitions(
    units: Records, slots: Records, price: Floats | float, period_h: float
) -> Records:
    """Slots that charge each start and stop for its climb or fall, less what that earns."""
    if not (slow := np.flatnonzero(units["climb"] + units["fall"])).size:
        return slots
    slots, periods = slots.copy(), slots.shape[1]
    per_mw = (units["transition_price"][:, None] - price + np.zeros(slots.shape)) * period_h
    slots["start_extra"] = slots["stop_extra"] = 0
    for i, unit in zip(slow, units[slow], strict=True):
        for k in range(1, min(unit["climb"] + 1, periods)):
            slots["start_extra"][i, k:] += (
                (unit["climb"] - k + 1) * unit["ramp_up_mw"] * per_mw[i, :-k]
            )
        falling = np.ones(periods, bool)
        for k in range(min(unit["fall"], periods)):
            falling = falling[: periods - k] & ~slots["out"][i, k:]
            mw = unit["p_min_mw"] - (k + 1) * unit["ramp_down_mw"]
            slots["stop_extra"][i, : periods - k] += mw * per_mw[i, k:] * falling
    return slots


def objective_of(problem: CommitmentProblem, value: float) -> float:
    """The problem's objective for a portfolio value. The map is its own inverse."""
    if isinstance(problem, ProfitProblem):
        return value
    if problem.is_firm:
        return -value
    undelivered = problem.demand_mw @ problem.shortfall_price
    unheld = problem.reserve_mw @ problem.reserve_shortfall_price
    return float(undelivered + unheld) * problem.fleet.period_h - value


def leaves_few_choices(portfolio: CommitmentArrays, gap: float) -> bool:
    """So few units, proven so near the optimum, that a brief search finds what a long one would."""
    return len(portfolio.units) <= _FEW_UNITS and gap <= _NARROW_GAP


def multiplier_range(portfolio: CommitmentArrays) -> tuple[Floats, Floats]:
    """The least and the most that net output, and reserve, can be worth in each period."""
    periods, reserve_price = portfolio.periods, portfolio.periods["reserve_price"]
    lowest = np.array([periods["price_above"], np.minimum(reserve_price, 0)])
    return lowest, np.array([periods["price_below"], reserve_price])


def limits_mw(portfolio: CommitmentArrays) -> Floats:
    return np.array([portfolio.periods["target_mw"], portfolio.periods["reserve_mw"]])


def worth_of_limits(portfolio: CommitmentArrays, multipliers: Floats) -> float:
    """The part of the dual function that belongs to no unit."""
    shadow_prices = multiplier_range(portfolio)[1] - multipliers
    return float((shadow_prices * limits_mw(portfolio)).sum() * portfolio.period_h)


def full_load_cost_per_mwh(portfolio: CommitmentArrays) -> Floats:
    last = portfolio.curves[np.arange(len(portfolio.units)), portfolio.units["pieces"] - 1]
    return last["quadratic"] * last["to_mw"] + last["linear"] + last["fixed"] / last["to_mw"]


def loss_tangent(portfolio: CommitmentArrays, output_mw: Floats) -> tuple[Floats, Floats]:
    """Losses near a dispatch, as a factor by unit and period and a constant by period."""
    if not portfolio.loss_b.size:
        return np.zeros(output_mw.shape), np.zeros(output_mw.shape[1])
    pull = portfolio.loss_b @ output_mw
    factor = 2 * pull + portfolio.loss_b0[:, None]
    return factor, portfolio.loss_b00 - (output_mw * pull).sum(axis=0)


def _curves(fleet: Fleet) -> Records:
    pieces = [unit.cost_pieces() for unit in fleet.units]
    curves = np.zeros((len(pieces), max(map(len, pieces))), PIECE)
    for curve, own in zip(curves, pieces, strict=True):
        curve[: len(own)] = own
    return curves


def unit_records(fleet: Fleet) -> Records:
    units = np.zeros(len(fleet.units), UNIT)
    for name in UNIT.names or ():
        if hasattr(fleet.limits, name):
            units[name] = getattr(fleet.limits, name)
    units["initial_on"], units["initial_mw"] = fleet.state.on, fleet.state.output_mw
    units["stop_cost"] = [unit.stop_cost for unit in fleet.units]
    units["transition_price"] = [unit.transition_cost_per_mwh for unit in fleet.units]
    units["pieces"] = [len(unit.cost_pieces()) for unit in fleet.units]
    return units


def unit_period_records(fleet: Fleet) -> Records:
    slots = np.zeros(fleet.available_mw.shape, SLOT)
    for name in ("usable_mw", "floor_mw", "relaxed_ramp_down_mw", "out", "must_on", "must_off"):
        slots[name] = getattr(fleet, name)
    stores = fleet.stores
    slots["floor_mw"][stores.units] = stores.least_mw + fleet.limits.p_min_mw[stores.units, None]
    hours = np.arange(fleet.periods) * fleet.period_h
    for i, unit in enumerate(fleet.units):
        off_h = max(-float(fleet.state.hours[i]), 0.0)
        slots["first_start_cost"][i] = unit.costs_to_start(off_h + hours)
        slots["restart_cost"][i] = unit.costs_to_start(hours)
        slots["may_stop"][i] = True
        for t in np.flatnonzero(fleet.must_on[i]):
            slots["may_stop"][i, max(t - fleet.limits.min_down[i] + 1, 0) : t + 1] = False
    return slots


def _selling(problem: ProfitProblem, curves: Records) -> Records:
    periods = np.zeros(problem.fleet.periods, PERIOD)
    periods["price_below"] = periods["price_above"] = problem.price
    if problem.losses and problem.losses.paid_by == "buyer":
        periods["loss_price"] = problem.price
    if reserve := problem.reserve:
        r = reserve.call_probability
        held = (1 - r) * reserve.price + r * problem.price
        periods["reserve_mw"] = reserve.mw
        periods["reserve_price"] = r * reserve.price if reserve.payment == "delivered" else held
    if problem.demand_mw is not None:
        # Low enough that every unit would rather be at its floor, whatever comes later.
        dearest = np.abs(problem.price).max() + np.abs(curves["linear"]).max() + 1
        periods["price_above"] = -dearest * 2 * problem.fleet.periods
        periods["target_mw"] = problem.demand_mw
    return periods


def _delivering(problem: CostProblem) -> Records:
    if (problem.surplus_price > problem.shortfall_price).any():
        raise ValueError("a surplus cannot earn more than a shortfall costs")
    periods = np.zeros(problem.fleet.periods, PERIOD)
    periods["target_mw"] = problem.demand_mw
    periods["price_below"], periods["price_above"] = problem.shortfall_price, problem.surplus_price
    periods["reserve_mw"] = problem.reserve_mw
    periods["reserve_price"] = problem.reserve_shortfall_price
    return periods
