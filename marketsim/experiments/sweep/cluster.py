"""Handing runs to the workers of a Dask cluster.

A worker has one run at a time, so the death of a worker is laid to that run and no other. Each task
carries all that it needs, so a new worker needs no setting up, and nothing outlives the sweep.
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
    """To a scheduler that has workers, all with this version of marketsim."""
    with _quiet():
        try:
            resolve_address(address)  # a client that fails at this holds up the process's exit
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
    """The sweep cannot go on, through no fault of a run."""


class Cluster:
    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        self._warned: set[str] = set()

    def rows(self, parcels: Mapping[str, PackedScenario], runs: Iterable[Run]) -> Iterator[Row]:
        """One for each run, as it ends."""
        waiting, deaths, woken = deque(runs), Counter[Run](), threading.Event()
        busy: dict[str, tuple[Run, Any]] = {}  # a run and its future, by worker
        while waiting or busy:
            workers = self.workers()
            for worker in [w for w in workers if w not in busy][: len(waiting)]:
                variant, seed = run = waiting.popleft()
                busy[worker] = run, self._submit(parcels[variant], seed, worker)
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
                        cause = "it may crash, or run out of memory"
                        yield Row(*run, f"its worker died {MOST_ATTEMPTS} times: {cause}", {})
                elif outcome := self._outcome(future):
                    del busy[worker]
                    yield Row(*run, *outcome)

    def workers(self) -> list[str]:
        """Their addresses. If there are none, it waits a while for one to join or restart."""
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
            with suppress(OSError):  # it is leaving, or is too busy to answer yet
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
                    f"the worker at {worker} has {theirs}, and this is marketsim {ours}; "
                    "install the same version on every worker"
                )
            self._warn(
                f"a worker has {theirs}, and this is {ours}: its figures may differ a little"
            )

    def _submit(self, parcel: PackedScenario, seed: int, worker: str) -> Any:
        with self._reporting_loss():
            # An impure task has a key of its own, so that no earlier result can stand in for it.
            return self._client.submit(
                run_packed, pickle.dumps(parcel), seed, workers=[worker], pure=False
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
        # The worker may die before it hands the result over, and the next look will show that.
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
            raise ClusterError(f"{self._address}: the scheduler has gone") from None

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, InputWarning, stacklevel=1)


def _is_killed(future: Any) -> bool:
    return future.status == "error" and isinstance(future.exception(), KilledWorker)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs, with tracebacks, what is handled or reported here."""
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
