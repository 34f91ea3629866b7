"""A solver's optional time limit. With no limit, results do not depend on the machine's load."""

import math
import time


class Deadline:
    """A wall-clock limit of `seconds` from now, or no limit if `seconds` is None."""

    def __init__(self, seconds: float | None = None) -> None:
        self._at = time.monotonic() + (seconds or math.inf)

    @property
    def has_passed(self) -> bool:
        """Whether the time limit has been reached."""
        return time.monotonic() > self._at

    @property
    def seconds_left(self) -> float:
        """The time remaining, but at least 0.01 s so that a solver accepts it as a limit."""
        return max(self._at - time.monotonic(), 0.01)
