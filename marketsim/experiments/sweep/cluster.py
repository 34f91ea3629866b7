"""Distributing runs to the workers of a Dask cluster.

Each worker has one run at a time, so a worker's death can be attributed to that run. Each task
carries everything that it needs, so a new worker needs no setup, and nothing is left on the cluster
after the sweep.
"""

import logging
import pickle
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

import dask
from distributed import Client, KilledWorker
from distributed.comm import resolve_address

from marketsim.experiments.sweep.packed_scenario import PackedScenario
from marketsim.experiments.sweep.worker import Outcome, run_packed
from marketsim.model.errors import InputError, InputWarning
from marketsim.results.run.summary import versions
from marketsim.results.sweep.tables import Row

Run = tuple[str, int]  # a variant and a seed

MOST_ATTEMPTS = 3
CONNECT_S = 10
WAIT_FOR_WORKERS_S = 60
_POLL_S = 0.25


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """Connect to a Dask scheduler, and check that it has workers with this version of marketsim."""
    with _quiet():
        try:
            # Resolved first, because a Client that fails on a bad address delays the process's
            # exit.
            resolve_address(address)
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
            cause = f"no answer in {CONNECT_S} s" if type(error) is OSError else error
            raise InputError(f"{address}: no scheduler can be reached ({cause}); {hint}") from None
        try:
            cluster = Cluster(client, address)
            cluster.workers()
            yield cluster
        finally:
            with suppress(OSError):
                client.close(timeout=2)


class ClusterError(ConnectionError):
    """The sweep cannot continue because the cluster, rather than a run, has failed."""


class Cluster:
    """A connection to a Dask cluster that gives one run at a time to each worker."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        self._warned: set[str] = set()

    def rows(
        self, packed_variants: Mapping[str, PackedScenario], runs: Iterable[Run]
    ) -> Iterator[Row]:
        """Execute the runs, and yield a row as each ends. A run whose worker dies is retried."""
        waiting, deaths, woken = deque(runs), Counter[Run](), threading.Event()
        busy: dict[str, tuple[Run, Any]] = {}  # a run and its future, by worker
        while waiting or busy:
            workers = self.workers()
            for worker in [w for w in workers if w not in busy][: len(waiting)]:
                variant, seed = run = waiting.popleft()
                busy[worker] = run, self._submit(packed_variants[variant], seed, worker)
                busy[worker][1].add_done_callback(lambda _: woken.set())
            woken.wait(_POLL_S)
            woken.clear()
            for worker, (run, future) in list(busy.items()):
                if worker not in workers or _is_killed(future):
                    del busy[worker]
                    future.cancel()
                    deaths[run] += 1
                    if deaths[run] < MOST_ATTEMPTS:
                        waiting.appendleft(run)
                    else:
                        cause = "the run may be crashing or running out of memory"
                        yield Row(*run, f"its worker died {MOST_ATTEMPTS} times: {cause}", {})
                elif outcome := self._outcome(future):
                    del busy[worker]
                    yield Row(*run, *outcome)

    def workers(self) -> list[str]:
        """Return the workers' addresses. If there are none, wait for one to join or restart."""
        deadline = time.monotonic() + WAIT_FOR_WORKERS_S
        while not (workers := self._usable_workers()):
            if not self._checked:
                self._warn(f"{self._address} has no workers; waiting {WAIT_FOR_WORKERS_S} s")
            if time.monotonic() > deadline:
                hint = f"start some with `dask worker {self._address} --nthreads 1`"
                raise ClusterError(f"{self._address}: the scheduler has no workers; {hint}")
            time.sleep(_POLL_S)
        return workers

    def _usable_workers(self) -> list[str]:
        with self._reporting_loss():
            workers = list(self._client.nthreads())
        for worker in set(workers) - self._checked:
            with suppress(OSError):  # the worker is leaving, or is too busy to answer yet
                self._check_versions(worker)
                self._checked.add(worker)
        return [worker for worker in workers if worker in self._checked]

    def _check_versions(self, worker: str) -> None:
        for name, ours in versions().items():
            try:
                theirs = f"{name} {self._client.run(version, name, workers=[worker])[worker]}"
            except ModuleNotFoundError:
                theirs = f"no {name}"
            if theirs == f"{name} {ours}":
                continue
            if name == "marketsim":
                raise InputError(
                    f"the worker at {worker} has {theirs}, but this machine has marketsim {ours}; "
                    "install the same version on every worker"
                )
            self._warn(
                f"a worker has {theirs}, but this machine has {ours}; results may differ slightly"
            )

    def _submit(self, packed: PackedScenario, seed: int, worker: str) -> Any:
        with self._reporting_loss():
            # With pure=False the task gets a unique key, so Dask cannot reuse an earlier result.
            return self._client.submit(
                run_packed, pickle.dumps(packed), seed, workers=[worker], pure=False
            )

    def _outcome(self, future: Any) -> Outcome | None:
        if not future.done():
            return None
        if future.status == "error":
            if _is_killed(future):
                return None
            raise ClusterError(
                f"{self._address}: the cluster cannot start a run ({future.exception()!r}); its "
                "scheduler and workers need the same Python, Dask and marketsim as this machine"
            )
        # If the worker dies before it returns the result, the next poll detects its death.
        with self._reporting_loss(), suppress(TimeoutError):
            return future.result(timeout=CONNECT_S)
        return None

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(
                f"{self._address}: the connection to the scheduler was lost"
            ) from None

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, InputWarning, stacklevel=1)


def _is_killed(future: Any) -> bool:
    return future.status == "error" and isinstance(future.exception(), KilledWorker)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask's logs, which show tracebacks for errors that are handled or reported here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
