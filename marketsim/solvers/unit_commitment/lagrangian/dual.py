"""The dual function, and what its evaluations leave behind: a bound and feasible commitments."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.solution import relative_gap
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.solvers.economic_dispatch.price_signals import ENERGY, RESERVE, guide_at
from marketsim.solvers.economic_dispatch.quadratic import dispatch_exactly
from marketsim.solvers.formulation.commitment_arrays import (
    commitment_arrays_of,
    full_load_cost_per_mwh,
    limits_mw,
    loss_tangent,
    multiplier_range,
    objective_of,
    worth_of_limits,
)
from marketsim.solvers.formulation.commitment_repair import least_commitment, repair
from marketsim.solvers.formulation.store_constraints import StorePlanner
from marketsim.solvers.formulation.system_constraints import Prices
from marketsim.solvers.unit_commitment.evaluator import Evaluator, centred
from marketsim.solvers.unit_commitment.lagrangian.dynamic_programming import best_rows


class Relaxation:
    """Multipliers are two rows by period: the worth of net output, and of reserve.

    Each is the market's price less the shadow price of its cap, and any within
    `lowest` and `highest` gives an upper bound on the portfolio's value.
    """

    def __init__(self, problem: CommitmentProblem) -> None:
        self.problem = problem
        self.portfolio = commitment_arrays_of(problem)
        self.lowest, self.highest = multiplier_range(self.portfolio)
        self.bound = np.inf
        self.multipliers = self._first_multipliers()
        self.value = -np.inf
        self.near_mw = self.portfolio.slots["usable_mw"] / 2
        self.recovered: dict[bytes, Bools] = {}
        self._best = least_commitment(self.portfolio)
        # The portfolio with stores centred on the mean of their answers to the multipliers so far.
        self._centred = self.portfolio
        self._store_mw = np.zeros(self.near_mw.shape)
        self._answers = 0
        if len(problem.fleet.stores):
            self._store_planner = StorePlanner(problem.fleet)
            self._answer_with_stores(self.multipliers, 0 * self.near_mw)
        self._recover(self._best, self.multipliers)

    @property
    def gap(self) -> float:
        return self.gap_of(self.value)

    def gap_of(self, value: float) -> float:
        if not np.isfinite(value - self.bound):
            return np.inf
        problem = self.problem
        return relative_gap(objective_of(problem, value), objective_of(problem, self.bound))

    def evaluator(self, seen: bool = True) -> Evaluator:
        """One guided by the best multipliers, that has `seen` the commitments recovered so far."""
        evaluator = Evaluator(self._centred, self.multipliers, self.near_mw)
        fleet = self.problem.fleet
        if len(fleet.stores) and (
            exact := dispatch_exactly(self.problem, self.portfolio, evaluator.schedule(self._best))
        ):
            evaluator = Evaluator.around(
                self.portfolio, fleet, exact.prices, exact.schedule.output_mw
            )
        if seen:
            evaluator.score(self.commitments())
        return evaluator

    def commitments(self) -> Bools:
        return np.array(list(self.recovered.values()))

    def evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """The dual function and a subgradient of it."""
        portfolio, periods = self.portfolio, self.portfolio.periods
        loss_worth = periods["loss_price"] - multipliers[ENERGY]
        factor, constant_mw = self._optimistic_losses(loss_worth)
        guide = guide_at(portfolio, multipliers, factor)
        profit, on, output_mw, reserve_mw = best_rows(portfolio, guide)
        output_mw += self.problem.fleet.transition_mw(on)
        if len(k := self.problem.fleet.stores.units):
            in_all, output_mw[k], reserve_mw[k] = self._answer_with_stores(multipliers, factor)
            profit[k] = in_all / len(k)
        dual = float(profit.sum() + loss_worth @ constant_mw * portfolio.period_h)
        dual += worth_of_limits(portfolio, multipliers)
        if dual < self.bound:
            self.bound, self.multipliers = dual, multipliers.copy()
        self._recover(on, multipliers)
        net_mw = (output_mw * (1 - factor)).sum(axis=0) - constant_mw
        excess_mw = np.array([net_mw, reserve_mw.sum(axis=0)]) - limits_mw(portfolio)
        return dual, excess_mw * portfolio.period_h

    def try_dispatch_prices(self) -> None:
        """Where there is no duality gap, the best commitment's own prices close it at once."""
        rough = self.evaluator(seen=False).schedule(self._best)
        if exact := dispatch_exactly(self.problem, self.portfolio, rough):
            self.evaluate(exact.prices.multipliers.clip(self.lowest, self.highest))

    def recover_plans(self) -> None:
        """A company's earlier plans are mostly still good."""
        for on in self.problem.earlier_plans if isinstance(self.problem, CostProblem) else ():
            self._recover(on.copy(), self.multipliers)

    def _answer_with_stores(
        self, multipliers: Floats, factor: Floats
    ) -> tuple[float, Floats, Floats]:
        """The stores' best profit at the multipliers, with their output and reserve."""
        fleet, k, worth = self.problem.fleet, self.problem.fleet.stores.units, multipliers[ENERGY]
        for_reserve, usable_mw = multipliers[RESERVE].clip(0), fleet.usable_mw[k]
        price = worth + (self.portfolio.periods["loss_price"] - worth) * factor[k]
        plan = self._store_planner.plan(price - for_reserve)
        self._answers += 1
        self._store_mw[k] += (plan.output_mw - self._store_mw[k]) / self._answers
        prices = Prices(multipliers, np.zeros(factor.shape))
        prices.shift[k] = np.where(plan.output_mw < 0, price - for_reserve, plan.output_cost)
        self._centred = centred(self.portfolio, fleet, prices, self._store_mw)
        profit = plan.profit + float((for_reserve * usable_mw).sum()) * fleet.period_h
        return profit, plan.output_mw, (usable_mw - plan.output_mw) * (for_reserve > 0)

    def _first_multipliers(self) -> Floats:
        """The worth at which the cheapest capacity, at its average cost, fills each target."""
        portfolio = self.portfolio
        average = full_load_cost_per_mwh(portfolio)
        order = np.argsort(average)
        short = portfolio.slots["usable_mw"][order].cumsum(axis=0) < portfolio.periods["target_mw"]
        worth = np.append(average[order], np.inf)[short.sum(axis=0)]
        if not (portfolio.capped or len(self.problem.fleet.stores)):
            worth[portfolio.periods["target_mw"] <= 0] = -np.inf
        return np.clip([worth, np.zeros_like(worth)], self.lowest, self.highest)

    def _optimistic_losses(self, loss_worth: Floats) -> tuple[Floats, Floats]:
        """Linear losses that err in the portfolio's favour, so that the bound stays valid."""
        portfolio = self.portfolio
        factor, constant_mw = loss_tangent(portfolio, self.near_mw)
        if portfolio.loss_b.size:
            most = np.maximum(portfolio.loss_b, 0) @ portfolio.slots["usable_mw"]
            factor = np.where(loss_worth > 0, most + portfolio.loss_b0[:, None], factor)
            constant_mw = np.where(loss_worth > 0, portfolio.loss_b00, constant_mw)
        return factor, constant_mw

    def _recover(self, on: Bools, multipliers: Floats) -> None:
        """Primal recovery: make a relaxed commitment feasible, and dispatch it."""
        repair(self.portfolio, on[None])
        if on.tobytes() in self.recovered:
            return
        self.recovered[on.tobytes()] = on
        evaluator = Evaluator(self._centred, multipliers, self.near_mw)
        (value,), (excess_mw,) = evaluator.score(on[None])
        if excess_mw == 0 and value > self.value:
            self.value, self._best = float(value), on
            if self.portfolio.loss_b.size and on.any():
                self.near_mw = evaluator.schedule(on).output_mw
