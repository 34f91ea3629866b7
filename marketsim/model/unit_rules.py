"""The rules of one unit, read straight from its record.

No solver shares this code, so a mistake in turning hours into periods cannot hide in both.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from marketsim.model.unit import Unit

TOLERANCE_MW = 0.001


@dataclass(frozen=True)
class UnitRun:
    """What one unit did, by period, and its state before."""

    unit: Unit
    period_h: float
    initial_h: float
    initial_mw: float
    on: Sequence[bool]
    output_mw: Sequence[float]
    reserve_mw: Sequence[float]
    available_mw: Sequence[float]
    must_run: Sequence[bool]

    def broken_rules(self) -> Iterator[tuple[int, str]]:
        """Each breach, as its period (from 0) and its cause."""
        for check in (self._range, self._ramps, self._minimum_times, self._must_run):
            yield from check()

    def switching_costs(self) -> list[float]:
        costs = [0.0] * len(self.on)
        for t, hours_before in self._switches():
            costs[t] = self.unit.cost_to_start(hours_before) if self.on[t] else self.unit.stop_cost
        return costs

    def _is_out(self, t: int) -> bool:
        return self.available_mw[t] <= 0 or self.available_mw[t] < self.unit.p_min_mw

    def _rounded_up_h(self, hours: float) -> float:
        return math.ceil(hours / self.period_h - 1e-9) * self.period_h

    def _switches(self) -> Iterator[tuple[int, float]]:
        """Each start or stop, with the hours spent in the state that it ends."""
        was_on, since_h = self.initial_h > 0, -abs(self.initial_h)
        for t, on in enumerate(self.on):
            if on != was_on:
                yield t, t * self.period_h - since_h
                was_on, since_h = on, t * self.period_h

    def _range(self) -> Iterator[tuple[int, str]]:
        for t, (on, mw, reserve) in enumerate(
            zip(self.on, self.output_mw, self.reserve_mw, strict=True)
        ):
            top_mw = min(self.available_mw[t], self.unit.p_max_mw)
            if not math.isfinite(mw + reserve + top_mw) or reserve < -TOLERANCE_MW:
                yield t, f"has an output of {mw:g} MW and a reserve of {reserve:g} MW"
            elif not on:
                if abs(mw) > TOLERANCE_MW or reserve > TOLERANCE_MW:
                    yield t, f"is off, but gives {mw:g} MW and {reserve:g} MW of reserve"
            elif self._is_out(t):
                yield t, f"is on with only {top_mw:g} MW available"
            elif mw < self.unit.p_min_mw - TOLERANCE_MW:
                yield t, f"gives {mw:g} MW, below p_min_mw ({self.unit.p_min_mw:g})"
            elif mw + reserve > top_mw + TOLERANCE_MW:
                yield t, f"gives {mw + reserve:g} MW with reserve, above its {top_mw:g} MW capacity"

    def _ramps(self) -> Iterator[tuple[int, str]]:
        unit = self.unit
        up, down = (
            math.inf if rate is None else rate * self.period_h
            for rate in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
        )
        first, last = (
            max(ramp, unit.p_min_mw) if limit is None else limit
            for limit, ramp in ((unit.startup_limit_mw, up), (unit.shutdown_limit_mw, down))
        )
        was_on, before = self.initial_h > 0, self.initial_mw
        for t, (on, mw) in enumerate(zip(self.on, self.output_mw, strict=True)):
            if on and was_on:
                if mw > before + up + TOLERANCE_MW:
                    yield t, f"rises by {mw - before:g} MW, more than its ramp of {up:g}"
                if mw < min(before - down, self.available_mw[t]) - TOLERANCE_MW:
                    yield t, f"falls by {before - mw:g} MW, more than its ramp of {down:g}"
            elif on and mw > first + TOLERANCE_MW:
                yield t, f"starts at {mw:g} MW, above its start-up limit of {first:g}"
            elif was_on and not self._is_out(t) and before > last + TOLERANCE_MW:
                yield t, f"stops from {before:g} MW, above its shut-down limit of {last:g}"
            was_on, before = on, mw

    def _minimum_times(self) -> Iterator[tuple[int, str]]:
        up_h, down_h = map(self._rounded_up_h, (self.unit.min_up_h, self.unit.min_down_h))
        for t, hours in self._switches():
            if self.on[t] and hours < down_h - 1e-6:
                yield t, f"starts after {hours:g} h off, less than min_down_h ({down_h:g})"
            if not self.on[t] and hours < up_h - 1e-6 and not self._is_out(t):
                yield t, f"stops after {hours:g} h on, less than min_up_h ({up_h:g})"

    def _must_run(self) -> Iterator[tuple[int, str]]:
        down_h = self._rounded_up_h(self.unit.min_down_h)
        # A unit that an outage or its initial state put off may serve its minimum down time.
        was_out = self.initial_h < 0
        excused_until_h = down_h + self.initial_h if was_out else 0.0
        for t, must_run in enumerate(self.must_run):
            now_h, is_out = t * self.period_h, self._is_out(t)
            if is_out and not was_out:
                excused_until_h = now_h + down_h
            if must_run and not self.on[t] and not is_out and now_h > excused_until_h - 1e-6:
                yield t, "is off, but must run"
            was_out = is_out
