"""Units over a horizon. This is the one place where hours become periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, before
from marketsim.model.units.stores import Stores
from marketsim.model.units.unit import Unit

_EPSILON = 1e-9
# Longer than any horizon, so such a unit never starts.
_MOST_TRANSITION = 100_000


def whole_periods(hours: Floats, period_h: float) -> Ints:
    return np.ceil(hours / period_h - _EPSILON).astype(np.int64)


@dataclass(frozen=True)
class Limits:
    """Technical limits by unit, with ramps in MW a period and minimum times in periods."""

    period_h: float
    p_min_mw: Floats
    p_max_mw: Floats
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    startup_mw: Floats
    shutdown_mw: Floats
    min_up: Ints  # at least one
    min_down: Ints
    rounded_min_up_h: Floats  # zero stays zero, so that it never holds an initial state
    rounded_min_down_h: Floats
    climb: Ints  # periods off, before a run, in which a slow unit rises toward its minimum
    fall: Ints
    is_committed: Bools

    @classmethod
    def of(cls, units: Sequence[Unit], period_h: float) -> "Limits":
        def column(key: str) -> Floats:
            return np.array([getattr(unit, key) for unit in units], dtype=float)  # None is NaN

        p_min, p_max = column("lowest_mw"), column("p_max_mw")
        span_mw = p_max - np.minimum(p_min, 0)
        up = np.fmin(column("ramp_up_mw_per_h") * period_h, span_mw)
        down = np.fmin(column("ramp_down_mw_per_h") * period_h, span_mw)
        slow_mw = p_min * column("slow_start")
        climb, fall = (
            (np.ceil(slow_mw / mw.clip(_EPSILON) - _EPSILON) - 1)
            .clip(0, _MOST_TRANSITION)
            .astype(int)
            for mw in (up, down)
        )

        def end_of_run(key: str, ramp_mw: Floats) -> Floats:
            given = column(key)
            return np.where(np.isnan(given), np.maximum(ramp_mw, p_min), np.fmin(given, p_max))

        min_up, min_down = (
            whole_periods(column(key), period_h) for key in ("min_up_h", "min_down_h")
        )
        return cls(
            period_h,
            p_min,
            p_max,
            ramp_up_mw=up,
            ramp_down_mw=down,
            startup_mw=np.fmin(
                end_of_run("startup_limit_mw", up), np.where(climb, (climb + 1) * up, np.inf)
            ),
            shutdown_mw=np.where(fall, p_min, end_of_run("shutdown_limit_mw", down)),
            min_up=np.maximum(min_up, 1),
            min_down=np.maximum(min_down, fall + 1 + climb),
            rounded_min_up_h=min_up * period_h,
            rounded_min_down_h=min_down * period_h,
            climb=climb,
            fall=fall,
            is_committed=column("is_committed") > 0,
        )

    def usable_mw(self, available_mw: Floats) -> Floats:
        """Availability by unit and period, with zero where too little is left to run."""
        usable = np.minimum(available_mw, self.p_max_mw[:, None])
        return np.where(usable < self.p_min_mw[:, None], 0.0, usable)


@dataclass(frozen=True)
class FleetState:
    """Each unit just before a period: hours on (positive) or off (negative), and output."""

    hours: Floats
    output_mw: Floats

    @classmethod
    def initial(cls, units: Sequence[Unit]) -> "FleetState":
        hours, output_mw = np.array([unit.initial_state for unit in units]).T
        return cls(hours, output_mw)

    @property
    def on(self) -> Bools:
        return self.hours > 0

    def after(self, on: Bools, output_mw: Floats, period_h: float) -> "FleetState":
        """The state one period later."""
        so_far = np.where(on == self.on, self.hours, 0.0)
        return FleetState(so_far + np.where(on, period_h, -period_h), output_mw.copy())


@dataclass(frozen=True)
class Fleet:
    """Units, their state at the start, and by unit and period what is available and forced on."""

    units: tuple[Unit, ...]
    limits: Limits
    state: FleetState
    available_mw: Floats
    must_run: Bools
    stores: Stores

    @classmethod
    def of(cls, units: Sequence[Unit], period_h: float, periods: int) -> "Fleet":
        """The fleet that the units' own keys describe."""
        available = [np.broadcast_to(u.available_mw or u.p_max_mw, periods) for u in units]
        must_run = [np.broadcast_to(unit.must_run, periods) for unit in units]
        limits, state = Limits.of(units, period_h), FleetState.initial(units)
        available_mw = np.array(available, float)
        stores = Stores.of(units, period_h, limits.usable_mw(available_mw))
        return cls(tuple(units), limits, state, available_mw, np.array(must_run), stores)

    def window(self, periods: slice, state: FleetState) -> "Fleet":
        available_mw, must_run = self.available_mw[:, periods], self.must_run[:, periods]
        return Fleet(
            self.units, self.limits, state, available_mw, must_run, self.stores.window(periods)
        )

    @property
    def period_h(self) -> float:
        return self.limits.period_h

    @property
    def periods(self) -> int:
        return self.available_mw.shape[1]

    @cached_property
    def usable_mw(self) -> Floats:
        return self.limits.usable_mw(self.available_mw)

    @cached_property
    def out(self) -> Bools:
        """Forced off by lost availability."""
        return self.usable_mw <= 0

    @cached_property
    def must_off(self) -> Bools:
        """Out, or still within a minimum down time from before the horizon, or still to climb."""
        resting = ~self.state.on[:, None] & self._within_initial(self.limits.rounded_min_down_h)
        if not self.limits.climb.any():
            return self.out | resting
        periods = np.arange(self.periods)
        at_rest = np.where(self.out, periods, np.where(self.state.on, -np.inf, -1)[:, None])
        climbing = periods - np.maximum.accumulate(at_rest, axis=1) <= self.limits.climb[:, None]
        return self.out | resting | climbing

    @cached_property
    def must_on(self) -> Bools:
        """Forced on by `must_run`, or by a first run that cannot end yet."""
        too_high = (
            before(self.floor_mw, self.state.output_mw) > self.limits.shutdown_mw[:, None] + 1e-6
        )
        unfinished = self._first_run & (
            too_high | self._within_initial(self.limits.rounded_min_up_h)
        )
        wanted = self.must_run | ~self.limits.is_committed[:, None]
        if not wanted.any():
            return unfinished
        return unfinished | (wanted & ~self.must_off & ~self._after_outage())

    @cached_property
    def floor_mw(self) -> Floats:
        """The least output of a unit that has stayed on since before the horizon."""
        fall_mw = self.limits.ramp_down_mw[:, None] * np.arange(1, self.periods + 1)
        # A derate pulls the unit down at once, and its ramp goes on from there.
        start_mw = np.minimum(self.state.output_mw[:, None], self.usable_mw + fall_mw)
        lowest = np.minimum.accumulate(start_mw, axis=1) - fall_mw
        return np.maximum(lowest, self.limits.p_min_mw[:, None]) * self._first_run

    @cached_property
    def relaxed_ramp_down_mw(self) -> Floats:
        """The most that output can fall into each period, where a derate may force it down."""
        before_mw = before(self.usable_mw, self.state.output_mw)
        return np.maximum(self.limits.ramp_down_mw[:, None], before_mw - self.usable_mw)

    def least_mw(self, on: Bools) -> Floats:
        """The least output that a commitment allows."""
        first_run = np.logical_and.accumulate(on, axis=1)
        least_mw = np.where(first_run, self.floor_mw, 0).clip(self.limits.p_min_mw[:, None]) * on
        least_mw[self.stores.units] = self.stores.least_mw
        return least_mw + self.transition_mw(on)

    def transitions(self) -> Iterator[tuple[bool, int, Floats]]:
        """Slow units' output while off: whether it comes of a start or a stop, by how many periods
        it follows that switch, and its MW by unit and period.
        """
        limits = self.limits
        for k in range(min(limits.climb.max(), self.periods)):
            mw = (limits.climb - k).clip(0) * limits.ramp_up_mw
            yield True, -k - 1, mw[:, None] * ~self.out
        never_out = ~self.out
        for k in range(min(limits.fall.max(), self.periods)):
            mw = (limits.p_min_mw - (k + 1) * limits.ramp_down_mw) * (k < limits.fall)
            yield False, k, mw[:, None] * never_out
            never_out = ~self.out & np.roll(never_out, 1, axis=1)

    def transition_mw(self, on: Bools) -> Floats:
        """What slow units give as they climb to a commitment's runs and fall from them."""
        total_mw = np.zeros(on.shape)
        for of_start, lag, mw in self.transitions():
            was_on = before(on, self.state.on)
            switches = np.pad(on & ~was_on if of_start else was_on & ~on, ((0, 0), (abs(lag),) * 2))
            total_mw += mw * switches[:, abs(lag) - lag :][:, : self.periods]
        return total_mw

    def first_range_mw(self) -> tuple[Floats, Floats]:
        """The least and the most that each unit can give in the first period, if it is on."""
        limits, state, usable_mw = self.limits, self.state, self.usable_mw[:, 0]
        high_mw = np.where(state.on, state.output_mw + limits.ramp_up_mw, limits.startup_mw)
        low_mw = np.maximum(limits.p_min_mw, state.output_mw - limits.ramp_down_mw)
        return np.minimum(low_mw, usable_mw), np.minimum(high_mw, usable_mw)

    @cached_property
    def _first_run(self) -> Bools:
        return self.state.on[:, None] & np.logical_and.accumulate(~self.out, axis=1)

    def _within_initial(self, minimum_h: Floats) -> Bools:
        left_h = minimum_h - np.abs(self.state.hours)
        return np.arange(self.periods) < whole_periods(left_h, self.period_h)[:, None]

    def _after_outage(self) -> Bools:
        """Within a minimum down time of an outage's start, where `must_run` gives way."""
        begins = self.out & ~before(self.out, ~self.state.on)
        after = np.zeros_like(begins)
        for unit, period in np.argwhere(begins):
            after[unit, period : period + self.limits.min_down[unit]] = True
        return after
