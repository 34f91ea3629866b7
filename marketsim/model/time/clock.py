"""The SimPy clock, with an explicit order for what happens at one instant."""

from collections.abc import Generator
from enum import IntEnum, auto
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Step(IntEnum):
    """The order of business at each period boundary."""

    SETTLE = 0
    EVENTS = auto()
    DELIVER = auto()
    REPLAN = auto()
    ORDERS = auto()
    AUCTION = auto()
    RESERVE_OFFERS = auto()
    RESERVE_AUCTION = auto()
    PLANS = auto()
    RENOTIFY = auto()
    GATE = auto()
    WINDOW = auto()


_STEPS = len(Step)
# At each boundary the gate closes for the period that begins an hour later.
GATE_PERIODS = 2


class Clock:
    """Time is a whole number of steps, so order never rests on rounding or on who asked first."""

    def __init__(self, first_period: int, step: int = 0) -> None:
        self._environment = simpy.Environment(initial_time=first_period * _STEPS + step)
        self.is_idle = True  # no process has been started

    def __reduce__(self) -> tuple[Any, ...]:
        """A saved clock keeps its time alone. Its processes are started anew."""
        return Clock, divmod(int(self._environment.now), _STEPS)

    @property
    def period(self) -> int:
        return int(self._environment.now) // _STEPS

    def until(self, period: int, step: Step) -> simpy.Event:
        return self._environment.timeout(period * _STEPS + step - self._environment.now)

    def event(self) -> simpy.Event:
        return self._environment.event()

    def start(self, process: Process) -> None:
        self._environment.process(process)
        self.is_idle = False

    def run_until(self, period: int, step: Step) -> None:
        """Stops just before the step."""
        self._environment.run(until=period * _STEPS + step)


class Signal:
    """An event that one process waits for, again and again."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._event = clock, clock.event()

    def __reduce__(self) -> tuple[Any, ...]:
        return Signal, (self._clock,)

    def wait(self) -> simpy.Event:
        return self._event

    def give(self) -> None:
        event, self._event = self._event, self._clock.event()
        event.succeed()
