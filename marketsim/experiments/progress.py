"""Progress reporting on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: int, done: int = 0) -> Iterator[Callable[[int, str], None]]:
    """Yield a function that reports progress, given the count so far and a line of text.

    A terminal shows the count as a bar. Any other stream gets the line of text.
    """
    if not sys.stderr.isatty():
        yield lambda _, line: print(line, file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(label, total=total, completed=done)
        yield lambda count, _: progress.update(task, completed=count)
