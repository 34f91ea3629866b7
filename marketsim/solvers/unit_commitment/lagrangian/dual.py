"""The Lagrangian dual function, with the bound and feasible commitments that it yields."""

from functools import cached_property

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.solution import Schedule, relative_gap
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.model.units.stores import NOWHERE
from marketsim.solvers.economic_dispatch.price_signals import ENERGY, RESERVE, price_signals_at
from marketsim.solvers.economic_dispatch.quadratic import dispatch_exactly
from marketsim.solvers.economic_dispatch.storage import dispatch_stores
from marketsim.solvers.formulation.commitment_arrays import (
    commitment_arrays_of,
    dual_constant,
    full_load_cost_per_mwh,
    loss_tangent,
    multiplier_range,
    objective_of,
    targets_mw,
)
from marketsim.solvers.formulation.commitment_repair import minimal_commitment, repair
from marketsim.solvers.formulation.store_constraints import (
    StorePlan,
    StorePlanner,
    stored_value_gained,
)
from marketsim.solvers.formulation.system_constraints import DualPrices
from marketsim.solvers.unit_commitment.evaluator import Evaluator, local_approximation
from marketsim.solvers.unit_commitment.lagrangian.dynamic_programming import solve_unit_subproblems


class LagrangianRelaxation:
    """The relaxation of a problem's energy and reserve constraints, with the best results so far.

    Multipliers have the shape (2, periods): the marginal value of net output, and of reserve. Each
    is the market price less the shadow price of its cap. Any multipliers between `lowest` and
    `highest` give an upper bound on the value.

    `bound` is the lowest dual value so far, and `multipliers` gave it. `value` is the estimated
    value of the best feasible commitment in `recovered`, and `best_schedule` is its fast dispatch.
    """

    def __init__(self, problem: CommitmentProblem) -> None:
        self.problem = problem
        self.arrays = commitment_arrays_of(problem)
        self.lowest, self.highest = multiplier_range(self.arrays)
        self.bound = np.inf
        self.multipliers = self._first_multipliers()
        self.value = -np.inf
        self.near_mw = self.arrays.unit_periods["usable_mw"] / 2
        self.recovered: dict[bytes, Bools] = {}
        self._best = minimal_commitment(self.arrays)
        # The problem with its stores approximated around the mean of their subproblem solutions.
        self._approximation = self.arrays
        self._store_mw = np.zeros(self.near_mw.shape)
        self._store_solves = 0
        if len(problem.fleet.stores):
            self._solve_store_subproblem(self.multipliers, 0 * self.near_mw)
        self.best_schedule: Schedule | None = None
        # With one possible set of multipliers, the units' subproblems are the whole problem.
        self.is_separable = (
            np.array_equal(self.lowest, self.highest) and not self.arrays.loss_b.size
        )
        if not problem.tolerance or self.arrays.capped:
            self._recover(self._best, self.multipliers)

    @property
    def gap(self) -> float:
        """The relative duality gap of the best recovered commitment."""
        return self.gap_of(self.value)

    def gap_of(self, value: float) -> float:
        """Return the relative gap between a value and the bound; infinite if either is unknown."""
        if not np.isfinite(value - self.bound):
            return np.inf
        problem = self.problem
        return relative_gap(objective_of(problem, value), objective_of(problem, self.bound))

    def evaluator(self, with_recovered: bool = True) -> Evaluator:
        """Return an evaluator at the best multipliers.

        If `with_recovered`, the evaluator has already scored the commitments recovered so far.
        """
        evaluator = Evaluator(self._approximation, self.multipliers, self.near_mw)
        fleet = self.problem.fleet
        if len(fleet.stores) and (
            exact := dispatch_exactly(self.problem, self.arrays, evaluator.schedule(self._best))
        ):
            evaluator = Evaluator.around(self.arrays, fleet, exact.prices, exact.schedule.output_mw)
        if with_recovered:
            evaluator.score(self.commitments())
        return evaluator

    def commitments(self) -> Bools:
        """Return the distinct repaired commitments recovered so far."""
        return np.array(list(self.recovered.values()))

    def evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """Return the dual function and a subgradient, and update the bound and the best value."""
        arrays, periods = self.arrays, self.arrays.periods
        loss_value = periods["loss_price"] - multipliers[ENERGY]
        factor, constant_mw = self._optimistic_losses(loss_value)
        signals = price_signals_at(arrays, multipliers, factor)
        profit, on, output_mw, reserve_mw = solve_unit_subproblems(arrays, signals)
        output_mw += self.problem.fleet.transition_mw(on)
        if len(k := self.problem.fleet.stores.units):
            store_profit, output_mw[k], reserve_mw[k] = self._solve_store_subproblem(
                multipliers, factor
            )
            profit[k] = store_profit / len(k)
        dual = float(profit.sum() + loss_value @ constant_mw * arrays.period_h)
        dual += dual_constant(arrays, multipliers)
        if dual < self.bound:
            self.bound, self.multipliers = dual, multipliers.copy()
        if self.is_separable and self.problem.tolerance:
            self.recovered[on.tobytes()] = self._best = on
            self.value, self.best_schedule = dual, Schedule(on, output_mw, 0 * reserve_mw)
        else:
            self._recover(on, multipliers)
        net_mw = (output_mw * (1 - factor)).sum(axis=0) - constant_mw
        excess_mw = np.array([net_mw, reserve_mw.sum(axis=0)]) - targets_mw(arrays)
        return dual, excess_mw * arrays.period_h

    def try_dispatch_prices(self) -> None:
        """Evaluate the dual at the prices of the best commitment's exact dispatch.

        If the problem has no duality gap, these prices prove optimality at once.
        """
        approximate = self.evaluator(with_recovered=False).schedule(self._best)
        if exact := dispatch_exactly(self.problem, self.arrays, approximate):
            self.evaluate(exact.prices.multipliers.clip(self.lowest, self.highest))

    def recover_plans(self) -> None:
        """Add the GENCO's earlier commitments to those recovered, as most are still good."""
        for on in self.problem.earlier_plans if isinstance(self.problem, CostProblem) else ():
            self._recover(on.copy(), self.multipliers)

    def _solve_store_subproblem(
        self, multipliers: Floats, factor: Floats
    ) -> tuple[float, Floats, Floats]:
        """Return the stores' highest profit at the multipliers, with their output and reserve."""
        fleet, k, energy_price = (
            self.problem.fleet,
            self.problem.fleet.stores.units,
            multipliers[ENERGY],
        )
        reserve_price, usable_mw = multipliers[RESERVE].clip(0), fleet.usable_mw[k]
        price = energy_price + (self.arrays.periods["loss_price"] - energy_price) * factor[k]
        plan = self._plan_stores(price - reserve_price)
        self._store_solves += 1
        self._store_mw[k] += (plan.output_mw - self._store_mw[k]) / self._store_solves
        prices = DualPrices(multipliers, np.zeros(factor.shape))
        prices.cost_adder[k] = np.where(plan.output_mw < 0, price - reserve_price, plan.output_cost)
        self._approximation = local_approximation(self.arrays, fleet, prices, self._store_mw)
        profit = plan.profit + float((reserve_price * usable_mw).sum()) * fleet.period_h
        return profit, plan.output_mw, (usable_mw - plan.output_mw) * (reserve_price > 0)

    def _plan_stores(self, price: Floats) -> StorePlan:
        """Dynamic programming is far quicker than the linear program, where it is exact."""
        fleet, stores = self.problem.fleet, self.problem.fleet.stores
        is_plain = (
            self.problem.tolerance
            and (stores.downstream == NOWHERE).all()
            and not stores.column("final_mwh").any()
        )
        is_valued_once = [valuation.period for valuation in stores.valuations] == [-1]
        if not (is_plain and is_valued_once and price.min() >= 0 and (price == price[0]).all()):
            return self._store_planner.plan(price)
        best, output_mw = (
            dispatch_stores(stores, fleet.usable_mw[stores.units], price[0]),
            0 * self.near_mw,
        )
        output_mw[stores.units] = best.output_mw
        profit = (price * best.output_mw).sum() * fleet.period_h + stored_value_gained(
            fleet, output_mw
        )
        return StorePlan(float(profit), best.output_mw, best.last_value)

    @cached_property
    def _store_planner(self) -> StorePlanner:
        return StorePlanner(self.problem.fleet)

    def _first_multipliers(self) -> Floats:
        """Return multipliers from a merit order of full-load average costs against each target."""
        arrays, problem = self.arrays, self.problem
        if isinstance(problem, CostProblem) and problem.expected_price is not None:
            price = problem.expected_price
            return np.clip([price, 0 * price], self.lowest, self.highest)
        average = full_load_cost_per_mwh(arrays)
        order = np.argsort(average)
        short = arrays.unit_periods["usable_mw"][order].cumsum(axis=0) < arrays.periods["target_mw"]
        energy_price = np.append(average[order], np.inf)[short.sum(axis=0)]
        if not (arrays.capped or len(self.problem.fleet.stores)):
            energy_price[arrays.periods["target_mw"] <= 0] = -np.inf
        return np.clip([energy_price, np.zeros_like(energy_price)], self.lowest, self.highest)

    def _optimistic_losses(self, loss_value: Floats) -> tuple[Floats, Floats]:
        """Linearise the losses so as never to understate the value, which keeps the bound valid."""
        arrays = self.arrays
        factor, constant_mw = loss_tangent(arrays, self.near_mw)
        if arrays.loss_b.size:
            most = np.maximum(arrays.loss_b, 0) @ arrays.unit_periods["usable_mw"]
            factor = np.where(loss_value > 0, most + arrays.loss_b0[:, None], factor)
            constant_mw = np.where(loss_value > 0, arrays.loss_b00, constant_mw)
        return factor, constant_mw

    def _recover(self, on: Bools, multipliers: Floats) -> None:
        """Primal recovery: repair a commitment from the subproblems, and dispatch it."""
        repair(self.arrays, on[None])
        if on.tobytes() in self.recovered:
            return
        self.recovered[on.tobytes()] = on
        evaluator = Evaluator(self._approximation, multipliers, self.near_mw)
        (value,), (excess_mw,) = evaluator.score(on[None])
        if excess_mw == 0 and value > self.value:
            self.value, self._best = float(value), on
            self.best_schedule = evaluator.last_schedule(on)
            if self.arrays.loss_b.size and on.any():
                self.near_mw = self.best_schedule.output_mw
