"""The task that a Dask worker executes: one run of a sweep.

Dask's scheduler imports this module too, so the numerical libraries are imported only on use.
"""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from marketsim.model import errors

Outcome = tuple[str | None, dict[str, float | None]]  # an error, or the metrics

# Thread limits apply to the whole process, and two sweeps may share a worker.
_ONE_AT_A_TIME = threading.Lock()


def run_packed(pickled_scenario: bytes, seed: int) -> Outcome:
    """Run a pickled `PackedScenario` with one seed, and return its error or its metrics."""
    from distributed import get_worker

    from marketsim.engine.run_scenario import run
    from marketsim.results.sweep.tables import metrics_of

    packed = pickle.loads(pickled_scenario)
    with _ONE_AT_A_TIME, packed.unpacked(get_worker().local_directory) as paths:
        try:
            scenario = packed.load(seed, paths)
            with _one_thread():  # after loading, which may bring in more libraries
                return None, metrics_of(run(scenario).summary)
        except (Exception, SystemExit) as error:
            is_marketsim_error = type(error).__module__ == errors.__name__
            message = str(error) if is_marketsim_error else f"{type(error).__name__}: {error}"
            for original, path in paths.items():
                message = message.replace(str(path), original)
            return message, {}


@contextmanager
def _one_thread() -> Iterator[None]:
    """Limit the numerical libraries to one thread, because there is a worker for each core.

    HiGHS needs no limit here, since it uses one thread in every run.
    """
    import numba
    import pyarrow as pa
    from threadpoolctl import threadpool_limits

    arrow_threads, numba_threads = pa.cpu_count(), numba.get_num_threads()
    pa.set_cpu_count(1)
    numba.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        pa.set_cpu_count(arrow_threads)
        numba.set_num_threads(numba_threads)
