"""Bidding for reservoirs and batteries, from the opportunity cost of their stored energy."""

from functools import cached_property

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bid_offer_pairs import STEPS_A_SIDE
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.views import Plan
from marketsim.solvers.formulation.store_constraints import StorePlan, StorePlanner


class StorageBids:
    """Bid-offer pairs for the reservoirs and batteries in a plan.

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
