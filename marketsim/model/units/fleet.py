"""A fleet of units over a horizon. Solvers get all their limits in periods from this module."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from marketsim.model.arrays import Bools, Floats, Ints, before
from marketsim.model.units.stores import Stores
from marketsim.model.units.unit import Unit

_EPSILON = 1e-9
# Longer than any horizon, so a unit with so long a start-up trajectory never starts.
_MAX_TRAJECTORY_PERIODS = 100_000


def whole_periods(hours: Floats, period_h: float) -> Ints:
    """Convert hours to periods, rounding up."""
    return np.ceil(hours / period_h - _EPSILON).astype(np.int64)


@dataclass(frozen=True)
class Limits:
    """The technical limits of a fleet's units, converted from hours to periods.

    Every array has the shape (units,).

    Attributes:
        period_h: Length of a period.
        p_min_mw: Lower bound on output while on. It is zero for hydro, and negative for storage.
        p_max_mw: Capacity.
        ramp_up_mw: Ramp-up limit, in MW per period. With no limit, it is the unit's whole range.
        ramp_down_mw: Ramp-down limit, in MW per period. With no limit, it is the unit's whole
            range.
        startup_mw: Start-up limit: the maximum output in the first period on.
        shutdown_mw: Shut-down limit: the maximum output in the last period on.
        min_up: Minimum up time in periods, at least one.
        min_down: Minimum down time in periods, at least one. For a slow-start unit it covers both
            trajectories and one period at zero output.
        rounded_min_up_h: Minimum up time in hours, rounded up to whole periods. Zero stays zero, so
            that a unit with no minimum time is never held in its initial state.
        rounded_min_down_h: Minimum down time in hours, rounded likewise.
        climb: Length of the start-up trajectory: the periods before a start in which a slow-start
            unit counts as off while its output rises toward `p_min_mw`.
        fall: Length of the shut-down trajectory: the periods after a stop in which a slow-start
            unit counts as off while its output falls toward zero.
        is_committed: Whether the unit's on/off status is a decision.
        start_notice: The periods of notice that an unplanned start needs.
    """

    period_h: float
    p_min_mw: Floats
    p_max_mw: Floats
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    startup_mw: Floats
    shutdown_mw: Floats
    min_up: Ints
    min_down: Ints
    rounded_min_up_h: Floats
    rounded_min_down_h: Floats
    climb: Ints
    fall: Ints
    is_committed: Bools
    start_notice: Ints

    @classmethod
    def of(cls, units: Sequence[Unit], period_h: float) -> "Limits":
        """Return the limits of `units` for periods of `period_h` hours."""

        def column(key: str) -> Floats:
            return np.array([getattr(unit, key) for unit in units], dtype=float)  # None is NaN

        p_min, p_max = column("lowest_mw"), column("p_max_mw")
        span_mw = p_max - np.minimum(p_min, 0)
        up = np.fmin(column("ramp_up_mw_per_h") * period_h, span_mw)
        down = np.fmin(column("ramp_down_mw_per_h") * period_h, span_mw)
        slow_mw = p_min * column("slow_start")
        climb, fall = (
            (np.ceil(slow_mw / mw.clip(_EPSILON) - _EPSILON) - 1)
            .clip(0, _MAX_TRAJECTORY_PERIODS)
            .astype(int)
            for mw in (up, down)
        )

        def switching_limit_mw(key: str, ramp_mw: Floats) -> Floats:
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
                switching_limit_mw("startup_limit_mw", up),
                np.where(climb, (climb + 1) * up, np.inf),
            ),
            shutdown_mw=np.where(fall, p_min, switching_limit_mw("shutdown_limit_mw", down)),
            min_up=np.maximum(min_up, 1),
            min_down=np.maximum(min_down, fall + 1 + climb),
            rounded_min_up_h=min_up * period_h,
            rounded_min_down_h=min_down * period_h,
            climb=climb,
            fall=fall,
            is_committed=column("is_committed") > 0,
            start_notice=np.array([unit.start_notice(period_h) for unit in units], int),
        )

    @property
    def first_output_mw(self) -> Floats:
        """The output that a unit can reach in a period, whether it was on or off before it."""
        return np.minimum(self.startup_mw, self.p_min_mw + self.ramp_up_mw)

    def usable_mw(self, available_mw: Floats) -> Floats:
        """Cap availability at capacity, and set it to zero where it is below `p_min_mw`.

        Args:
            available_mw: Available capacity, with shape (units, periods).

        Returns:
            The usable capacity in MW, with the same shape.
        """
        usable = np.minimum(available_mw, self.p_max_mw[:, None])
        return np.where(usable < self.p_min_mw[:, None], 0.0, usable)


@dataclass(frozen=True)
class FleetState:
    """The state of each unit just before a period: the initial conditions of unit commitment.

    Attributes:
        hours: Hours for which the unit has been on (positive) or off (negative), shape (units,).
        output_mw: Output in the previous period, shape (units,).
    """

    hours: Floats
    output_mw: Floats

    @classmethod
    def initial(cls, units: Sequence[Unit]) -> "FleetState":
        """Return the state that the units' `initial_h` and `initial_mw` describe."""
        hours, output_mw = np.array([unit.initial_state for unit in units]).T
        return cls(hours, output_mw)

    @property
    def on(self) -> Bools:
        """Whether each unit is on, shape (units,)."""
        return self.hours > 0

    def after(self, on: Bools, output_mw: Floats, period_h: float) -> "FleetState":
        """Return the state one period later.

        Args:
            on: Each unit's status during the period.
            output_mw: Each unit's output during the period.
            period_h: Length of the period.
        """
        so_far = np.where(on == self.on, self.hours, 0.0)
        return FleetState(so_far + np.where(on, period_h, -period_h), output_mw.copy())


@dataclass(frozen=True)
class Fleet:
    """A set of units over a horizon, with their limits, initial conditions and availability.

    Attributes:
        units: The units, in the order of every array's unit axis.
        limits: The units' technical limits, in periods.
        state: The units' state before the first period.
        available_mw: Available capacity, shape (units, periods).
        must_run: Where a unit is required to be on, shape (units, periods).
        stores: The reservoirs and batteries among the units.
        min_output_mw: A further minimum output where a unit must run, shape (units, periods), or
            None. It already allows for the units' ramps.
    """

    units: tuple[Unit, ...]
    limits: Limits
    state: FleetState
    available_mw: Floats
    must_run: Bools
    stores: Stores
    min_output_mw: Floats | None = None

    @classmethod
    def of(cls, units: Sequence[Unit], period_h: float, periods: int) -> "Fleet":
        """Build the fleet that the units' own keys describe.

        Args:
            units: The units. Each of their time series has one value, or one for each period.
            period_h: Length of a period.
            periods: Number of periods in the horizon.
        """
        available = [np.broadcast_to(u.available_mw or u.p_max_mw, periods) for u in units]
        must_run = [np.broadcast_to(unit.must_run, periods) for unit in units]
        limits, state = Limits.of(units, period_h), FleetState.initial(units)
        available_mw = np.array(available, float)
        stores = Stores.of(units, period_h, limits.usable_mw(available_mw))
        return cls(tuple(units), limits, state, available_mw, np.array(must_run), stores)

    def window(self, periods: slice, state: FleetState) -> "Fleet":
        """Return the fleet over a slice of its periods, starting from `state`."""
        available_mw, must_run = self.available_mw[:, periods], self.must_run[:, periods]
        stores = self.stores.window(periods)
        least_mw = None if self.min_output_mw is None else self.min_output_mw[:, periods]
        return Fleet(self.units, self.limits, state, available_mw, must_run, stores, least_mw)

    def without_stores(self) -> "Fleet":
        """Return the fleet without its reservoirs and batteries."""
        if not len(self.stores):
            return self
        return self.part(np.setdiff1d(np.arange(len(self.units)), self.stores.units))

    def part(self, units: Ints) -> "Fleet":
        """Return the fleet of some units, given in order. It must not split a cascade."""
        limits = replace(
            self.limits, **{k: a[units] for k, a in vars(self.limits).items() if k != "period_h"}
        )
        return Fleet(
            tuple(self.units[i] for i in units.tolist()),
            limits,
            FleetState(self.state.hours[units], self.state.output_mw[units]),
            self.available_mw[units],
            self.must_run[units],
            self.stores.part(units),
            None if self.min_output_mw is None else self.min_output_mw[units],
        )

    @property
    def period_h(self) -> float:
        """The length of a period, in hours."""
        return self.limits.period_h

    @property
    def periods(self) -> int:
        """The number of periods in the horizon."""
        return self.available_mw.shape[1]

    @cached_property
    def usable_mw(self) -> Floats:
        """Available capacity, or zero where it is below `p_min_mw`, shape (units, periods)."""
        return self.limits.usable_mw(self.available_mw)

    @cached_property
    def out(self) -> Bools:
        """Where an outage or a derating forces a unit off, shape (units, periods)."""
        return self.usable_mw <= 0

    @cached_property
    def must_off(self) -> Bools:
        """Where a unit cannot be on, shape (units, periods).

        The unit is on outage, is serving a minimum down time that began before the horizon, or has
        not had time to complete its start-up trajectory.
        """
        in_min_down = ~self.state.on[:, None] & self._within_initial(self.limits.rounded_min_down_h)
        if not self.limits.climb.any():
            return self.out | in_min_down
        periods = np.arange(self.periods)
        last_at_zero = np.where(self.out, periods, np.where(self.state.on, -np.inf, -1)[:, None])
        starting_up = (
            periods - np.maximum.accumulate(last_at_zero, axis=1) <= self.limits.climb[:, None]
        )
        return self.out | in_min_down | starting_up

    @cached_property
    def must_on(self) -> Bools:
        """Where a unit cannot be off, shape (units, periods).

        The unit is must-run or needs no commitment, or it was on before the horizon and its minimum
        up time or shut-down limit does not yet let it stop.
        """
        cannot_shut_down = (
            before(self.floor_mw, self.state.output_mw) > self.limits.shutdown_mw[:, None] + 1e-6
        )
        held_on = self._on_since_start & (
            cannot_shut_down | self._within_initial(self.limits.rounded_min_up_h)
        )
        wanted = self.must_run | ~self.limits.is_committed[:, None]
        if not wanted.any():
            return held_on
        return held_on | (wanted & ~self.must_off & ~self._after_outage())

    @cached_property
    def floor_mw(self) -> Floats:
        """The minimum output of a unit that stays on from before the horizon.

        This is the output reached by ramping down as fast as possible from the initial output. The
        shape is (units, periods). It is zero for a unit that begins off, and from a unit's first
        outage.
        """
        ramped_down_mw = self.limits.ramp_down_mw[:, None] * np.arange(1, self.periods + 1)
        # A derating lowers output at once, and the ramp down continues from the derated level.
        start_mw = np.minimum(self.state.output_mw[:, None], self.usable_mw + ramped_down_mw)
        lowest = np.minimum.accumulate(start_mw, axis=1) - ramped_down_mw
        return np.maximum(lowest, self.limits.p_min_mw[:, None]) * self._on_since_start

    @cached_property
    def lowest_mw(self) -> Floats:
        """The lower bound on output while on, shape (units, periods).

        This is `p_min_mw`, or `min_output_mw` where that is higher. A unit that an outage or its
        initial state has left below `min_output_mw` must ramp up to it as fast as it can.
        """
        limits = self.limits
        lowest_mw = np.repeat(limits.p_min_mw[:, None], self.periods, axis=1)
        if self.min_output_mw is None:
            return lowest_mw
        is_required = self.must_on & (self.min_output_mw > 0)
        due_mw = np.minimum(self.min_output_mw, self.usable_mw).clip(lowest_mw)
        lowest_mw = np.where(is_required, due_mw, lowest_mw)
        was_on = before(self.must_on, self.state.on)
        # Each pass carries a shortfall one period further.
        while True:
            ramped_mw = before(lowest_mw, self.state.output_mw) + limits.ramp_up_mw[:, None]
            reach_mw = np.where(was_on, ramped_mw, limits.first_output_mw[:, None])
            reach_mw = reach_mw.clip(limits.p_min_mw[:, None])
            if (lowest_mw <= reach_mw).all():
                return lowest_mw
            lowest_mw = np.minimum(lowest_mw, reach_mw)

    @cached_property
    def relaxed_ramp_down_mw(self) -> Floats:
        """The ramp-down limit into each period, widened where a derating forces output down.

        The shape is (units, periods).
        """
        before_mw = before(self.usable_mw, self.state.output_mw)
        return np.maximum(self.limits.ramp_down_mw[:, None], before_mw - self.usable_mw)

    @cached_property
    def standing_mw(self) -> Floats:
        """The output that an idle unit can reach within the period, shape (units, periods).

        This is the start-up limit of a quick-start unit that is free to start, and otherwise zero.
        """
        is_quick = self.limits.is_committed & (self.limits.start_notice == 0)
        can_start = is_quick[:, None] & ~self.must_off
        return np.minimum(self.limits.startup_mw[:, None], self.usable_mw) * can_start

    def least_mw(self, on: Bools) -> Floats:
        """Return the minimum output under the commitment `on`. Both are (units, periods)."""
        on_since_start = np.logical_and.accumulate(on, axis=1)
        least_mw = np.where(on_since_start, self.floor_mw, 0).clip(self.lowest_mw) * on
        least_mw[self.stores.units] = self.stores.least_mw
        return least_mw + self.transition_mw(on)

    def transitions(self) -> Iterator[tuple[bool, int, Floats]]:
        """Yield the steps of slow-start units' start-up and shut-down trajectories.

        Yields:
            Whether the step belongs to a start-up; its lag in periods after the start or stop,
            which is negative for a start-up; and its output in MW, shape (units, periods).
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
        """Return the output on start-up and shut-down trajectories under the commitment `on`.

        Both arrays have the shape (units, periods).
        """
        total_mw = np.zeros(on.shape)
        for is_startup, lag, mw in self.transitions():
            was_on = before(on, self.state.on)
            switches = np.pad(
                on & ~was_on if is_startup else was_on & ~on, ((0, 0), (abs(lag),) * 2)
            )
            total_mw += mw * switches[:, abs(lag) - lag :][:, : self.periods]
        return total_mw

    def first_range_mw(self) -> tuple[Floats, Floats]:
        """Return each unit's minimum and maximum output in the first period, if it is on."""
        limits, state, usable_mw = self.limits, self.state, self.usable_mw[:, 0]
        high_mw = np.where(state.on, state.output_mw + limits.ramp_up_mw, limits.startup_mw)
        low_mw = np.maximum(self.lowest_mw[:, 0], state.output_mw - limits.ramp_down_mw)
        return np.minimum(low_mw, usable_mw), np.minimum(high_mw, usable_mw)

    @cached_property
    def _on_since_start(self) -> Bools:
        return self.state.on[:, None] & np.logical_and.accumulate(~self.out, axis=1)

    def _within_initial(self, minimum_h: Floats) -> Bools:
        left_h = minimum_h - np.abs(self.state.hours)
        return np.arange(self.periods) < whole_periods(left_h, self.period_h)[:, None]

    def _after_outage(self) -> Bools:
        """The periods within a minimum down time of an outage's start, where `must_run` lapses."""
        begins = self.out & ~before(self.out, ~self.state.on)
        after = np.zeros_like(begins)
        for unit, period in np.argwhere(begins):
            after[unit, period : period + self.limits.min_down[unit]] = True
        return after
