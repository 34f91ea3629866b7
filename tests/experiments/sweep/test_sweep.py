"""Sweeps on real clusters, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import marketsim
from marketsim.experiments.sweep import cluster, execution
from marketsim.results.run.folder import JOURNAL
from marketsim.results.sweep.tables import metrics_of
from tests.experiments.sweep.test_sweep_input import write_study
from tests.paths import STORED

# Each order is a file that the test leaves in the folder that PROBE names.
PLUGIN = """
import json, os, time
from pathlib import Path

import numba, psutil, pyarrow, threadpoolctl
from marketsim.agents.bidders.variants import Markup
from share import SHARE

class Probe(Markup):
    markup: float = SHARE

    def day_ahead_orders(self, view, plan):
        orders = Path(os.environ["PROBE"])
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        family = [parent := psutil.Process().parent(), *parent.children()]
        seen = {"threads": [*pools, numba.get_num_threads(), pyarrow.cpu_count()], "hosts": []}
        for process in family if (orders / "look").exists() else ():
            seen["hosts"] += [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
        seen["pids"] = [process.pid for process in family]
        (orders / f"seen-{os.getpid()}").write_text(json.dumps(seen))
        print("a line that must not reach the JSON")
        if (orders / "die").exists():
            if (orders / "die").read_text() == "once":
                (orders / "die").unlink()
            psutil.Process().kill()
        if (orders / "raise").exists():
            raise ValueError("no orders today")
        while (orders / "hang").exists():
            time.sleep(0.05)
        return super().day_ahead_orders(view, plan)
"""
KEY, BIDDERS = "gencos.dear.bidder", ["default", "inputs/probe.py:Probe", "default"]
EXACT = {"gencos.*.scheduler": "exact"}
SWEEP = f"sweep inputs/study.yaml --set gencos.*.scheduler=exact --vary {KEY}={','.join(BIDDERS)}"
SWEEP += " --no-report"


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", *arguments], **quiet | options)
    try:
        yield process
    finally:
        if process.poll() is None:
            for each in (*process.children(recursive=True), process):
                each.kill()
        process.wait()


@contextmanager
def dask_scheduler(folder):
    options = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    with started("dask", "scheduler", *options.split(), "--scheduler-file", "it.json", cwd=folder):
        until(lambda: (folder / "it.json").exists() and (folder / "it.json").stat().st_size)
        yield json.loads((folder / "it.json").read_text())["address"]


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    return tmp_path_factory.mktemp("orders")


@pytest.fixture(scope="module")
def address(tmp_path_factory, orders):
    """Of a `dask scheduler`, with a `dask worker` that works in a folder of its own."""
    folder = tmp_path_factory.mktemp("elsewhere")
    options = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --nthreads 2"
    env = os.environ | {"PROBE": str(orders), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    env["DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON__OPENBLAS_NUM_THREADS"] = "2"
    with (
        dask_scheduler(folder) as address,
        started("dask", "worker", address, *options.split(), cwd=folder, env=env),
    ):
        yield address


@pytest.fixture
def study(cli, orders, monkeypatch):
    monkeypatch.setenv("PROBE", str(orders))
    for order in orders.iterdir():
        order.unlink()
    write_study(folder := Path("inputs"))
    (folder / "probe.py").write_text(PLUGIN)
    (folder / "share.py").write_text("SHARE = 0.2")
    return folder


def seen(orders, what):
    return [each for path in orders.glob("seen-*") for each in json.loads(path.read_text())[what]]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_rows_are_those_of_single_runs_wherever_they_run(cli, study, orders, address, monkeypatch):
    alone = [
        marketsim.run(marketsim.load(study / "study.yaml", {**EXACT, KEY: bidder, "seed": seed}))
        for bidder in BIDDERS[:2]
        for seed in (1, 2)
    ]
    (orders / f"seen-{os.getpid()}").unlink()

    # One worker, from a script that has no file and no guard against being imported.
    (orders / "look").touch()
    script = f"""import marketsim
scenario = marketsim.load("inputs/study.yaml", {EXACT})
results = marketsim.sweep(scenario, {{"{KEY}": {BIDDERS}}}, 2, workers=1, progress=False)
results.save("one", report=False)
"""
    ended = subprocess.run([sys.executable], input=script, text=True, capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")
    assert set(seen(orders, "hosts")) == {"127.0.0.1"}
    (orders / "look").unlink()

    # Two workers, of which one is killed.
    (orders / "die").write_text("once")
    printed = json.loads(cli(f"{SWEEP} --seeds 2 --workers 2 --out two --json").stdout)
    assert not (orders / "die").exists()
    until(lambda: not any(map(is_alive, seen(orders, "pids"))))

    # Another cluster, which can reach none of the files.
    def execute_plan(*arguments, original=execution.execute_plan, **options):
        shutil.rmtree(study)
        return original(*arguments, **options)

    monkeypatch.setattr(execution, "execute_plan", execute_plan)
    cli(f"{SWEEP} --seeds 2 --scheduler {address} --out far")
    assert set(seen(orders, "threads")) == {1}

    for name in ("runs.csv", "statistics.csv"):
        assert len({Path(folder, name).read_bytes() for folder in ("one", "two", "far")}) == 1
    for row, results in zip(printed["runs"], alone + alone[:2], strict=True):
        assert row.items() >= {"status": "ok", **metrics_of(results.summary)}.items()
    runs = marketsim.SweepResults.open("far").runs
    assert runs.production_cost[0] != runs.production_cost[1]
    assert runs.demand_mwh[:2].tolist() == runs.demand_mwh[2:4].tolist()
    assert "identical, in every metric" in printed["findings"][1]


def test_a_failed_run_is_a_row_and_is_tried_again(cli, study, orders, address, monkeypatch):
    command = f"{SWEEP} --seeds 1 --scheduler {address}"
    (orders / "raise").touch()
    runs = json.loads(cli(f"{command} --json", code=1).stdout)["runs"]
    assert [run["status"] for run in runs] == ["ok", "failed", "ok"]
    assert "probe.py:Probe" in runs[1]["error"] and "no orders today" in runs[1]["error"]

    (orders / "raise").rename(orders / "die")
    monkeypatch.setattr(cluster, "MOST_ATTEMPTS", 2)
    output = cli(f"{command} --resume", code=1).output
    assert "2 of 3 runs are already finished" in output and "its worker died 2 times" in output

    (orders / "die").unlink()
    assert cli(f"{command} --resume --seeds 2").stderr.count("Ran ") == 4
    cli(f"{command} --seeds 2 --out whole")
    assert Path("results/study-sweep/runs.csv").read_text() == Path("whole/runs.csv").read_text()


def test_a_killed_sweep_resumes_unless_it_has_changed(cli, study, orders, address):
    command, journal = f"{SWEEP} --seeds 2 --scheduler {address} --out out", Path("out", JOURNAL)
    (orders / "hang").touch()
    with started("marketsim", *command.split()):
        until(lambda: any(orders.glob("seen-*")))
    (orders / "hang").unlink()
    journal.write_bytes(journal.read_bytes() + b'["bidder=default", 2, null, {"dem')

    for options, message in {
        "": "holds an unfinished sweep",
        "--resume --seeds 1": "it has 2 seeds",
        "--resume --days 2": "days was 1, and is now 2",
        "--resume --set seed=2": "seed was 1, and is now 2",
        "--resume --vary days=1": "it varied",
    }.items():
        assert message in cli(f"{command} {options}", code=2).output
    (study / "share.py").write_text("SHARE = 0.4")
    assert "share.py has changed" in cli(f"{command} --resume", code=2).output

    # The worker has run the old file, and B, at a cost of 50, sets the highest price.
    edited = json.loads(cli(f"{command} --seeds 1 --out edited --json").stdout)
    assert edited["runs"][1]["max_day_ahead_price"] == pytest.approx(50 * 1.4)

    (study / "share.py").write_text("SHARE = 0.2")
    assert cli(f"{command} --resume").stderr.count("Ran ") == 5
    assert marketsim.SweepResults.open("out").runs.max_day_ahead_price[2] == pytest.approx(50 * 1.2)
    assert not journal.exists()


def test_a_cluster_that_cannot_serve_is_named_and_costs_no_results(cli, address, monkeypatch):
    shutil.copytree(STORED / "sweep-format-1", "out")

    def refusal(address):
        return cli(f"sweep small.yaml --scheduler {address} --out out --force", code=2).output

    assert "missing port number" in refusal("ga")
    monkeypatch.setattr(cluster, "versions", lambda: {"marketsim": "99.0"})
    assert "this machine has marketsim 99.0" in refusal(address)
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 0)
    with dask_scheduler(Path.cwd()) as empty:
        assert "the scheduler has no workers" in refusal(empty)
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "no scheduler can be reached" in refusal(f"127.0.0.1:{deaf.getsockname()[1]}")
    assert len(marketsim.SweepResults.open("out").runs) == 6
