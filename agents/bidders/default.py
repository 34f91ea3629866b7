"""The default bidder, which offers all available capacity at cost."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats, stretches
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.schema import Fraction, Schema
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan

from . import costs
from .bid_offer_pairs import cost_based_pairs
from .blocks import idle_unit_blocks
from .stores import StorageBids

_MARGINAL_COST_STEPS = 4


class DefaultBidder(Schema):
    """Offers scheduled units at marginal cost, and idle units as block orders.

    This is the bidder of a competitive, price-taking GENCO. To write your own bidder, subclass it
    and override any of its three methods. It is a pydantic model, so a subclass declares its
    options as class attributes and has no `__init__`.

    Attributes:
        balancing_margin: The share by which balancing offers are above cost, and bids below cost.
        surplus_share: The lowest offer price for wind and solar output above the physical
            notification, as a share of the expected price.

    Example:
        ```python
        from marketsim.strategies import DefaultBidder, marked_up

        class Ambitious(DefaultBidder):
            markup: float = 0.2

            def day_ahead_orders(self, view, plan):
                return marked_up(super().day_ahead_orders(view, plan), self.markup)
        ```
    """

    balancing_margin: Fraction = Field(
        0.1, description="The share by which balancing offers are above cost, and bids below cost."
    )
    surplus_share: Fraction = Field(
        0.7,
        description="The lowest offer price for wind and solar output above the physical "
        "notification, as a share of the expected price.",
    )

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Build the GENCO's orders for the day-ahead auction.

        Where a unit is scheduled to run, its minimum output is offered at average cost, adjusted
        for starts made or avoided, and the rest of its capacity at marginal cost. A unit that must
        run offers its minimum output at the price floor. Where a unit is idle, it is offered as
        block orders that recover its start cost. Reservoirs and batteries trade at the opportunity
        cost of their stored energy.

        Args:
            view: What the GENCO knows when orders are due.
            plan: The GENCO's price-based unit commitment, and the prices that it expects.

        Returns:
            Orders named by unit, in MW and prices per MWh at the units' terminals.
        """
        orders = scheduled_orders(view, plan)
        committed = (i for i, unit in enumerate(view.units) if unit.is_committed)
        return replace(
            orders, blocks=tuple(b for i in committed for b in idle_unit_blocks(view, plan, i))
        )

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Offer each running unit's headroom in the reserve auction.

        The volume is the capacity left unsold in the day-ahead auction, up to the unit's ramp limit
        for one period. The price is the no-load cost per MW of capacity. If reserve is paid only
        when called, the price is divided by the probability of a call.

        Args:
            view: What the GENCO knew when its day-ahead orders were due.
            plan: The plan behind the day-ahead orders.
            award: The GENCO's day-ahead result, in MW at the units' terminals.

        Returns:
            A curve for each unit, with one step in each period of the day.
        """
        rules, fleet, offers = view.rules, plan.fleet, []
        stores = StorageBids(plan)
        for i, unit in enumerate(view.units):
            sold_mw = award.sold_mw.get(unit.name, 0 * award.price)
            max_mw = stores.max_output_mw(i) if unit.store else fleet.usable_mw[i]
            headroom_mw = max_mw[: view.day.periods] - sold_mw
            runs = (sold_mw >= max(unit.p_min_mw - 1e-6, 1e-6)) | costs.needs_no_commitment(unit)
            mw = runs * headroom_mw.clip(0, fleet.limits.ramp_up_mw[i])
            price = max(unit.cost_pieces()[0].fixed, 0) / unit.p_max_mw / rules.reserve_paid_share
            offers.append(Curve(unit.name, mw[:, None], np.full((len(mw), 1), price)))
        return tuple(offers)

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        """Build the GENCO's bid-offer pairs for the balancing mechanism.

        Offers are above marginal cost, and bids below it, by the share `balancing_margin`. An idle
        unit's offers recover its start cost. The bid that shuts a unit down deducts the cost of
        restarting the unit.

        Args:
            view: What the GENCO knows when it submits its physical notifications.
            plan: The schedule whose output becomes the physical notifications.

        Returns:
            Five bids and five offers for each unit and period of the plan, in MW and prices per
            MWh.
        """
        return cost_based_pairs(plan, self.balancing_margin, self.surplus_share)


def scheduled_orders(view: GencoView, plan: Plan, *, plan_only: bool = False) -> Orders:
    """Day-ahead curves for every unit, in the periods when the unit is scheduled to run.

    The curves reach the unit's available capacity, or with `plan_only` its scheduled output. A unit
    that needs no commitment is offered whenever it is available.
    """
    stores = StorageBids(plan)
    max_mw = plan.schedule.output_mw if plan_only else plan.fleet.usable_mw
    sell, buy = [], []
    for i, unit in enumerate(view.units):
        if unit.store:
            sale, purchase = stores.orders(view, i, plan_only=plan_only)
            sell.append(sale)
            buy.append(purchase)
        else:
            sell.append(_scheduled_curve(view, plan, i, max_mw[i]))
    return Orders(sell=tuple(sell), buy=tuple(buy))


def _scheduled_curve(view: GencoView, plan: Plan, i: int, max_mw: Floats) -> Curve:
    """Unit `i`'s sell curve: minimum output near average cost, and the rest at marginal cost."""
    unit, on, day = view.units[i], plan.schedule.on[i], slice(view.day.periods)
    minimum_mw = np.minimum(unit.least_mw, max_mw)
    first_price = costs.average_cost_at_minimum(unit) + _start_stop_adjustment(view, plan, i)
    if unit.p_min_mw > 0:
        first_price[plan.fleet.must_on[i]] = view.rules.price_floor
    edges_mw, marginal = costs.marginal_cost_steps(unit, minimum_mw, max_mw, _MARGINAL_COST_STEPS)
    offered = ~plan.fleet.must_off[i] if costs.needs_no_commitment(unit) else on
    mw = np.column_stack([minimum_mw, np.diff(edges_mw)]) * offered[:, None]
    price = costs.non_decreasing_prices(mw, np.column_stack([first_price, marginal]))
    return Curve(unit.name, mw[day], price[day])


def _start_stop_adjustment(view: GencoView, plan: Plan, i: int) -> Floats:
    """The amount per MWh added to the price of unit `i`'s minimum output, by period.

    A scheduled start is spread over its run and added. The cost of an avoided restart is deducted
    where the unit stays on through an unprofitable trough, or runs all day without a start.

    Deducting a restart in every period would leave the last unit to start with a loss. That unit
    would then drop out of the schedule, and prices would swing from day to day.
    """
    unit, on = view.units[i], plan.schedule.on[i]
    off_h, per_mwh = costs.hours_off_before(on, plan.fleet.state.hours[i]), np.zeros(len(on))
    output_mw = plan.schedule.output_mw[i]
    is_profitable = plan.price * output_mw > unit.costs_per_h(output_mw)
    for first, end in stretches(on):
        starts, profitable = off_h[first] > 0, is_profitable[first:end]
        bridges_trough = np.logical_or.accumulate(profitable) | (not starts)
        bridges_trough &= np.logical_or.accumulate(profitable[::-1])[::-1] & ~profitable
        runs_all_day = not starts and end >= view.day.periods
        per_mwh[first:end] -= costs.restart_cost_per_mwh(unit) * (bridges_trough | runs_all_day)
        if starts:
            run_mwh = unit.least_mw * (end - first) * PERIOD_H
            per_mwh[first:end] += unit.cost_to_start(off_h[first]) / run_mwh
    return per_mwh
