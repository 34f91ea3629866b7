"""The answer to a case, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.redispatch import RedispatchProblem
from marketsim.model.problems.solution import Schedule, Solution, relative_gap, status_of
from marketsim.model.problems.unit_commitment import CostProblem, ProfitProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.validation.validator import losses_mw, store_schedules, validate
from marketsim.solvers.economic_dispatch.marginal_prices import marginal_prices
from marketsim.solvers.redispatch.levels import Levels

ByUnit = dict[str, list[float]]


@dataclass(frozen=True, kw_only=True)
class Answer:
    """docs/reference/cases.md explains each field. Those that a problem does not have are None."""

    problem: str
    method: str
    objective: float
    bound: float | None
    gap: float | None
    status: str
    seconds: float
    period_h: float
    on: dict[str, list[int]]
    output_mw: ByUnit
    reserve_mw: ByUnit
    by_period: list[float]
    by_unit: dict[str, float]
    first_start: str | None = None
    losses_mw: list[float] | None = None
    marginal_price: list[float | None] | None = None
    level_mwh: ByUnit | None = None
    evaluations: int | None = None
    history: list[dict[str, float | None]] | None = None
    solves: list[dict[str, Any]] | None = None
    runners_up: list[dict[str, Any]] | None = None
    level_costs: list[float] | None = None
    unserved_mw: list[float] | None = None
    unit_costs: ByUnit | None = None
    alternatives: dict[str, list[float | None]] | None = None
    outside_cost_band: list[bool] | None = None
    alternatives_outside_cost_band: dict[str, list[bool | None]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `marketsim solve --json` prints."""
        return {k: v for k, v in vars(self).items() if v is not None or k in ("bound", "gap")}


def schedule_answer(
    problem: ProfitProblem | CostProblem | BalancingProblem,
    solution: Solution,
    parts: Sequence[Solution],
    method: str,
    seconds: float,
) -> Answer:
    """`parts` are the windows or days of a case that rolls."""
    fleet, verdict = problem.fleet, validate(problem, solution.schedule)
    extras: dict[str, Any] = {"solves": _solves(parts)} if parts else _history(solution)
    if not isinstance(problem, BalancingProblem):
        runs = zip(fleet.stores.units, store_schedules(fleet, solution.schedule), strict=True)
        extras["level_mwh"] = {
            fleet.units[i].name: run.levels_mwh() for i, (run, _) in runs
        } or None
    if isinstance(problem, CostProblem):
        extras["marginal_price"] = marginal_prices(problem, solution.schedule)
        extras["evaluations"] = solution.evaluations
    if isinstance(problem, ProfitProblem):
        if problem.losses:
            extras["losses_mw"] = losses_mw(problem, solution.schedule.output_mw).tolist()
        if method == "ga" and not parts:
            others = solution.runners_up
            extras["runners_up"] = [{"objective": v, **_by_unit(fleet, s)} for s, v in others]
    return Answer(
        problem=problem.name,
        method=method,
        **_outcome(verdict.objective, solution.bound),
        seconds=seconds,
        period_h=fleet.period_h,
        by_period=verdict.by_period.tolist(),
        by_unit=_named(fleet, verdict.by_unit),
        **_by_unit(fleet, solution.schedule),
        **extras,
    )


def levels_answer(
    problem: RedispatchProblem, solved: Levels, method: str, seconds: float
) -> Answer:
    fleet, levels, band = problem.fleet, solved.levels, problem.cost_band
    costs = [level.cost for level in levels]
    bounds = [own.bound for own in solved.solves if own.bound is not None]
    output_mw, unit_costs = (
        np.array([getattr(v, key) for v in levels]).T for key in ("output_mw", "unit_costs")
    )
    schedule = Schedule(np.broadcast_to(~fleet.out, output_mw.shape), output_mw, 0 * output_mw)
    alternatives = {
        name: [v.cost if v else None for v in own] for name, own in solved.alternatives.items()
    }

    def outside(cost: float) -> bool:
        return band is not None and not band[0] <= cost <= band[1]

    marks = {
        name: [None if c is None else outside(c) for c in own] for name, own in alternatives.items()
    }
    return Answer(
        problem=problem.name,
        method=method,
        **_outcome(sum(costs), sum(bounds) if len(bounds) == len(levels) else None),
        seconds=seconds,
        period_h=fleet.period_h,
        by_period=costs,
        by_unit=_named(fleet, unit_costs.sum(axis=1)),
        losses_mw=[level.losses_mw for level in levels],
        solves=_solves(solved.solves),
        level_costs=costs,
        unserved_mw=[level.unserved_mw for level in levels],
        unit_costs=_named(fleet, unit_costs),
        alternatives=alternatives,
        outside_cost_band=[outside(cost) for cost in costs] if band else None,
        alternatives_outside_cost_band=marks if band and marks else None,
        **_by_unit(fleet, schedule),
    )


def _outcome(objective: float, bound: float | None) -> dict[str, Any]:
    bound = None if bound is None else float(bound)
    gap = None if bound is None else relative_gap(objective, bound)
    return {
        "objective": objective,
        "bound": bound,
        "gap": gap,
        "status": status_of(objective, bound),
    }


def _history(solution: Solution) -> dict[str, Any]:
    return {"history": [step._asdict() for step in solution.history]}


def _solves(parts: Sequence[Solution]) -> list[dict[str, Any]]:
    return [_outcome(float(part.objective), part.bound) | _history(part) for part in parts]


def _named(fleet: Fleet, values: np.ndarray) -> dict[str, Any]:
    return dict(zip((unit.name for unit in fleet.units), values.tolist(), strict=True))


def _by_unit(fleet: Fleet, schedule: Schedule) -> dict[str, Any]:
    return {
        "on": _named(fleet, schedule.on.astype(int)),
        "output_mw": _named(fleet, schedule.output_mw + 0.0),
        "reserve_mw": _named(fleet, schedule.reserve_mw + 0.0),
    }
