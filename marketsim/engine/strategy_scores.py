"""Measures of each company's strategy: its price forecast, its mark-up and its regret."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.orders import Orders
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.time.calendar import SettlementDay
from marketsim.model.units.unit import Unit
from marketsim.model.validation.validator import validate
from marketsim.model.views import GencoView
from marketsim.solvers.unit_commitment.milp.exact import Exact

_REGRET = 2  # its column among the scores


class StrategyScores:
    """Keeps the scores of the days that are traded but not yet settled."""

    def __init__(self, with_regret: bool) -> None:
        self._with_regret = with_regret
        # By day and GENCO: for each period the forecast price, the mark-up and the regret.
        self._scores: dict[int, dict[str, Floats]] = defaultdict(dict)
        self._plans: dict[int, dict[str, tuple[ProfitProblem, Schedule, Floats]]] = defaultdict(
            dict
        )

    def note(
        self,
        view: GencoView,
        forecast: Floats,
        problem: ProfitProblem,
        plan: Schedule,
        orders: Orders,
    ) -> None:
        """Keep a company's forecast, mark-up and plan for a traded day."""
        day = view.day
        columns = (
            forecast[: day.periods],
            offered_markup(view, orders),
            np.full(day.periods, np.nan),
        )
        self._scores[day.index][view.name] = np.column_stack(columns)
        if self._with_regret:
            self._plans[day.index][view.name] = problem, plan, view.delivery_factor[: day.periods]

    def of_day(self, day: SettlementDay, price: Floats) -> dict[str, Floats]:
        """Return each GENCO's scores, by period, given the day-ahead prices that came."""
        for genco, (problem, plan, factor) in self._plans.pop(day.index, {}).items():
            self._scores[day.index][genco][:, _REGRET] = regret(problem, plan, price * factor)
        return self._scores[day.index]

    def forget(self, day: SettlementDay) -> None:
        """Drop a settled day."""
        del self._scores[day.index]


def regret(problem: ProfitProblem, plan: Schedule, price: Floats) -> Floats:
    """Return, by period, what the optimal schedule earns at `price` less what the plan earns.

    The look-ahead keeps its forecast prices, and any loss there counts in the day's last period.
    """
    periods = len(price)
    known = replace(problem, price=np.append(price, problem.price[periods:]))
    best = Exact().solve(known, np.random.default_rng(0)).schedule
    lost = validate(known, best).by_period - validate(known, plan).by_period
    # Within the solver's gap, the plan may itself be the better one.
    return np.add.reduceat(lost, np.arange(periods)) * (lost.sum() > 0)


def offered_markup(view: GencoView, orders: Orders) -> Floats:
    """Return, by period, the share by which offers exceed cost, for output above the minimum.

    The minimum output is left out, because its price includes start costs as well as any mark-up.
    """
    asked, cost = np.zeros((2, view.day.periods))
    for unit in (unit for unit in view.units if unit.is_committed):
        if curves := [curve for curve in orders.sell if curve.name == unit.name]:
            mw, price = (np.hstack([getattr(c, key) for c in curves]) for key in ("mw", "price"))
            order = np.argsort(price, axis=1, kind="stable")
            mw, price = (np.take_along_axis(a, order, axis=1) for a in (mw, price))
            edges_mw = np.column_stack([np.zeros(len(mw)), mw.cumsum(axis=1)]).clip(unit.least_mw)
            _add(unit, edges_mw, price, asked, cost)
        # A unit's blocks are alternatives, so only the longest is counted.
        if blocks := [block for block in orders.blocks if block.name == unit.name]:
            block = max(blocks, key=lambda block: len(block.mw))
            edges_mw = np.column_stack([block.mw, block.headroom_mw]).cumsum(axis=1)
            _add(unit, edges_mw, block.headroom_price, asked[block.span], cost[block.span])
    return asked / np.where(cost > 1e-6, cost, np.nan) - 1


def _add(unit: Unit, edges_mw: Floats, price: Floats, asked: Floats, cost: Floats) -> None:
    asked += (np.diff(edges_mw) * price).sum(axis=1)
    cost += unit.costs_per_h(edges_mw[:, -1]) - unit.costs_per_h(edges_mw[:, 0])
