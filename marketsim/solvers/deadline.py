"""The optional time limit. Without one, a seed repeats whatever the machine's load."""

import math
import time


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._at = time.monotonic() + (seconds or math.inf)

    @property
    def has_passed(self) -> bool:
        return time.monotonic() > self._at

    @property
    def seconds_left(self) -> float:
        return max(self._at - time.monotonic(), 0.01)
