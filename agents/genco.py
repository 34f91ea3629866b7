"""A generating company: it forecasts, schedules for profit, bids, and plans to deliver."""

import time
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from marketsim.inputs.scenario.parties import Company
from marketsim.markets.agent_interfaces import GencoDesk, SolveRecord
from marketsim.model.arrays import Bools, Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.model.time.calendar import PERIOD_H, SettlementDay
from marketsim.model.time.clock import GATE_PERIODS, Clock, Process, Step
from marketsim.model.uncertainty.randomness import autocorrelated_noise
from marketsim.model.units.fleet import Fleet, FleetState, Limits
from marketsim.model.views import GencoView, Plan
from marketsim.solvers.economic_dispatch.quadratic import dispatch_exactly
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of
from marketsim.solvers.unit_commitment.milp.exact import Exact

from . import planning, water_value

_NOISE_CORRELATION = 0.8
# Hides the solvers' rounding, which would otherwise be bought and sold as tiny acceptances.
_NOTIFIED_DECIMALS = 4
# Tomorrow's plan is kept up to date from this long before it begins.
_RENOTIFIED_PERIODS = 8


@dataclass
class _Promise:
    """A traded day, with the forecast behind it and its best commitments, look-ahead included."""

    day: SettlementDay
    forecast: Floats
    commitments: list[Bools]
    plan: Plan  # as last notified; it ends with the look-ahead


class Genco:
    def __init__(self, company: Company, clock: Clock, desk: GencoDesk) -> None:
        self._company, self.clock, self.desk = company, clock, desk
        self.states: dict[int, FleetState] = {}  # just before each period, by its own plan
        self.promises: list[_Promise] = []

    @property
    def company(self) -> Company:
        """With the strategies that it has now."""
        return self._company.at(self.clock.period)

    def processes(self) -> list[Process]:
        processes = [self._trade(), self._recover()]
        units = self.desk.units
        return (
            processes
            if all(unit.is_committed for unit in units)
            else [*processes, self._renotify()]
        )

    def _trade(self) -> Process:
        for day in self.desk.days():
            yield self.clock.until(day.orders_due, Step.ORDERS)
            view = self.desk.view(day)
            forecast = self._forecast(view)
            problem = planning.profit_problem(
                view, self._fleet(view, day.first, forecast), forecast
            )
            solution = self._solve(problem)
            plan = Plan(problem.fleet, solution.schedule, problem.price)
            orders = self.company.bidder.day_ahead_orders(view, plan)
            self.desk.disclose(view, forecast, problem, solution.schedule, orders)
            self.desk.submit(planning.at_meter(orders, view))

            yield self.clock.until(day.auction_held, Step.RESERVE_OFFERS)
            award = planning.at_terminals(self.desk.energy_award(day), view)
            self.desk.offer_reserve(self.company.bidder.reserve_offers(view, plan, award))

            # The auction ignores ramps, so what was sold may not be a schedule that can be run.
            yield self.clock.until(day.plans_due, Step.PLANS)
            self._forget_the_past()
            self.promises.append(_Promise(day, forecast, _commitments(solution), plan))
            self._plan_delivery(self.promises[-1], day.first)

    def _recover(self) -> Process:
        while True:
            yield self.desk.next_upset()
            now = self.clock.period
            yield self.clock.until(now, Step.REPLAN)
            available_mw = self.desk.available_mw(slice(now, now + GATE_PERIODS))
            usable_mw = Limits.of(self.desk.units, PERIOD_H).usable_mw(available_mw)
            # A derate holds a unit down, and an outage stops it, for both closed periods.
            for period, top_mw in enumerate(np.minimum.accumulate(usable_mw, axis=1).T, start=now):
                planned = self.states[period + 1]
                on = planned.on & (top_mw > 0)
                output_mw = planned.output_mw.clip(max=top_mw) * (top_mw > 0)
                self.states[period + 1] = self.states[period].after(on, output_mw, PERIOD_H)
            for promise in self.promises:
                if promise.day.end > now + GATE_PERIODS:
                    self._plan_delivery(promise, max(promise.day.first, now + GATE_PERIODS))

    def _renotify(self) -> Process:
        """Before each gate closes: the weather has been forecast anew, and levels have moved."""
        for now in count(max(self.clock.period, -GATE_PERIODS)):
            yield self.clock.until(now, Step.RENOTIFY)
            gate = now + GATE_PERIODS
            for promise in self.promises:
                if promise.day.first - _RENOTIFIED_PERIODS <= gate < promise.day.end:
                    self._follow(promise, max(promise.day.first, gate))

    def _follow(self, promise: _Promise, first: int) -> None:
        view = self.desk.view(promise.day)
        fleet = self._fleet(view, first, promise.forecast)
        schedule = planning.with_new_weather(promise.plan, fleet)
        if not planning.suits_stores(schedule, fleet, promise.day.end - first):
            problem, _ = self._cost_problem(view, fleet, promise)
            if not (exact := dispatch_exactly(problem, commitment_arrays_of(problem), schedule)):
                return self._plan_delivery(promise, first)
            schedule = exact.schedule
        return self._notify(
            promise, view, Plan(fleet, schedule, promise.plan.price[-fleet.periods :])
        )

    def _forecast(self, view: GencoView) -> Floats:
        price, flaws = self.company.forecaster.forecast(view), self.company.flaws
        noise = autocorrelated_noise(self.desk.rng("forecast"), len(price), _NOISE_CORRELATION)
        price = price + np.abs(price) * (flaws.bias + flaws.noise * noise)
        return price.clip(view.rules.price_floor, view.rules.price_cap)

    def _fleet(self, view: GencoView, first: int, forecast: Floats) -> Fleet:
        state = self.states.setdefault(first, FleetState.initial(view.units))
        stores = self.desk.stores(slice(first, view.day.with_look_ahead.stop))
        if len(stores):
            stores = replace(stores, valuations=(water_value.valuation(view, stores, forecast),))
        limits, rest = Limits.of(view.units, PERIOD_H), slice(first - view.day.first, None)
        return Fleet(
            view.units, limits, state, view.available_mw[:, rest], view.must_run[:, rest], stores
        )

    def _cost_problem(
        self, view: GencoView, fleet: Fleet, promise: _Promise
    ) -> tuple[CostProblem, Floats]:
        awards = self.desk.energy_award(view.day), self.desk.reserve_award(view.day)
        return planning.cost_problem(
            view, fleet, promise.forecast, *awards, self.company.imbalance_premium
        )

    def _plan_delivery(self, promise: _Promise, first: int) -> None:
        view = self.desk.view(promise.day)
        fleet = self._fleet(view, first, promise.forecast)
        problem, price = self._cost_problem(view, fleet, promise)
        earlier = tuple(on[:, -fleet.periods :] for on in promise.commitments)
        solution = self._solve(replace(problem, earlier_plans=earlier))
        promise.commitments = _commitments(solution)
        self._notify(promise, view, Plan(fleet, solution.schedule, price))

    def _notify(self, promise: _Promise, view: GencoView, plan: Plan) -> None:
        fleet, schedule = plan.fleet, plan.schedule
        first = promise.day.with_look_ahead.stop - fleet.periods
        for k, period in enumerate(range(first, promise.day.end)):
            now = schedule.on[:, k], schedule.output_mw[:, k]
            self.states[period + 1] = self.states[period].after(*now, PERIOD_H)
        lowest_mw = fleet.limits.p_min_mw[:, None].clip(max=0)
        output_mw = schedule.output_mw.round(_NOTIFIED_DECIMALS).clip(lowest_mw, fleet.usable_mw)
        promise.plan = plan
        plan = replace(plan, schedule=replace(schedule, output_mw=output_mw))
        # A later day's plan stands in for the look-ahead.
        end = promise.day.end - first if promise is not self.promises[-1] else fleet.periods
        self.desk.notify(first, self.company.bidder.ladders(view, plan)[:end], plan.schedule)

    def _solve(self, problem: CommitmentProblem) -> Solution:
        scheduler = self.company.scheduler
        # Multipliers close in slowly on a store's plan, where the integer program is quick.
        own = ("ga", "exact") if len(problem.fleet.stores) else ("ga", "lr-ep", "exact")
        if problem.name == "cost" and scheduler.name not in own:
            scheduler = replace(scheduler, strategy=Exact(), name="exact")
        method, began = scheduler.name, time.perf_counter()
        try:
            solution = scheduler.solve(problem, self.desk.rng(problem.name))
        except InfeasibleError as error:
            raise InfeasibleError(f"{self.company.name}, planning by {method}: {error}") from None
        outcome = solution.objective, solution.bound, solution.status, time.perf_counter() - began
        self.desk.record(SolveRecord(problem.name, method, *outcome, solution.history))
        return solution

    def _forget_the_past(self) -> None:
        now = self.clock.period
        self.states = {period: state for period, state in self.states.items() if period >= now}
        self.promises = [promise for promise in self.promises if promise.day.end > now]


def _commitments(solution: Solution) -> list[Bools]:
    return [solution.schedule.on, *(other.schedule.on for other in solution.runners_up)]
