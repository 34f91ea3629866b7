"""What a worker does: one run.

Dask's scheduler imports this module too, so the numeric stack is imported only when it is used.
"""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from marketsim.model import errors

Outcome = tuple[str | None, dict[str, float | None]]  # an error, or the metrics

# Limits on threads are the whole process's, and two sweeps may share a worker.
_ONE_AT_A_TIME = threading.Lock()


def run_packed(pickled_parcel: bytes, seed: int) -> Outcome:
    from distributed import get_worker

    from marketsim.engine.run_scenario import run
    from marketsim.results.sweep.tables import metrics_of

    parcel = pickle.loads(pickled_parcel)
    with _ONE_AT_A_TIME, parcel.unpacked(get_worker().local_directory) as places:
        try:
            scenario = parcel.load(seed, places)
            with _one_thread():  # after loading, which may bring in more libraries
                return None, metrics_of(run(scenario).summary)
        except (Exception, SystemExit) as error:
            is_ours = type(error).__module__ == errors.__name__
            message = str(error) if is_ours else f"{type(error).__name__}: {error}"
            for original, place in places.items():
                message = message.replace(str(place), original)
            return message, {}


@contextmanager
def _one_thread() -> Iterator[None]:
    """There is a worker for each core. HiGHS is held to one thread in every run."""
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
