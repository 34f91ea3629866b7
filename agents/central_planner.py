"""The central planner: it knows every cost, and no more of the future than the market does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from marketsim.inputs.scenario.parties import Operator
from marketsim.markets.agent_interfaces import Delivery
from marketsim.model.arrays import Bools, Floats
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.model.rules import StressRules
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.unit import Unit
from marketsim.model.validation.validator import undelivered_mw, validate
from marketsim.model.views import DeliveryView, Plan
from marketsim.network.grid import Grid
from marketsim.plugins.guards import GuardedRedispatch
from marketsim.solvers.economic_dispatch.quadratic import Dispatched, dispatch_exactly
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of
from marketsim.solvers.redispatch.interior_point import ExactRedispatch
from marketsim.solvers.unit_commitment.milp.exact import Exact

from .bidders.bid_offer_pairs import cost_ladders
from .iso.balancing_problem import headroom_wanted_mw, out_of_reach_mw, penalties_at
from .iso.delivery import Deliverer, Instruction
from .iso.network_constraints import NetworkConstraints

# In periods: it commits this often, looks this far beyond, and again if a miss comes this soon.
_COMMIT_EVERY, _LOOK_AHEAD, _SOON = 24, 36, 2
_METHOD = Exact(gap=1e-3, nodes=20)
_ROUNDS = 6
_NEWS_IN_DEMAND = 0.01  # as a share of the forecast


class CentralPlanner:
    """It commits by `exact`, dispatches before every period, and delivers as the operator does."""

    instruction: Instruction

    def __init__(self, operator: Operator, lost_load_price: float, seed: int) -> None:
        stress = StressRules(trigger=operator.stress.trigger)
        exact = GuardedRedispatch(ExactRedispatch(), "exact", "the planner")
        self._operator = replace(operator, redispatch=exact, stress=stress)
        self._lost_load_price, self._rng = lost_load_price, keyed_rng(seed, "", "planner")
        self._watch, self._surprise = NetworkConstraints(), 1.0
        self._plan: Schedule | None = None
        # By the plan as it was committed, in its last periods.
        self._missed_mw: Floats = np.zeros(0)
        # What that plan assumed: the units with their costs, and the surprise in demand.
        self._assumed: tuple[tuple[Unit, ...], float] = (), 1.0
        self._has_new_outage = False

    def horizon_end(self, period: int) -> int:
        return (period // _COMMIT_EVERY + 1) * _COMMIT_EVERY + _LOOK_AHEAD

    def instruct(
        self, period: int, fleet: Fleet, demand_mw: Floats, grids: Sequence[Grid]
    ) -> tuple[Ladders, Bools]:
        """Returns the period's ladders, which are at true cost, and its commitment."""
        demand_mw, rough = demand_mw * self._surprise, self._carried_on(fleet)
        must_commit, has_committed = period % _COMMIT_EVERY == 0 or self._has_news(fleet), False
        for _ in range(_ROUNDS):
            grid = self._watch.linear(grids, fleet, demand_mw, rough.output_mw)
            prices = penalties_at(self._lost_load_price)
            reserve_mw = self._operator.reserve_mw[period:][: fleet.periods]
            ones = np.ones(fleet.periods)
            problem = CostProblem(
                fleet,
                grid.live_mw + grid.fixed_losses_mw,
                ones * prices.mismatch,
                ones * -prices.mismatch,
                headroom_wanted_mw(reserve_mw, out_of_reach_mw(fleet, rough.output_mw)[1], grid),
                ones * prices.reserve,
                rows=grid.rows(self._watch.rows),
                row_price=prices.row,
                delivery_factor=grid.delivery_factor,
            )
            found = None if must_commit and not has_committed else self._dispatch(problem, rough)
            if found is None:
                found, has_committed = self._commit(problem), True
            rough, (worth, of_reserve) = found.schedule, found.prices.multipliers
            if not self._watch.add_broken(grid, rough.output_mw, self._operator.security == "n-1"):
                break
        self._plan, no_relief = rough, np.zeros((2, len(fleet.units)), bool)
        self.instruction = Instruction(
            rough, float(demand_mw[0]), no_relief, 0.0, fleet.usable_mw[:, 0]
        )
        return cost_ladders(Plan(fleet, rough, worth - of_reserve), 0.0)[0], rough.on[:, 0]

    def deliver(self, view: DeliveryView, grid: Grid) -> Delivery:
        deliverer = Deliverer(view, self.instruction, self._watch.power_flow(grid))
        point = deliverer.correct()
        if stressed := deliverer.is_stressed(point, self._operator.stress.trigger):
            point = deliverer.redispatch(self._operator, self._lost_load_price, self._rng)[0].point
        self._surprise, self._has_new_outage = view.surprise, view.has_new_outage
        return deliverer.delivery(point, stressed, check_outages=False)

    def _has_news(self, fleet: Fleet) -> bool:
        """Since it last committed. A plan may still serve, and yet no longer be the cheapest."""
        units, surprise = self._assumed
        demand_has_moved = abs(self._surprise - surprise) > _NEWS_IN_DEMAND
        return self._has_new_outage or demand_has_moved or fleet.units != units

    def _carried_on(self, fleet: Fleet) -> Schedule:
        """The last plan, a period later. What it does not reach repeats its end."""
        if self._plan is None:
            state = fleet.state
            self._plan = Schedule(
                state.on[:, None], state.output_mw[:, None], 0 * state.output_mw[:, None]
            )
        later = np.arange(1, fleet.periods + 1).clip(max=self._plan.on.shape[1] - 1)
        on = np.where(fleet.limits.is_committed[:, None], self._plan.on[:, later], ~fleet.out)
        output_mw = self._plan.output_mw[:, later]
        return Schedule(on, output_mw, np.zeros(on.shape))

    def _dispatch(self, problem: CostProblem, rough: Schedule) -> Dispatched | None:
        """None if the commitment no longer serves."""
        found = dispatch_exactly(problem, commitment_arrays_of(problem), rough)
        if found is None or validate(problem, found.schedule).violations:
            return None
        newly_mw = _missed_mw(problem, found.schedule) - self._missed_mw[-problem.fleet.periods :]
        return None if (newly_mw[:_SOON] > 0.5).any() else found

    def _commit(self, problem: CostProblem) -> Dispatched:
        schedule = _METHOD.solve(problem, self._rng).schedule
        self._missed_mw = _missed_mw(problem, schedule)
        self._assumed = problem.fleet.units, self._surprise
        exact = dispatch_exactly(problem, commitment_arrays_of(problem), schedule)
        if exact is None:
            raise RuntimeError("the planner's own commitment has no dispatch")
        return exact._replace(schedule=schedule)


def _missed_mw(problem: CostProblem, schedule: Schedule) -> Floats:
    return np.abs(list(undelivered_mw(problem, schedule).values())).sum(axis=0)
