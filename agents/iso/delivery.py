"""Delivery of one period: correct the instruction, or under stress re-dispatch."""

from dataclasses import dataclass

import numpy as np

from marketsim.inputs.scenario.parties import Operator
from marketsim.markets.agent_interfaces import Delivery
from marketsim.markets.settlement import after_spill_mw
from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.solution import Schedule
from marketsim.model.units.stores import NOWHERE
from marketsim.model.views import DeliveryView
from marketsim.network.flow import Flow, PowerFlow
from marketsim.solvers.redispatch.operating_point import OperatingPoint, settle
from marketsim.solvers.redispatch.refinement import (
    OVERLOAD_TOLERANCE_PERCENT,
    Redispatch,
    redispatch,
)
from marketsim.solvers.redispatch.sources import Sources, at_buses

from .network_constraints import relieving

# Just under the rating, so that closing the balance afterwards stays within it.
_REDISPATCHED_LOADING = 0.999
_BINDING_PERCENT = 99.5
# Load is shed for a line only where a MW of it takes at least a fifth of a MW off the line.
_OVERLOAD_TO_LOST_LOAD = 5


@dataclass(frozen=True)
class Instruction:
    plan: Schedule  # of the window; only its first period is instructed
    demand_mw: float  # forecast for that period
    relieves: Bools
    reserve_short_mw: float
    usable_mw: Floats  # as it was forecast


class Deliverer:
    """Running units move within their ramps. Only one with no minimum output or times starts."""

    def __init__(self, view: DeliveryView, instruction: Instruction, power_flow: PowerFlow) -> None:
        self.view, self.instruction, self.power_flow = view, instruction, power_flow
        self.buses = buses = power_flow.grid.positions_of(view.fleet.units)
        limits = view.fleet.limits
        self._is_free = (limits.p_min_mw <= 0) & (limits.min_up == 1) & (limits.min_down == 1)
        self.on = (instruction.plan.on[:, 0] | self._is_free) & ~view.fleet.must_off[:, 0]
        self.low_mw, self.high_mw = (mw * self.on for mw in view.fleet.first_range_mw())
        self.instructed_mw = instruction.plan.output_mw[:, 0] * self.on
        # Wind and sun that were to give all they could give what there turns out to be.
        flat_out = ~limits.is_committed & (self.instructed_mw > instruction.usable_mw - 1e-4)
        self._start_mw = np.where(flat_out, self.high_mw, self.instructed_mw)
        if len(view.fleet.stores):
            self._keep_levels()
        self._injection = at_buses(power_flow.grid, buses)
        self._offers = Sources.on_ladders(
            view.ladders.edges_mw, view.ladders.prices, self._injection
        )

    def correct(self, near: Flow | None = None) -> OperatingPoint:
        """Cover the remaining error from the ladders, in merit order."""
        for high_mw in self._ceilings_mw():
            sources = self._offers.within(self.low_mw, high_mw)
            point = settle(
                sources, len(sources), self._start_mw, self.view.demand_mw, self.power_flow, near
            )
            if point.short_mw == 0:
                break
        return point

    def is_stressed(self, point: OperatingPoint, trigger: float) -> bool:
        surge = self.view.demand_mw > self.instruction.demand_mw * (1 + trigger) + 1e-6
        overload = point.overload_percent > OVERLOAD_TOLERANCE_PERCENT
        return surge or overload or self.view.has_new_outage or point.short_mw > 0

    def redispatch(
        self, operator: Operator, lost_load_price: float, rng: np.random.Generator
    ) -> tuple[Redispatch, float]:
        """The result, and its cost per hour on the operator's basis."""
        view, units = self.view, len(self.on)
        generators = self._offers
        if view.declared_units:
            # Stored energy has no cost to declare, so it stays on its ladders.
            has_store = np.isin(np.arange(units), view.fleet.stores.units)
            both = Sources.on_costs(view.declared_units, self._injection) + self._offers
            generators = both[np.arange(units) + units * has_store]
        held = np.isin([unit.name for unit in view.fleet.units], operator.stress.hold)
        held_mw = self.instructed_mw.clip(self.low_mw, self.high_mw)
        loads = self._uncovered_load(lost_load_price)
        for high_mw in self._ceilings_mw():
            limits_mw = (np.where(held, held_mw, mw) for mw in (self.low_mw, high_mw))
            result = redispatch(
                generators.within(*limits_mw) + loads,
                units,
                np.append(self._start_mw, np.zeros(len(loads))),
                view.demand_mw,
                self.power_flow,
                operator.redispatch,
                rng,
                row_price=_OVERLOAD_TO_LOST_LOAD * lost_load_price,
                loading=_REDISPATCHED_LOADING,
            )
            point = result.point
            shed_mw = point.mw[units + len(view.demand_offers) :].sum() + point.short_mw
            if shed_mw < 1e-6 and point.overload_percent <= OVERLOAD_TOLERANCE_PERCENT:
                break
        return result, self._generation_cost(point.mw[:units]) + loads.cost_per_h(point.mw[units:])

    def delivery(self, point: OperatingPoint, redispatched: bool, check_outages: bool) -> Delivery:
        view, grid, flow, units = self.view, self.power_flow.grid, point.flow, len(self.on)
        output_mw, share = point.mw[:units], grid.load_share.real
        reduced_mw = dict(zip(view.demand_offers, point.mw[units:].tolist(), strict=False))
        live_share = share * grid.live / max(float(share @ grid.live), 1e-9)
        demand_mw = share * view.demand_mw - live_share * sum(reduced_mw.values())
        metered_mw = after_spill_mw(output_mw, point.spilled_mw)
        served_mw = np.bincount(self.buses, metered_mw, len(share)) - point.injection_mva.real
        unserved_mw = demand_mw - served_mw

        binding = np.flatnonzero((flow.loading_percent > _BINDING_PERCENT) & redispatched)
        pressure = grid.ptdf[binding][:, self.buses].T * np.sign(flow.branch_mva[0, binding].real)
        insecure = False
        if check_outages:
            after_mw = np.abs(grid.flows_after_outages_mw(point.injection_mva.real))[
                :, grid.contingencies
            ]
            insecure = bool((after_mw > grid.dc_rating_mw[:, None]).any())
        return Delivery(
            self._running(output_mw),
            self.instructed_mw,
            output_mw,
            self.instruction.relieves | relieving(pressure, output_mw),
            point.spilled_mw,
            reduced_mw,
            demand_mw,
            np.where(unserved_mw > 1e-6, unserved_mw, 0.0),
            flow,
            redispatched,
            insecure,
            self.instruction.reserve_short_mw,
        )

    def _keep_levels(self) -> None:
        stores, k = self.view.fleet.stores, self.view.fleet.stores.units
        usable_mw = self.view.fleet.usable_mw[k]
        course = stores.follow(self.instructed_mw[k, None], usable_mw)
        # Water with no delay is spoken for downstream in this same period.
        is_tied = ((stores.downstream != NOWHERE) & (stores.delay == 0))[:, None]
        reach_mw = np.where(is_tied, course.output_mw, stores.reach_mw(course, usable_mw))
        self.low_mw[k], self.high_mw[k] = reach_mw[..., 0]
        self._start_mw[k] = course.output_mw[:, 0]

    def _running(self, output_mw: Floats) -> Bools:
        """A free unit that gives nothing is on only if its owner or its rules say so."""
        wanted = (output_mw > 1e-7) | self.view.notified_on | self.view.fleet.must_on[:, 0]
        return self.on & (wanted | ~self._is_free)

    def _ceilings_mw(self) -> list[Floats]:
        """First those that let units stop as the window planned, and then their true limits."""
        limits, on = self.view.fleet.limits, self.instruction.plan.on
        periods_left = on.argmin(axis=1) - 1
        can_stop_mw = limits.shutdown_mw + limits.ramp_down_mw * periods_left
        can_stop_mw = np.where(
            on.all(axis=1) | self._is_free, np.inf, np.maximum(can_stop_mw, self.instructed_mw)
        )
        careful_mw = can_stop_mw.clip(self.low_mw, self.high_mw)
        return [careful_mw, self.high_mw] if (careful_mw < self.high_mw).any() else [self.high_mw]

    def _uncovered_load(self, lost_load_price: float) -> Sources:
        """The suppliers' offers, and then shedding by bus. Together they reach all live demand."""
        grid, view = self.power_flow.grid, self.view
        live_share = max(float(grid.load_share.real @ grid.live), 1e-9)
        left_mw, offers = view.demand_mw * live_share, []
        for ladder in view.demand_offers.values():
            offers.append(Sources.demand_reduction(ladder, grid, left_mw))
            left_mw -= offers[-1].high_mw[0]
        everything = np.array([[view.demand_mw, lost_load_price]])
        sources = Sources.uncovered_by_bus(everything, grid, left_mw / live_share)
        for offer in reversed(offers):
            sources = offer + sources
        return sources

    def _generation_cost(self, output_mw: Floats) -> float:
        if units := self.view.declared_units:
            return sum(
                u.cost_per_h(mw)
                for u, mw, on in zip(units, output_mw, self._running(output_mw), strict=True)
                if on
            )
        return float(self.view.ladders.cost_per_h(output_mw, self.view.fleet.usable_mw[:, 0]).sum())
