"""Orders and ladders for reservoirs and batteries, from what their energy is worth."""

from functools import cached_property

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE
from marketsim.model.orders import Curve
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import GencoView, Plan
from marketsim.solvers.formulation.store_constraints import StorePlan, StorePlanner

# Prices rise across the range, so that the auction shares the energy among the dearest periods.
_SPREAD = np.array([-0.09, -0.03, 0.03, 0.09])


class StoreBids:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._stores = plan, plan.fleet.stores
        self._usable_mw = plan.fleet.usable_mw[self._stores.units]
        self._course = self._stores.follow(
            plan.schedule.output_mw[self._stores.units], self._usable_mw
        )

    def place_of(self, unit: int) -> int:
        return self._stores.units.tolist().index(unit)

    def orders(self, view: GencoView, unit: int, *, plan_only: bool = False) -> tuple[Curve, Curve]:
        """A sale and a purchase. Periods clear one by one, so it strays from its plan only as far
        as its level would allow in all of them together.
        """
        k, day, name = self.place_of(unit), slice(view.day.periods), view.units[unit].name
        store, cost = self._stores.records[k], self._values.output_cost[k]
        planned_mw, level_mwh = self._course.output_mw[k, day], self._course.level_mwh[k, day]

        def leeway_mw(spare_mwh: Floats) -> Floats:
            per_period_mw = spare_mwh.clip(0) / PERIOD_H / np.arange(1, len(spare_mwh) + 1)
            return np.minimum.accumulate(per_period_mw[::-1])[::-1]

        least_mw, selling_mw = self._stores.least_mw[k, day], planned_mw.clip(0)
        firm_mw = np.maximum(selling_mw - leeway_mw(store.max_mwh - level_mwh), least_mw)
        firm_mw = selling_mw if store.charge_mw else firm_mw
        more_mw = leeway_mw(level_mwh - store.min_mwh) * (planned_mw >= 0) * (not plan_only)
        top_mw = np.minimum(selling_mw + more_mw, self._usable_mw[k, day])
        free_mw = np.repeat(
            (top_mw - firm_mw).clip(0)[:, None] / len(_SPREAD), len(_SPREAD), axis=1
        )
        free_price = cost[day, None] + np.abs(cost[day, None]) * _SPREAD
        # Water that it cannot keep, and charge that it can replace, are worth only what they cost.
        paid = np.minimum.accumulate(cost)[day] if store.charge_mw else 0.0
        firm_price = np.minimum(paid, free_price[:, 0])
        mw = np.column_stack([least_mw, firm_mw - least_mw, free_mw])
        price = np.column_stack([np.full(len(mw), view.rules.price_floor), firm_price, free_price])
        # A planned purchase is worth making up to the best price that it is expected to fetch.
        limit = store.efficiency * np.maximum.accumulate(self._plan.price[::-1])[::-1]
        limit = np.maximum(limit, self._plan.price)[day, None]
        return Curve(name, mw, price), Curve(name, (-planned_mw).clip(0)[:, None], limit)

    def firm_mw(self, unit: int) -> Floats:
        """What it could give in any one period, along its plan."""
        return self._stores.reach_mw(self._course, self._usable_mw)[1][self.place_of(unit)]

    def ladder(self, unit: int, margin: float) -> tuple[Floats, Floats]:
        """The margin widens with the distance from the notification."""
        k, notified_mw = self.place_of(unit), self._plan.schedule.output_mw[unit]
        store, limits = self._stores.records[k], self._plan.fleet.limits
        bids_mw = np.linspace(np.minimum(notified_mw, 0), notified_mw, STEPS_A_SIDE, axis=1)
        offers_mw = np.linspace(notified_mw.clip(0), limits.p_max_mw[unit], STEPS_A_SIDE, axis=1)
        edges_mw = np.column_stack(
            [np.full(len(bids_mw), limits.p_min_mw[unit]), bids_mw, offers_mw]
        )
        cost = self._values.output_cost[k]
        # Charge is worth no more than it would cost to buy.
        worth = np.min(
            [store.efficiency * self._values.held_value[k], cost, self._plan.price], axis=0
        )
        value = np.where(
            (edges_mw[:, 1:] <= 0) & (store.charge_mw > 0), worth[:, None], cost[:, None]
        )
        if store.spills:
            # Water that is held back, and does not fit, is lost.
            room_mw = (store.max_mwh - self._course.level_mwh[k]) / PERIOD_H
            value *= notified_mw[:, None] - edges_mw[:, :-1] <= room_mw[:, None] + 1e-6
        away = np.linspace(1, 2, STEPS_A_SIDE)
        prices = value + margin * np.abs(value) * np.append(-away[::-1], away)
        return edges_mw, np.maximum.accumulate(prices, axis=1).round(2)

    @cached_property
    def _values(self) -> StorePlan:
        return StorePlanner(self._plan.fleet).plan(self._plan.price + 0 * self._usable_mw)
