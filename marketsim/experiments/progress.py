"""Progress reporting on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A shorter wait is not worth announcing.
_LEAST_LEFT_S = 10


class TimeLeft:
    """Estimates the time that some work still needs, from its mean pace so far.

    The pace is measured from the first report, since the first step also loads or resumes the work.
    """

    def __init__(self, total: int) -> None:
        self._total = total
        self._first: tuple[int, float] | None = None

    def after(self, count: int, now_s: float) -> str:
        """Return a phrase such as "about 5 min left", or "" if it is unknown or nearly over."""
        self._first = first_count, first_s = self._first or (count, now_s)
        left_s = (self._total - count) * (now_s - first_s) / max(count - first_count, 1)
        if left_s < _LEAST_LEFT_S:
            return ""
        if left_s < 55:
            return f"about {round(left_s, -1):.0f} s left"
        hours, minutes = divmod(round(left_s / 60), 60)
        return f"about {f'{hours} h ' * bool(hours)}{minutes} min left"


@contextmanager
def progress_bar(label: str, total: int, done: int = 0) -> Iterator[Callable[[int, str], None]]:
    """Yield a function that reports progress, given the count so far and a line of text.

    A terminal shows the count as a bar. Any other stream gets the line of text. Both show the time
    left.
    """
    time_left = TimeLeft(total)
    if not sys.stderr.isatty():

        def write(count: int, line: str) -> None:
            left = time_left.after(count, time.monotonic())
            print(f"{line}, {left}" if left else line, file=sys.stderr, flush=True)

        yield write
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), "{task.fields[left]}"
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(label, total=total, completed=done, left="")
        yield lambda count, _: progress.update(
            task, completed=count, left=time_left.after(count, time.monotonic())
        )
