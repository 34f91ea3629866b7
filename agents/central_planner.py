"""The central planner, a least-cost benchmark for the market.

The planner knows every unit's true costs, but has only the forecasts that the market has.
"""

from collections.abc import Mapping, Sequence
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

from .bidders.bid_offer_pairs import cost_based_pairs
from .iso.balancing_problem import penalties_at, required_headroom_mw
from .iso.delivery import Deliverer, Instruction
from .iso.network_constraints import NetworkConstraints
from .start_times import StartNotices

# All in periods: the time between regular commitments, the look-ahead beyond the next regular
# commitment, and how near a new shortfall must be to force an early commitment.
_COMMITMENT_INTERVAL, _LOOK_AHEAD, _IMMINENT_PERIODS = 24, 36, 2
_COMMITMENT_METHOD = Exact(gap=1e-3, nodes=20)
_MAX_CONSTRAINT_ROUNDS = 6
_DEMAND_CHANGE_SHARE = 0.01  # of the forecast; a larger change forces a new commitment


class CentralPlanner:
    """Runs the whole system by rolling, network-constrained unit commitment.

    The planner commits units by MILP, solves an economic dispatch before every period, and delivers
    each period in the same way as the system operator.
    """

    instruction: Instruction

    def __init__(self, operator: Operator, lost_load_price: float, seed: int) -> None:
        stress = StressRules(trigger=operator.stress.trigger)
        exact = GuardedRedispatch(ExactRedispatch(), "exact", "the planner")
        self._operator = replace(operator, redispatch=exact, stress=stress)
        self._lost_load_price, self._rng = lost_load_price, keyed_rng(seed, "", "planner")
        self._network, self._demand_ratio = NetworkConstraints(), 1.0
        self._plan: Schedule | None = None
        self._notices = StartNotices()
        # The shortfall that the last commitment already had. Its periods end with the horizon.
        self._shortfall_mw: Floats = np.zeros(0)
        # What the last commitment assumed: the units with their costs, and the ratio of true to
        # forecast demand.
        self._assumed: tuple[tuple[Unit, ...], float] = (), 1.0
        self._has_new_outage = False

    def horizon_end(self, period: int) -> int:
        """The first period beyond the horizon that is planned from `period`."""
        return (period // _COMMITMENT_INTERVAL + 1) * _COMMITMENT_INTERVAL + _LOOK_AHEAD

    def instruct(
        self,
        period: int,
        fleet: Fleet,
        demand_mw: Floats,
        grids: Sequence[Grid],
        flows_mw: Mapping[int, Floats],
    ) -> tuple[Ladders, Bools]:
        """Plan from `period` to the end of the horizon, and set the instruction for `period`.

        The commitment is solved again at regular intervals, when conditions have changed, and when
        the last commitment is no longer adequate. Returns the period's bid-offer pairs, which are
        at true cost, and which units are on. `flows_mw` are the interconnectors' flows, by place.
        """
        # The first plan, like the market's, is taken to have been made the day before.
        fleet = self._notices.restrict(fleet, period, np.full(fleet.out.shape, self._plan is None))
        demand_mw, estimate = demand_mw * self._demand_ratio, self._shifted_plan(fleet)
        for i, flow_mw in flows_mw.items():
            estimate.output_mw[i] = flow_mw
        must_commit = period % _COMMITMENT_INTERVAL == 0 or self._conditions_changed(fleet)
        has_committed = False
        for _ in range(_MAX_CONSTRAINT_ROUNDS):
            grid = self._network.linear(grids, fleet, demand_mw, estimate.output_mw)
            penalties = penalties_at(self._lost_load_price)
            reserve_mw = self._operator.reserve_mw[period:][: fleet.periods]
            headroom_mw = required_headroom_mw(reserve_mw, fleet, estimate.output_mw, grid)
            standing_mw = (grid.delivery_factor * fleet.standing_mw * ~estimate.on).sum(axis=0)
            ones, rows = np.ones(fleet.periods), grid.rows(self._network.rows)
            for i, flow_mw in flows_mw.items():
                rows = rows.holding(i, fleet.units[i].name, flow_mw)
            problem = CostProblem(
                fleet,
                grid.live_mw + grid.fixed_losses_mw,
                ones * penalties.mismatch,
                ones * -penalties.mismatch,
                (headroom_mw - standing_mw).clip(0),
                ones * penalties.reserve,
                rows=rows,
                row_price=penalties.row,
                delivery_factor=grid.delivery_factor,
            )
            found = None if must_commit and not has_committed else self._dispatch(problem, estimate)
            if found is None:
                found, has_committed = self._commit(problem), True
            estimate, (energy_price, reserve_price) = found.schedule, found.prices.multipliers
            after_outages = self._operator.security == "n-1"
            if not self._network.add_violated(grid, estimate.output_mw, after_outages):
                break
        self._notices.give(fleet, period, estimate.on, ends_short=False)
        self._plan, no_relief = estimate, np.zeros((2, len(fleet.units)), bool)
        self.instruction = Instruction(
            estimate, float(demand_mw[0]), no_relief, 0.0, fleet.usable_mw[:, 0]
        )
        pairs = cost_based_pairs(Plan(fleet, estimate, energy_price - reserve_price), 0.0)
        return pairs[0], estimate.on[:, 0]

    def deliver(self, view: DeliveryView, grid: Grid) -> Delivery:
        """Deliver the instructed period, with a re-dispatch if the system is under stress."""
        deliverer = Deliverer(
            view, self.instruction, self._network.power_flow(grid), self._lost_load_price
        )
        point = deliverer.correct()
        if stressed := deliverer.is_stressed(point, self._operator.stress.trigger):
            point = deliverer.redispatch(self._operator, self._rng)[0].point
        self._demand_ratio, self._has_new_outage = view.surprise, view.has_new_outage
        return deliverer.delivery(point, stressed, check_outages=False)

    def _conditions_changed(self, fleet: Fleet) -> bool:
        """Whether an outage, demand or the units' costs have changed since the last commitment.

        The commitment may then still be feasible, but no longer the cheapest.
        """
        units, assumed_ratio = self._assumed
        demand_has_moved = abs(self._demand_ratio - assumed_ratio) > _DEMAND_CHANGE_SHARE
        return self._has_new_outage or demand_has_moved or fleet.units != units

    def _shifted_plan(self, fleet: Fleet) -> Schedule:
        """The last plan advanced by one period, and padded with its final period."""
        if self._plan is None:
            state = fleet.state
            self._plan = Schedule(
                state.on[:, None], state.output_mw[:, None], 0 * state.output_mw[:, None]
            )
        later = np.arange(1, fleet.periods + 1).clip(max=self._plan.on.shape[1] - 1)
        on = np.where(fleet.limits.is_committed[:, None], self._plan.on[:, later], ~fleet.out)
        output_mw = self._plan.output_mw[:, later]
        return Schedule(on, output_mw, np.zeros(on.shape))

    def _dispatch(self, problem: CostProblem, estimate: Schedule) -> Dispatched | None:
        """The economic dispatch of the existing commitment, or None if it is no longer adequate."""
        found = dispatch_exactly(problem, commitment_arrays_of(problem), estimate)
        if found is None or validate(problem, found.schedule).violations:
            return None
        increase_mw = (
            _shortfall_mw(problem, found.schedule) - self._shortfall_mw[-problem.fleet.periods :]
        )
        return None if (increase_mw[:_IMMINENT_PERIODS] > 0.5).any() else found

    def _commit(self, problem: CostProblem) -> Dispatched:
        """Solve the unit commitment, and take its prices from an economic dispatch."""
        schedule = _COMMITMENT_METHOD.solve(problem, self._rng).schedule
        self._shortfall_mw = _shortfall_mw(problem, schedule)
        self._assumed = problem.fleet.units, self._demand_ratio
        exact = dispatch_exactly(problem, commitment_arrays_of(problem), schedule)
        if exact is None:
            raise RuntimeError("the central planner's commitment has no feasible economic dispatch")
        return exact._replace(schedule=schedule)


def _shortfall_mw(problem: CostProblem, schedule: Schedule) -> Floats:
    """The total MW by which a schedule misses the problem's requirements, by period."""
    return np.abs(list(undelivered_mw(problem, schedule).values())).sum(axis=0)
