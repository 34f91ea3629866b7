"""Every strategy and method is called through a guard, which names it if it fails."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import ValidationError

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.errors import InfeasibleError, PluginError, own_traceback
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.solution import Schedule, Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.validation.unit_constraints import TOLERANCE_MW
from marketsim.model.validation.validator import validate
from marketsim.model.views import GencoView, Plan
from marketsim.plugins import order_checks as order_rules
from marketsim.plugins.order_checks import RefusedError, expect, numbers
from marketsim.solvers.redispatch.local_model import LocalProblem

Value = TypeVar("Value")


@dataclass(frozen=True)
class Guard:
    role: ClassVar[str]
    methods: ClassVar[tuple[str, ...]] = ("solve",)

    strategy: Any
    name: str
    owner: str

    def __str__(self) -> str:
        return f"the {self.role} {self.name}" + f" of {self.owner}" * bool(self.owner)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        try:
            return replace(self, strategy=copy.deepcopy(self.strategy, memo))
        except Exception as error:
            raise PluginError(str(self), f"cannot be copied for the run: {error}") from None

    @property
    def is_bundled(self) -> bool:
        return type(self.strategy).__module__.startswith("marketsim.")

    def _call(
        self,
        method: str,
        arguments: tuple[Any, ...],
        check: Callable[[Any], Value],
        first: int | None = None,
    ) -> Value:
        """`first` is the period that the answer begins with."""
        try:
            return check(getattr(self.strategy, method)(*arguments))
        except RefusedError as error:
            period = None if first is None or error.period is None else first + int(error.period)
            raise PluginError(str(self), f"returned from {method} {error}", period) from None
        except (Exception, SystemExit) as error:
            if self.is_bundled and isinstance(error, InfeasibleError):
                raise
            cause = f"failed in {method}:\n{own_traceback(error)}"
            if isinstance(error, ValidationError) and "frozen_instance" in str(error):
                cause += "\nIts options are fixed: keep state in names such as self._count"
            raise PluginError(str(self), cause) from error


class GuardedForecaster(Guard):
    role, methods = "forecaster", ("forecast",)

    def forecast(self, view: GencoView) -> Floats:
        def check(price: Any) -> Floats:
            return numbers(price, view.half_hour.shape, "prices", by_period=0)

        return self._call("forecast", (view,), check, view.day.first)


class GuardedBidder(Guard):
    role, methods = "bidder", ("day_ahead_orders", "reserve_offers", "ladders")

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        def check(orders: Orders) -> Orders:
            return order_rules.checked_orders(orders, view)

        return self._call("day_ahead_orders", (view, self._lent(plan)), check, view.day.first)

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        def check(offers: tuple[Curve, ...]) -> tuple[Curve, ...]:
            return order_rules.checked_reserve(offers, view, award)

        arguments = view, self._lent(plan), self._lent(award)
        return self._call("reserve_offers", arguments, check, view.day.first)

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        def check(ladders: Ladders) -> Ladders:
            return order_rules.checked_ladders(ladders, view, plan.schedule.output_mw)

        first = view.day.with_look_ahead.stop - plan.fleet.periods
        return self._call("ladders", (view, self._lent(plan)), check, first)

    def _lent(self, value: Value) -> Value:
        """A plug-in gets a copy, so that a slip in its code cannot change the company's own."""
        return value if self.is_bundled else copy.deepcopy(value)


class GuardedScheduler(Guard):
    role = "scheduler"

    def solve(
        self, problem: CommitmentProblem | BalancingProblem, rng: np.random.Generator
    ) -> Solution:
        if self.is_bundled:
            # These end with the validator themselves.
            return self._call("solve", (problem, rng), lambda solution: solution)
        memo = {id(memory): memory for memory in [getattr(problem, "memory", None)]}
        lent = copy.deepcopy(problem, memo)
        return self._call("solve", (lent, rng), lambda solution: _validated(solution, problem))


class GuardedBalancing(GuardedScheduler):
    role = "balancing method"


class GuardedRedispatch(Guard):
    role = "redispatch method"

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> Floats:
        low_mw, high_mw = problem.sources.low_mw, problem.sources.high_mw

        def check(answer: Any) -> Floats:
            mw = numbers(answer, low_mw.shape, "outputs")
            for i in np.flatnonzero(np.abs(mw - mw.clip(low_mw, high_mw)) > TOLERANCE_MW)[:1]:
                limits = f"{low_mw[i]:g} to {high_mw[i]:g} MW"
                raise RefusedError(f"{mw[i]:g} MW for source {i}, beyond its range of {limits}")
            return mw

        lent = problem if self.is_bundled else copy.deepcopy(problem)
        return self._call("solve", (lent, rng), check)


def _validated(solution: Solution, problem: CommitmentProblem | BalancingProblem) -> Solution:
    """At the validator's price, whatever the method claims."""
    expect(solution, Solution)
    expect(solution.schedule, Schedule, " for its schedule")
    shape = problem.fleet.available_mw.shape
    on, output_mw, reserve_mw = (
        numbers(values, shape, f"the values of {key}")
        for key, values in vars(solution.schedule).items()
    )
    schedule = Schedule(on > 0.5, output_mw, reserve_mw)
    verdict = validate(problem, schedule)
    if verdict.violations:
        raise RefusedError(f"a schedule that breaks a rule in its {verdict.violations[0]}")
    # A bound may be that of another problem, which the plug-in passed to a bundled method.
    is_own = abs(solution.objective - verdict.objective) <= 1e-6 * max(abs(verdict.objective), 1)
    bound = solution.bound if is_own and solution.bound is not None else None
    bound = None if bound is None else float(numbers(bound, (), "its bounds"))
    return Solution(schedule, verdict.objective, bound, solution.history if is_own else ())


# By group of entry points.
GUARDS: dict[str, type[Guard]] = {
    "forecasters": GuardedForecaster,
    "bidders": GuardedBidder,
    "schedulers": GuardedScheduler,
    "cost": GuardedScheduler,
    "balancing": GuardedBalancing,
    "redispatch": GuardedRedispatch,
}
