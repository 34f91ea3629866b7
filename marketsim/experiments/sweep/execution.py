"""A sweep: every variant of a scenario on every seed."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marketsim.engine.run_scenario import prepare
from marketsim.experiments.progress import progress_bar
from marketsim.experiments.sweep.local_cluster import local_cluster
from marketsim.experiments.sweep.plan import Plan, plan_sweep, why_not_resumable
from marketsim.inputs.scenario.loading import Scenario
from marketsim.model.errors import InputError, argument
from marketsim.results.run.folder import JOURNAL, SWEEP
from marketsim.results.sweep.folder import SweepWriter, read_journal
from marketsim.results.sweep.tables import Row
from marketsim.results.sweep_results import SweepResults, finish, results_of, rows_of

if TYPE_CHECKING:
    from marketsim.experiments.sweep.cluster import Cluster

MOST_WORKERS = 512

Waiting = Callable[[str], AbstractContextManager[Any]]  # shows what is being waited for


def sweep(
    scenario: Scenario | str | Path | Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 10,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = True,
) -> SweepResults:
    """Run every combination of the values in `vary`, each on the same `seeds` seeds.

    `vary` takes dotted keys, as `load` does: {"gencos.*.scheduler": ["ga", "lr-ep"]}. The runs go
    to `workers` local processes, by default one a core, or to the Dask `scheduler` at an address.
    With `out`, each run reaches that folder as it ends, and `resume` skips those that are there.
    """
    check_options(workers, scheduler, resume, force)
    if out is None and (resume or force):
        raise InputError("`resume` and `force` need the folder, as `out`")
    plan = plan_sweep(scenario, {} if vary is None else vary, seeds)
    with nullcontext() if out is None else SweepWriter(Path(out), force, resume) as writer:
        return carry_out(plan, writer, workers, scheduler, progress=progress)


def check_options(workers: int | None, scheduler: str | None, resume: bool, force: bool) -> None:
    if resume and force:
        both = f"{argument('resume')} goes on, and {argument('force')} starts again"
        raise InputError(f"{both}: give one of them")
    if workers is not None and scheduler is not None:
        both = f"{argument('workers')} starts a cluster, and {argument('scheduler')} uses one"
        raise InputError(f"{both}: give one of them")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"{argument('workers')}: give from 1 to {MOST_WORKERS}, not {workers!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"{argument('scheduler')}: give an address, such as tcp://HOST:8786")


def carry_out(
    plan: Plan,
    writer: SweepWriter | None,
    workers: int | None,
    scheduler: str | None,
    *,
    progress: bool = True,
    report: bool = True,
    waiting: Waiting = nullcontext,
) -> SweepResults:
    rows = _finished_rows(plan, writer.folder) if writer and writer.resume else []
    done, total = {(row.variant, row.seed) for row in rows}, len(plan.runs)
    runs = [run for run in plan.runs if run not in done]
    if progress and rows:
        print(f"{len(rows):,} of {total:,} runs are already finished", file=sys.stderr)
    with ExitStack() as stack:
        ending: Iterable[Row] = ()
        if runs:
            cluster = stack.enter_context(_cluster(plan, len(runs), workers, scheduler, waiting))
            ending = cluster.rows(plan.parcels, runs)
        if writer:  # only now, so that a cluster that cannot be had costs no earlier results
            writer.begin(plan.description, rows)
        show = stack.enter_context(progress_bar("Running", total, len(rows))) if progress else None
        for row in ending:
            rows.append(row)
            if writer:
                writer.add(row)
            if show:
                line = f"{'Failed' if row.error else 'Ran'} {row.variant}, seed {row.seed}"
                show(len(rows), f"{line} ({len(rows)} of {total})")
    results = results_of(plan.description, rows)
    if writer:
        finish(results, writer, report)
    return results


@contextmanager
def _cluster(
    plan: Plan, runs: int, workers: int | None, scheduler: str | None, waiting: Waiting
) -> Iterator["Cluster"]:
    from dask.system import CPU_COUNT

    from marketsim.experiments.sweep.cluster import connected

    with ExitStack() as stack:
        if scheduler is None:
            with waiting("Preparing the solvers (the first run compiles them: about a minute)"):
                for scenario in plan.samples:
                    prepare(scenario)
        count = min(workers or CPU_COUNT, runs)
        starting = f"Starting {count} worker{'s' * (count > 1)}"
        with waiting(f"Connecting to {scheduler}" if scheduler else starting):
            address = scheduler or stack.enter_context(local_cluster(count))
            cluster = stack.enter_context(connected(address))
        yield cluster


def _finished_rows(plan: Plan, folder: Path) -> list[Row]:
    """Failed runs are not among them, so they run again."""
    if (folder / JOURNAL).exists():
        before, rows = read_journal(folder)
    elif (folder / SWEEP).exists():
        results = SweepResults.open(folder)
        before, rows = results.summary, rows_of(results)
    else:
        return []
    try:
        cause = why_not_resumable(before, plan.description)
    except (LookupError, TypeError, AttributeError):
        cause = "its description is damaged"
    if cause:
        advice = f"{argument('force')} starts again"
        raise InputError(f"{folder}: it cannot be resumed, because {cause}; {advice}")
    return [row for row in rows if not row.error]
