"""Prices a schedule and checks it against every rule. It shares no code with any solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.fleet import Fleet
from marketsim.model.problems import BalancingProblem, CostProblem, ProfitProblem
from marketsim.model.schedule import Schedule
from marketsim.model.unit_rules import TOLERANCE_MW, UnitRun


class Violation(NamedTuple):
    period: int  # from 0
    cause: str

    def __str__(self) -> str:
        return f"period {self.period + 1}: {self.cause}"


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    by_period: Floats
    by_unit: Floats

    @property
    def objective(self) -> float:
        return float(self.by_period.sum())


def validate(
    problem: ProfitProblem | CostProblem | BalancingProblem, schedule: Schedule
) -> Verdict:
    runs = list(unit_runs(problem.fleet, schedule))
    violations = [
        Violation(period, f"{run.unit.name} {cause}")
        for run in runs
        for period, cause in run.broken_rules()
    ]
    if isinstance(problem, ProfitProblem):
        violations += _broken_caps(problem, schedule)
        own, shared = _profit(problem, schedule, runs)
    elif isinstance(problem, CostProblem):
        own, shared = production_cost(runs), _delivery_charges(problem, schedule)
    else:
        violations += _broken_requirements(problem, schedule)
        own, shared = _balancing_cost(problem, schedule), _balancing_penalties(problem, schedule)
    return Verdict(sorted(violations), own.sum(axis=0) + shared, own.sum(axis=1))


def losses_mw(problem: ProfitProblem, output_mw: Floats) -> Floats:
    if (losses := problem.losses) is None:
        return np.zeros(output_mw.shape[1])
    return (output_mw * (losses.b @ output_mw)).sum(axis=0) + losses.b0 @ output_mw + losses.b00


def unit_runs(fleet: Fleet, schedule: Schedule) -> Iterator[UnitRun]:
    state = fleet.state
    columns = (state.hours, state.output_mw, schedule.on, schedule.output_mw, schedule.reserve_mw)
    rows = (array.tolist() for array in (*columns, fleet.available_mw, fleet.must_run))
    for unit, *row in zip(fleet.units, *rows, strict=True):
        yield UnitRun(unit, fleet.period_h, *row)


def production_cost(runs: list[UnitRun], call_probability: float = 0.0) -> Floats:
    def expected(run: UnitRun, t: int) -> float:
        idle = run.unit.cost_per_h(run.output_mw[t])
        called = run.unit.cost_per_h(run.output_mw[t] + run.reserve_mw[t])
        return (idle + call_probability * (called - idle)) * run.period_h

    running = [[expected(run, t) if on else 0.0 for t, on in enumerate(run.on)] for run in runs]
    return np.array(running) + np.array([run.switching_costs() for run in runs])


def _broken_caps(problem: ProfitProblem, schedule: Schedule) -> Iterator[Violation]:
    sold_mw = schedule.output_mw.sum(axis=0) - losses_mw(problem, schedule.output_mw)
    reserve_cap_mw = problem.reserve.mw if problem.reserve else np.zeros_like(sold_mw)
    for what, total_mw, key, cap_mw in (
        ("output", sold_mw, "demand_mw", problem.demand_mw),
        ("reserve", schedule.reserve_mw.sum(axis=0), "reserve.mw", reserve_cap_mw),
    ):
        if cap_mw is not None:
            for t in np.flatnonzero(total_mw > cap_mw + TOLERANCE_MW).tolist():
                yield Violation(t, f"{what} is {total_mw[t]:g} MW, above {key} ({cap_mw[t]:g})")


def _profit(
    problem: ProfitProblem, schedule: Schedule, runs: list[UnitRun]
) -> tuple[Floats, Floats]:
    """Profit by unit and period, and by period what the company loses on losses."""
    period_h, reserve = problem.fleet.period_h, problem.reserve
    revenue_per_h = problem.price * schedule.output_mw
    r = reserve.call_probability if reserve else 0.0
    if reserve and reserve.payment == "delivered":
        revenue_per_h += r * reserve.price * schedule.reserve_mw
    elif reserve:
        revenue_per_h += ((1 - r) * reserve.price + r * problem.price) * schedule.reserve_mw
    unpaid = problem.losses is not None and problem.losses.paid_by == "genco"
    lost = unpaid * problem.price * losses_mw(problem, schedule.output_mw) * period_h
    return revenue_per_h * period_h - production_cost(runs, r), -lost


def _delivery_charges(problem: CostProblem, schedule: Schedule) -> Floats:
    surplus_mw = schedule.output_mw.sum(axis=0) - problem.demand_mw
    price = np.where(surplus_mw > 0, problem.surplus_price, problem.shortfall_price)
    unheld_mw = np.maximum(problem.reserve_mw - schedule.reserve_mw.sum(axis=0), 0)
    per_h = unheld_mw * problem.reserve_shortfall_price - surplus_mw * price
    return per_h * problem.fleet.period_h


def _balancing_cost(problem: BalancingProblem, schedule: Schedule) -> Floats:
    fleet = problem.fleet
    accepted = problem.ladders.cost_per_h(schedule.output_mw, fleet.usable_mw) * fleet.period_h
    was_on = np.column_stack([fleet.state.on, schedule.on[:, :-1]])
    starts, stops = schedule.on & ~was_on, was_on & ~schedule.on
    return accepted + starts * problem.start_penalty + stops * problem.stop_penalty


def _missed_mw(problem: BalancingProblem, schedule: Schedule) -> dict[str, Floats]:
    """By how much each requirement is missed in each period: demand, reserve, then each row."""
    fleet, rows, output_mw = problem.fleet, problem.rows, schedule.output_mw
    headroom_mw = (problem.delivery_factor * (schedule.on * fleet.usable_mw - output_mw)).sum(
        axis=0
    )
    footroom_mw = (output_mw - schedule.on * fleet.limits.p_min_mw[:, None]).sum(axis=0)
    short_mw = (problem.reserve_mw - headroom_mw).clip(0) + (
        problem.footroom_mw - footroom_mw
    ).clip(0)
    sums_mw = (rows.weights * output_mw[:, None]).sum(axis=0)
    excess_mw = np.maximum(sums_mw - rows.max_mw, rows.min_mw - sums_mw).clip(0)
    return {
        "demand_mw": np.abs((problem.delivery_factor * output_mw).sum(axis=0) - problem.demand_mw),
        "reserve_mw": short_mw,
        **dict(zip(rows.names, excess_mw, strict=True)),
    }


def _balancing_penalties(problem: BalancingProblem, schedule: Schedule) -> Floats:
    if (penalties := problem.penalties) is None:
        return np.zeros(problem.fleet.periods)
    mismatch, short, *excess = _missed_mw(problem, schedule).values()
    per_h = mismatch * penalties.mismatch + short * penalties.reserve + sum(excess) * penalties.row
    return per_h * problem.fleet.period_h


def _broken_requirements(problem: BalancingProblem, schedule: Schedule) -> Iterator[Violation]:
    edges_mw, output_mw, fleet = problem.ladders.edges_mw, schedule.output_mw, problem.fleet
    too_low = output_mw < np.minimum(edges_mw[..., 0], fleet.usable_mw) - TOLERANCE_MW
    for i, t in np.argwhere(too_low | (output_mw > edges_mw[..., -1] + TOLERANCE_MW)).tolist():
        yield Violation(
            t, f"{fleet.units[i].name} gives {output_mw[i, t]:g} MW, beyond its ladders"
        )
    if problem.penalties is None:
        for name, missed_mw in _missed_mw(problem, schedule).items():
            for t in np.flatnonzero(missed_mw > TOLERANCE_MW).tolist():
                cause = f"{name} is missed by {missed_mw[t]:g} MW"
                yield Violation(t, f"{cause}, with {output_mw[:, t].sum():g} MW of output")
