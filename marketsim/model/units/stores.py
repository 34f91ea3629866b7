"""A fleet's reservoirs and batteries over a horizon. Arrays are by store, and then by period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.units.unit import Store, Unit

NOWHERE = -1


class Valuation(NamedTuple):
    """What holdings are worth after a period. A holding is the level above its minimum, and
    the water on its way there.
    """

    period: int  # from the end, if negative
    mwh: Floats  # by store and step
    prices: Floats  # they fall from step to step
    base_mwh: Floats  # the holdings that count as no gain or loss

    def worth(self, holdings_mwh: Floats) -> Floats:
        foot_mwh = self.mwh.cumsum(axis=1) - self.mwh
        held, base = (
            np.clip(h[:, None] - foot_mwh, 0, self.mwh) for h in (holdings_mwh, self.base_mwh)
        )
        return ((held - base) * self.prices).sum(axis=1)


class Course(NamedTuple):
    """What stores do. Levels are at each period's end."""

    output_mw: Floats
    level_mwh: Floats
    spilled_mwh: Floats
    arriving_mwh: Floats  # from upstream, and it runs on past the horizon


@dataclass(frozen=True)
class Stores:
    records: tuple[Store, ...]
    period_h: float
    units: Ints  # their places in the fleet
    downstream: Ints
    delay: Ints
    level_mwh: Floats  # before the first period
    arriving_mwh: Floats  # already on its way, by the period in which it arrives
    inflow_mw: Floats
    least_mw: Floats
    valuations: tuple[Valuation, ...] = ()

    @classmethod
    def of(cls, units: Sequence[Unit], period_h: float, usable_mw: Floats) -> "Stores":
        """As the units' own keys describe them. `usable_mw` is by unit and period."""
        places = [i for i, unit in enumerate(units) if unit.store]
        records = tuple(store for unit in units if (store := unit.store))
        names, shape = [units[i].name for i in places], usable_mw[places].shape
        delay = np.array([math.ceil(s.delay_h / period_h - 1e-9) for s in records], int)
        stores = cls(
            records,
            period_h,
            np.array(places, int),
            np.array(
                [names.index(s.downstream) if s.downstream else NOWHERE for s in records], int
            ),
            delay,
            level_mwh=np.array([store.initial_mwh for store in records]),
            arriving_mwh=np.zeros((len(records), delay.max(initial=0))),
            inflow_mw=np.reshape([np.resize(s.inflow_mw, shape[1]) for s in records], shape),
            least_mw=np.minimum(
                usable_mw[places], np.reshape([s.least_mw for s in records], (-1, 1))
            ),
        )
        prices = np.array([[store.value_per_mwh or 0.0] for store in records])
        if not prices.any():
            return stores
        most_mwh = stores.column("max_mwh") + usable_mw[places].sum() * period_h
        valuation = Valuation(-1, most_mwh[:, None], prices, stores.holdings_mwh)
        return replace(stores, valuations=(valuation,))

    def __len__(self) -> int:
        return len(self.records)

    def column(self, key: str) -> Floats:
        return np.array([getattr(store, key) or 0.0 for store in self.records], float)

    @property
    def holdings_mwh(self) -> Floats:
        return self.level_mwh - self.column("min_mwh") + self.arriving_mwh.sum(axis=1)

    @cached_property
    def upstream_first(self) -> list[int]:
        def plants_below(k: int) -> int:
            return 0 if self.downstream[k] == NOWHERE else 1 + plants_below(self.downstream[k])

        return sorted(range(len(self)), key=plants_below, reverse=True)

    def over(self, inflow_mw: Floats, usable_mw: Floats) -> "Stores":
        """For a new horizon in a run, where a least flow gives way if the water runs out."""
        if not len(self):
            return replace(self, inflow_mw=inflow_mw, least_mw=inflow_mw)
        least_mw = self.column("least_mw")[:, None] + 0 * inflow_mw
        stores = replace(self, inflow_mw=inflow_mw, least_mw=least_mw, valuations=())
        if not least_mw.any():
            return stores
        return replace(stores, least_mw=stores.follow(least_mw, usable_mw).output_mw)

    def follow(self, wanted_mw: Floats, usable_mw: Floats, *, use_overflow: bool = False) -> Course:
        """The nearest output that the levels allow, period by period."""
        h, periods = self.period_h, wanted_mw.shape[1]
        output_mw, level_mwh, spilled_mwh = np.zeros((3, *wanted_mw.shape))
        arriving_mwh = np.hstack([self.arriving_mwh, np.zeros(wanted_mw.shape)])
        for k in self.upstream_first:
            store, level = self.records[k], float(self.level_mwh[k])
            gains_mwh = self.inflow_mw[k, :periods] * h + arriving_mwh[k, :periods]
            series = gains_mwh.tolist(), wanted_mw[k].tolist(), usable_mw[k].tolist()
            for t, (gain_mwh, mw, top_mw) in enumerate(zip(*series, strict=True)):
                level += gain_mwh
                room_mw = (store.max_mwh - level) / h
                if store.charge_mw:
                    mw = max(mw, -store.charge_mw * (top_mw > 0), -room_mw / store.efficiency)
                else:
                    mw = max(mw, store.least_mw, -room_mw * use_overflow)
                mw = output_mw[k, t] = min(mw, top_mw, max(level - store.min_mwh, 0.0) / h)
                level -= mw * h * (store.efficiency if mw < 0 else 1)
                spilled_mwh[k, t] = max(level - store.max_mwh, 0.0)
                level = level_mwh[k, t] = min(level, store.max_mwh)
            if self.downstream[k] != NOWHERE:
                arriving_mwh[self.downstream[k], self.delay[k] :][:periods] += output_mw[k] * h
        return Course(output_mw, level_mwh, spilled_mwh, arriving_mwh)

    def after(self, course: Course) -> "Stores":
        if not (periods := course.output_mw.shape[1]):
            return self
        state = course.level_mwh[:, -1], course.arriving_mwh[:, periods:]
        return replace(self.window(slice(periods, None)), level_mwh=state[0], arriving_mwh=state[1])

    def window(self, periods: slice) -> "Stores":
        return replace(
            self, inflow_mw=self.inflow_mw[:, periods], least_mw=self.least_mw[:, periods]
        )

    def reach_mw(self, course: Course, usable_mw: Floats) -> tuple[Floats, Floats]:
        """Along a course, the least and the most that each could give in any one period."""
        output_mw, h = course.output_mw, self.period_h
        efficiency = self.column("efficiency")[:, None]
        before_mwh = course.level_mwh + course.spilled_mwh
        before_mwh += output_mw * h * np.where(output_mw < 0, efficiency, 1)
        high_mw = np.minimum(usable_mw, (before_mwh - self.column("min_mwh")[:, None]).clip(0) / h)
        room_mw = (self.column("max_mwh")[:, None] - before_mwh).clip(0) / h / efficiency
        charge_mw = np.minimum(self.column("charge_mw")[:, None] * (usable_mw > 0), room_mw)
        return np.minimum(self.column("least_mw")[:, None] - charge_mw, high_mw), high_mw


def steady_output_mw(units: Sequence[Unit], available_mw: Floats, inflow_mw: Floats) -> Floats:
    """What each unit could give day after day: for a store, no more than flows into it."""
    stores, steady_mw = Stores.of(units, 1.0, available_mw), available_mw.copy()
    river_mw = inflow_mw[stores.units]
    for k in stores.upstream_first:
        steady_mw[stores.units[k]] = np.minimum(river_mw[k], available_mw[stores.units[k]])
        if stores.downstream[k] != NOWHERE:
            river_mw[stores.downstream[k]] += steady_mw[stores.units[k]]
    return steady_mw
