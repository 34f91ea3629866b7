"""A Dask cluster on this machine, managed by a separate supervisor process.

If the caller's process started the workers, each would run the caller's script again and would
receive its Ctrl-C. The supervisor stops the cluster when its standard input closes, which happens
however the caller ends.
"""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from marketsim.model.errors import InputError

_LOOPBACK = "127.0.0.1"
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1", "ARROW_IO_THREADS": "1"}
_DASK_CONFIG: dict[str, object] = {
    "distributed.nanny.pre-spawn-environ": {},  # its malloc setting slows small arrays
    "distributed.scheduler.http.routes": [],
    # A worker sends no heartbeat during a long solve, and its nanny detects a real death anyway.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Start a local cluster with this many workers, and yield its scheduler's address."""
    same_imports = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(workers)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | _ONE_THREAD | same_imports,
            start_new_session=True,
        ) as supervisor,
    ):
        assert supervisor.stdin and supervisor.stdout
        try:
            if not (address := supervisor.stdout.readline().decode().strip()):
                log.seek(0)
                *_, cause = ["", *log.read().decode(errors="replace").strip().splitlines()]
                raise InputError(f"the workers could not be started: {cause or 'no cause given'}")
            yield address
        finally:
            supervisor.stdin.close()
            supervisor.wait()


def _supervise(workers: int) -> None:
    """Run the cluster in the supervisor process, until standard input closes."""
    scratch = tempfile.mkdtemp(prefix="marketsim-")
    # The pipe to the caller carries only the address. Output from plug-ins goes to Dask's log.
    to_caller = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def end(code: int) -> None:
        for child in multiprocessing.active_children():
            child.kill()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(code)

    def end_with_the_caller() -> None:
        os.read(0, 1)
        end(0)

    threading.Thread(target=end_with_the_caller, daemon=True).start()
    try:
        import dask
        from distributed import LocalCluster

        dask.config.set({**_DASK_CONFIG, "temporary-directory": scratch})
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        )
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        end(1)
    print(cluster.scheduler_address, file=to_caller, flush=True)
    threading.Event().wait()


if __name__ == "__main__":
    _supervise(int(sys.argv[1]))
