"""A script that measures numba's compilation during a default run, and then in every method.

compilation.py runs it in a new process.
"""

import json
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile

from numba.core import event

import marketsim
from marketsim.engine.solve_case import METHODS
from marketsim.plugins import registry

CASES = {
    "profit": "profit-3-energy",
    "cost": "cost-10",
    "balancing": "balancing-3",
    "redispatch": "redispatch-6",
}


def solve_by_every_method() -> None:
    """Solve one small case of each problem by every registered method."""
    for problem, (kind, _) in METHODS.items():
        for method in registry.registered(kind):
            marketsim.solve(CASES[problem], method)


def numba_work(work: Callable[[], object]) -> tuple[float, int]:
    """Return the seconds spent compiling or loading code, and the count of functions compiled."""
    seconds: list[float] = []
    with (
        event.install_timer("numba:compiler_lock", seconds.append),
        event.install_recorder("numba:compile") as recorder,
    ):
        work()
    return sum(seconds), sum(compiling.is_start for _, compiling in recorder.buffer)


def is_writable(folder: Path) -> bool:
    """Return whether this process can create a file in a folder."""
    try:
        TemporaryFile(dir=folder).close()
    except PermissionError:
        return False
    return True


def main() -> None:
    """Take the measurements and write them to answer.json."""
    run_seconds, run_compiled = numba_work(
        lambda: marketsim.run(marketsim.load("demo", {"days": 1}))
    )
    other_seconds, other_compiled = numba_work(solve_by_every_method)
    package = Path(marketsim.__file__).parent
    answer = {
        "run_seconds": run_seconds,
        "seconds": run_seconds + other_seconds,
        "compiled": run_compiled + other_compiled,
        "package": str(package),
        "is_writable": is_writable(package),
    }
    Path("answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
