"""Bidding for reservoirs and batteries, from the opportunity cost of their stored energy."""

from functools import cached_property

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE
from marketsim.model.orders import Curve
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan
from marketsim.solvers.formulation.store_constraints import StorePlan, StorePlanner

# The offer steps' prices, relative to the opportunity cost. A rising curve lets the auction
# allocate the limited energy to the periods with the highest prices.
_PRICE_SPREAD = np.array([-0.09, -0.03, 0.03, 0.09])


class StorageBids:
    """Day-ahead orders and bid-offer pairs for the reservoirs and batteries in a plan.

    Each method's `unit` is an index into the plan's fleet.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._stores = plan, plan.fleet.stores
        self._usable_mw = plan.fleet.usable_mw[self._stores.units]
        self._trajectory = self._stores.follow(
            plan.schedule.output_mw[self._stores.units], self._usable_mw
        )

    def _store_index(self, unit: int) -> int:
        return self._stores.units.tolist().index(unit)

    def orders(self, view: GencoView, unit: int, *, plan_only: bool = False) -> tuple[Curve, Curve]:
        """The unit's day-ahead sell curve and buy curve.

        The auction clears each period separately and ignores energy limits. The sell curve
        therefore departs from the plan only as far as the storage level would allow if the
        departure were accepted in every period. With `plan_only`, nothing above the planned output
        is offered.
        """
        k, day, name = self._store_index(unit), slice(view.day.periods), view.units[unit].name
        store, cost = self._stores.records[k], self._marginal_values.output_cost[k]
        planned_mw = self._trajectory.output_mw[k, day]
        level_mwh = self._trajectory.level_mwh[k, day]

        def max_deviation_mw(slack_mwh: Floats) -> Floats:
            per_period_mw = slack_mwh.clip(0) / PERIOD_H / np.arange(1, len(slack_mwh) + 1)
            return np.minimum.accumulate(per_period_mw[::-1])[::-1]

        minimum_mw, selling_mw = self._stores.least_mw[k, day], planned_mw.clip(0)
        firm_mw = np.maximum(selling_mw - max_deviation_mw(store.max_mwh - level_mwh), minimum_mw)
        firm_mw = selling_mw if store.charge_mw else firm_mw
        extra_mw = max_deviation_mw(level_mwh - store.min_mwh) * (planned_mw >= 0) * (not plan_only)
        max_mw = np.minimum(selling_mw + extra_mw, self._usable_mw[k, day])
        flexible_mw = np.repeat(
            (max_mw - firm_mw).clip(0)[:, None] / len(_PRICE_SPREAD), len(_PRICE_SPREAD), axis=1
        )
        flexible_price = cost[day, None] + np.abs(cost[day, None]) * _PRICE_SPREAD
        # Water that the reservoir cannot hold is offered at zero. A battery's planned discharge is
        # offered at the cost of replacing the energy.
        replacement_cost = np.minimum.accumulate(cost)[day] if store.charge_mw else 0.0
        firm_price = np.minimum(replacement_cost, flexible_price[:, 0])
        mw = np.column_stack([minimum_mw, firm_mw - minimum_mw, flexible_mw])
        price = np.column_stack(
            [np.full(len(mw), view.rules.price_floor), firm_price, flexible_price]
        )
        # Planned charging is bid at the highest price expected later, net of efficiency losses, and
        # at no less than the period's own expected price.
        buy_price = store.efficiency * np.maximum.accumulate(self._plan.price[::-1])[::-1]
        buy_price = np.maximum(buy_price, self._plan.price)[day, None]
        return Curve(name, mw, price), Curve(name, (-planned_mw).clip(0)[:, None], buy_price)

    def max_output_mw(self, unit: int) -> Floats:
        """The unit's maximum output in each period, if it follows the plan until that period."""
        return self._stores.reach_mw(self._trajectory, self._usable_mw)[1][self._store_index(unit)]

    def bid_offer_pairs(self, unit: int, margin: float) -> tuple[Floats, Floats]:
        """Edges in MW and prices of the unit's bid-offer pairs, by period and step.

        The margin on the energy's value grows from `margin` next to the physical notification to
        twice `margin` at the ends of the unit's range.
        """
        k, notified_mw = self._store_index(unit), self._plan.schedule.output_mw[unit]
        store, limits = self._stores.records[k], self._plan.fleet.limits
        bids_mw = np.linspace(np.minimum(notified_mw, 0), notified_mw, STEPS_A_SIDE, axis=1)
        offers_mw = np.linspace(notified_mw.clip(0), limits.p_max_mw[unit], STEPS_A_SIDE, axis=1)
        edges_mw = np.column_stack(
            [np.full(len(bids_mw), limits.p_min_mw[unit]), bids_mw, offers_mw]
        )
        cost = self._marginal_values.output_cost[k]
        # Energy for charging is worth no more than its expected market price.
        charge_value = np.min(
            [store.efficiency * self._marginal_values.held_value[k], cost, self._plan.price], axis=0
        )
        value = np.where(
            (edges_mw[:, 1:] <= 0) & (store.charge_mw > 0), charge_value[:, None], cost[:, None]
        )
        if store.spills:
            # Water held back by an accepted bid has no value if the reservoir would spill it.
            room_mw = (store.max_mwh - self._trajectory.level_mwh[k]) / PERIOD_H
            value *= notified_mw[:, None] - edges_mw[:, :-1] <= room_mw[:, None] + 1e-6
        margin_factor = np.linspace(1, 2, STEPS_A_SIDE)
        prices = value + margin * np.abs(value) * np.append(-margin_factor[::-1], margin_factor)
        return edges_mw, np.maximum.accumulate(prices, axis=1).round(2)

    @cached_property
    def _marginal_values(self) -> StorePlan:
        """The marginal values of stored energy, from its optimal use at the plan's prices."""
        return StorePlanner(self._plan.fleet).plan(self._plan.price + 0 * self._usable_mw)
