"""A commitment problem as a mixed-integer linear program, with cuts under its curves."""

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.solvers.backends.linear_program import Matrices, Program, Term, values_of
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of
from marketsim.solvers.formulation.system_constraints import Requirements
from marketsim.solvers.formulation.unit_constraints import (
    add_commitment_variables,
    add_initial_state,
    add_range_and_ramps,
    add_transitions,
)
from marketsim.solvers.unit_commitment.milp.costs import Tangents, add_start_costs
from marketsim.solvers.unit_commitment.milp.losses import LossEnvelope


class CommitmentModel:
    """It is built anew as its cuts grow, and minimises minus the portfolio's value."""

    is_on: Ints
    needs: Requirements

    def __init__(self, problem: CommitmentProblem) -> None:
        self.problem, self.fleet, self.portfolio = (
            problem,
            problem.fleet,
            commitment_arrays_of(problem),
        )
        self._p_min_mw = self.fleet.limits.p_min_mw[:, None]
        self._idle, self._called = Tangents(self.portfolio), Tangents(self.portfolio)
        self._losses = LossEnvelope(self.portfolio) if self.portfolio.loss_b.size else None

    def build(self, *, strict: bool = True) -> Matrices:
        """Unless it is `strict`, a firm problem has a fictitious generator."""
        fleet, portfolio, program = self.fleet, self.portfolio, Program()
        shape, r = portfolio.slots.shape, portfolio.call_probability
        needs = self.needs = Requirements(program, self.problem, portfolio, strict=strict)
        switching = add_commitment_variables(program, fleet)
        program.add_cost(switching.stops, portfolio.units["stop_cost"][:, None])
        self.is_on, self._above_min = is_on, above_min = switching.is_on, program.variables(shape)
        self._reserve = reserve = program.variables_where(
            needs.may_hold & (not needs.pools_reserve)
        )
        for add in (add_range_and_ramps, add_initial_state):
            add(program, fleet, switching, above_min, reserve if needs.within_ramp else None)
        add_start_costs(program, fleet, switching)
        self._off_output = off_output = add_transitions(program, fleet, switching)
        self._idle.add_cost(program, is_on, [above_min], 1 - r)
        if r > 0:
            self._called.add_cost(program, is_on, [above_min, reserve], r)

        ones = np.ones((shape[0], 1))
        output: list[Term] = [(self._p_min_mw, is_on), (ones, above_min), (ones, off_output)]
        needs.add_output(output, "binary")
        net: list[Term] = [(needs.factor * np.asarray(c), v) for c, v in output]
        if self._losses:
            losses = self._losses.add_losses(program, output)
            program.add_cost(losses, -portfolio.periods["loss_price"] * fleet.period_h)
            net.append((-1, losses))
        needs.add_balance(net)
        if needs.pools_reserve:
            needs.add_pooled_reserve(
                [(needs.factor * fleet.usable_mw, is_on), (needs.factor, off_output)]
            )
        else:
            needs.add_held_reserve([(needs.factor, reserve)])
        if not (needs.pools_reserve or needs.within_ramp):
            span_mw = np.maximum(fleet.usable_mw - self._p_min_mw, 0)
            program.constrain(shape, (1, above_min), (1, reserve), (-span_mw, is_on), upper=0)
        return program.matrices()

    def is_whole(self, x: Floats) -> bool:
        return bool(np.abs(x[self.is_on] - 0.5).min() > 0.5 - 1e-6)

    def output_mw(self, x: Floats) -> Floats:
        return self._p_min_mw * x[self.is_on] + x[self._above_min] + values_of(x, self._off_output)

    def schedule(self, x: Floats) -> Schedule:
        on, fleet = x[self.is_on] > 0.5, self.fleet
        output_mw = np.clip(self._p_min_mw + x[self._above_min], self._p_min_mw, fleet.usable_mw)
        output_mw = np.where(on, output_mw, fleet.transition_mw(on))
        if self.needs.pools_reserve:
            return Schedule(on, output_mw, self.needs.pooled_reserve_mw(on, output_mw))
        return Schedule(on, output_mw, values_of(x, self._reserve).clip(0) * on)

    def refine(self, x: Floats, tolerance: float) -> int:
        """Add cuts until a solution's errors, in money, would sum to under `tolerance`."""
        is_on, above_min, reserve = x[self.is_on], x[self._above_min], values_of(x, self._reserve)
        r, period_h = self.portfolio.call_probability, self.fleet.period_h
        per_slot = tolerance / period_h / max(is_on.sum(), 1)
        share, p_max_mw = np.maximum(is_on, 1e-6), self.fleet.limits.p_max_mw[:, None]
        added = 0
        for tangents, mw, weight in (
            (self._idle, above_min, 1 - r),
            (self._called, above_min + reserve, r),
        ):
            while_on_mw = np.clip(self._p_min_mw + mw / share, self._p_min_mw, p_max_mw)
            added += tangents.refine(while_on_mw, weight * is_on, per_slot)
        if self._losses:
            price = np.abs(self.portfolio.periods["price_below"]).max() + 1
            added += self._losses.refine(x, self._p_min_mw * is_on + above_min, per_slot / price)
        return added
