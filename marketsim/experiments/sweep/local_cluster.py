"""A Dask cluster on this machine, kept by a process of its own.

Started from the caller's process, each worker would run the caller's script again, and would hear
its Ctrl-C. The keeper ends the cluster when its standard input closes, as it does however the
caller dies.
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
    "distributed.scheduler.worker-ttl": None,  # a long solve is silent, and a nanny sees a death
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Gives the scheduler's address."""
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
        ) as keeper,
    ):
        assert keeper.stdin and keeper.stdout
        try:
            if not (address := keeper.stdout.readline().decode().strip()):
                log.seek(0)
                *_, cause = ["", *log.read().decode(errors="replace").strip().splitlines()]
                raise InputError(f"the workers could not be started: {cause or 'no cause given'}")
            yield address
        finally:
            keeper.stdin.close()
            keeper.wait()


def _keep(workers: int) -> None:
    scratch = tempfile.mkdtemp(prefix="marketsim-")
    # The pipe carries the address alone. What plug-ins print joins Dask's log.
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
    _keep(int(sys.argv[1]))
