"""Running a sweep: every variant of a scenario on every seed."""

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
from marketsim.results.sweep_results import SweepResults, results_from_rows, rows_of, write_finished

if TYPE_CHECKING:
    from marketsim.experiments.sweep.cluster import Cluster

MOST_WORKERS = 512

Waiting = Callable[[str], AbstractContextManager[Any]]  # shows a message during a wait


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
    """Run variants of a scenario on the same seeds, and compare each with the first.

    A variant is one combination of the values in `vary`. Every variant is loaded and checked before
    the first run starts. A run that fails later raises nothing: its row in `SweepResults.runs` has
    the status `failed` and the error.

    Args:
        scenario: A loaded scenario, or anything that `load` accepts: a path, a bundled name or a
            mapping.
        vary: The values to try for each dotted key, with keys written as for `load`. The first
            value of each key makes the baseline variant. Without `vary`, only the seed varies.
        seeds: The number of runs of each variant. Seeds count up from the scenario's seed.
        workers: The number of local worker processes. The default is one per core.
        scheduler: The address of a Dask scheduler to use instead of local workers, such as
            `tcp://HOST:8786`.
        out: A folder for the results and the report. Each run is saved there as it finishes.
            Without `out`, nothing is written.
        resume: Whether to continue the sweep in `out`, skipping finished runs and retrying failed
            runs.
        force: Whether to replace a sweep that is already in `out`.
        progress: Whether to show progress on standard error.

    Returns:
        The metrics of every run, with their means and their paired differences from the baseline.

    Raises:
        InputError: An argument or a variant is invalid, `out` cannot be used or resumed, or the
            cluster cannot be started or reached.
        ConnectionError: The cluster has no workers, cannot start a run, or is lost during the
            sweep.

    Example:
        ```python
        study = marketsim.sweep("ieee9", {"gencos.*.scheduler": ["ga", "lr-ep"]}, seeds=5)
        print(study.statistics.query("metric == 'production_cost'"))
        ```
    """
    check_options(workers, scheduler, resume, force)
    if out is None and (resume or force):
        raise InputError("`resume` and `force` need the folder, as `out`")
    plan = plan_sweep(scenario, {} if vary is None else vary, seeds)
    with nullcontext() if out is None else SweepWriter(Path(out), force, resume) as writer:
        return execute_plan(plan, writer, workers, scheduler, progress=progress)


def check_options(workers: int | None, scheduler: str | None, resume: bool, force: bool) -> None:
    """Raise InputError if the options of a sweep are out of range or contradict each other."""
    if resume and force:
        both = f"{argument('resume')} continues a sweep, and {argument('force')} restarts it"
        raise InputError(f"{both}: give one of them")
    if workers is not None and scheduler is not None:
        both = f"{argument('workers')} starts a cluster, and {argument('scheduler')} joins one"
        raise InputError(f"{both}: give one of them")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"{argument('workers')}: give from 1 to {MOST_WORKERS}, not {workers!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"{argument('scheduler')}: give an address, such as tcp://HOST:8786")


def execute_plan(
    plan: Plan,
    writer: SweepWriter | None,
    workers: int | None,
    scheduler: str | None,
    *,
    progress: bool = True,
    report: bool = True,
    waiting: Waiting = nullcontext,
) -> SweepResults:
    """Run the plan's unfinished runs on a cluster, saving each through `writer` if there is one."""
    rows = _finished_rows(plan, writer.folder) if writer and writer.resume else []
    done, total = {(row.variant, row.seed) for row in rows}, len(plan.runs)
    runs = [run for run in plan.runs if run not in done]
    if progress and rows:
        print(f"{len(rows):,} of {total:,} runs are already finished", file=sys.stderr)
    with ExitStack() as stack:
        new_rows: Iterable[Row] = ()
        if runs:
            cluster = stack.enter_context(_cluster(plan, len(runs), workers, scheduler, waiting))
            new_rows = cluster.rows(plan.packed_variants, runs)
        # Earlier results are removed only once the cluster is known to work.
        if writer:
            writer.begin(plan.description, rows)
        show = stack.enter_context(progress_bar("Running", total, len(rows))) if progress else None
        for row in new_rows:
            rows.append(row)
            if writer:
                writer.add(row)
            if show:
                line = f"{'Failed' if row.error else 'Ran'} {row.variant}, seed {row.seed}"
                show(len(rows), f"{line} ({len(rows)} of {total})")
    results = results_from_rows(plan.description, rows)
    if writer:
        write_finished(results, writer, report)
    return results


@contextmanager
def _cluster(
    plan: Plan, runs: int, workers: int | None, scheduler: str | None, waiting: Waiting
) -> Iterator["Cluster"]:
    """Connect to the given scheduler, or else compile the solvers and start local workers."""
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
    """Return the successful runs in a folder that is being resumed. Failed runs are run again."""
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
        raise InputError(f"{folder}: this sweep cannot be resumed, because {cause}; {advice}")
    return [row for row in rows if not row.error]
