"""What ties units together, in a linear or a quadratic program: balance, reserve, rows and stores.

The program minimises minus the portfolio's value, in money.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.model.units.bases import Weathered
from marketsim.solvers.backends.linear_program import Program, Term
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays
from marketsim.solvers.formulation.store_constraints import Exclusion, add_stores


class Prices(NamedTuple):
    multipliers: Floats  # the worth of a MWh of net output, and of reserve, by period
    shift: Floats  # what rows and stores add to the cost of a MWh, by unit and period


def add_output_constraints(
    program: Program, rows: OutputRows, output: Sequence[Term], cost: float | None
) -> Ints:
    """`cost` is per MW beyond a bound. With None, no bound may be passed."""
    shape = rows.min_mw.shape
    under, above = program.variables(
        (2, *shape), upper=0 if cost is None else np.inf, cost=cost or 0.0
    )
    sums = [(rows.weights * np.full(v.shape, c)[:, None], v[:, None]) for c, v in output]
    return program.constrain(
        shape, *sums, (1, under), (-1, above), lower=rows.min_mw, upper=rows.max_mw
    )


class Requirements:
    def __init__(
        self,
        program: Program,
        problem: CommitmentProblem,
        portfolio: CommitmentArrays,
        *,
        strict: bool,
    ) -> None:
        """Unless it is `strict`, a firm problem may be missed, at its fictitious prices."""
        self._program, self._problem, self._portfolio = program, problem, portfolio
        self._h, self._may_miss = portfolio.period_h, not (strict and portfolio.firm)
        fleet, cost = problem.fleet, problem if isinstance(problem, CostProblem) else None
        self._rows = cost.rows if cost and cost.rows and cost.rows.names else None
        self._row_cost = cost.row_price * self._h if cost and self._may_miss else None
        self.factor: Floats = np.ones(fleet.usable_mw.shape)
        if cost and cost.delivery_factor is not None:
            self.factor = cost.delivery_factor
        self.within_ramp = bool(cost and cost.reserve_within_ramp)
        # Where reserve is free and need only fit, total headroom is all that matters.
        self.pools_reserve = not (
            self.within_ramp or portfolio.call_probability or portfolio.loss_b.size
        )
        self.may_hold: Bools = ~fleet.out & (portfolio.periods["reserve_mw"] > 0)
        if self.within_ramp:
            weathered = [isinstance(unit, Weathered) for unit in fleet.units]
            self.may_hold[weathered] = False

    def add_output(self, output: Sequence[Term], exclusion: Exclusion) -> None:
        self.stores = add_stores(self._program, self._problem.fleet, output, exclusion)
        if self._rows:
            self._row_numbers = add_output_constraints(
                self._program, self._rows, output, self._row_cost
            )

    def add_balance(
        self, net: Sequence[Term], lost_mw: Floats | float = 0.0, *, may_pass_cap: bool = False
    ) -> None:
        portfolio, periods, program = self._portfolio, self._portfolio.periods, self._program
        below, above = periods["price_below"] * self._h, periods["price_above"] * self._h
        has_kink = below > above
        may_exceed = self._may_miss and (may_pass_cap or not portfolio.capped)
        self._short = program.variables_where(has_kink & self._may_miss, cost=below)
        self._over = program.variables_where(
            np.full(len(periods), may_exceed), lower=np.where(has_kink, 0, -np.inf), cost=-above
        )
        target_mw = periods["target_mw"] + lost_mw
        terms = *net, (1, self._short), (-1, self._over)
        self.balance = program.constrain(periods.shape, *terms, lower=target_mw, upper=target_mw)
        program.constant -= 0.0 if portfolio.firm else float(below @ periods["target_mw"])

    def add_held_reserve(self, held: Sequence[Term]) -> None:
        reserve_mw = self._portfolio.periods["reserve_mw"]
        self._add_reserve(held, reserve_mw, reserve_mw)

    def add_pooled_reserve(
        self, capacity: Sequence[Term], capacity_mw: Floats | float = 0.0
    ) -> None:
        """As capacity against demand and reserve: a knapsack, from which solvers make good cuts."""
        periods = self._portfolio.periods
        needed_mw = periods["target_mw"] + periods["reserve_mw"] - capacity_mw
        self._add_reserve([*capacity, (1, self._short), (-1, self._over)], needed_mw, np.inf)

    def pooled_reserve_mw(self, on: Bools, output_mw: Floats) -> Floats:
        """Each unit's share of the reserve, by its headroom."""
        periods = self._portfolio.periods
        headroom_mw = (self._problem.fleet.usable_mw - output_mw).clip(0) * on
        wanted_mw = periods["reserve_mw"] * (periods["reserve_price"] > 0)
        total_mw = (self.factor * headroom_mw).sum(axis=0)
        return headroom_mw * np.minimum(wanted_mw / total_mw.clip(1e-9), 1)

    def prices(self, duals: Floats) -> Prices:
        """`duals` are the objective's rise per unit of each row's bound."""
        fleet, per_mwh = self._problem.fleet, duals / self._h
        reserve = np.zeros(fleet.periods)
        reserve[self._with_reserve] = per_mwh[self._reserve]
        shift = np.zeros(self.factor.shape)
        shift[fleet.stores.units] = -per_mwh[self.stores.link]
        if self._rows:
            shift -= (self._rows.weights * per_mwh[self._row_numbers]).sum(axis=1)
        energy = per_mwh[self.balance] + reserve * self.pools_reserve
        return Prices(np.array([energy, reserve]), shift)

    def _add_reserve(self, terms: Sequence[Term], lower: Floats, upper: Floats | float) -> None:
        periods, program = self._portfolio.periods, self._program
        reserve_mw, price = periods["reserve_mw"], periods["reserve_price"] * self._h
        t = self._with_reserve = reserve_mw > 0
        unheld = program.variables_where(t & self._may_miss, upper=reserve_mw, cost=price)
        own = [(np.broadcast_to(c, v.shape)[..., t], v[..., t]) for c, v in (*terms, (1, unheld))]
        bounds = {"lower": lower[t], "upper": (np.zeros(len(t)) + upper)[t]}
        self._reserve = program.constrain((int(t.sum()),), *own, **bounds)
        program.constant -= 0.0 if self._portfolio.firm else float(price @ reserve_mw)
