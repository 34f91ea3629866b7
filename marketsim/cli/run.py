"""marketsim run"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from marketsim.cli import common


class TableFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A path or a bundled name.")],
    out: Annotated[
        Path | None, typer.Option(help="The results folder. Default: a new one in results/.")
    ] = None,
    days: Annotated[int | None, typer.Option(min=1, help="Days to simulate.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The seed of all randomness.")] = None,
    settings: common.Settings = None,
    table_format: Annotated[
        TableFormat, typer.Option("--format", help="Of the tables.")
    ] = TableFormat.CSV,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace finished results.")] = False,
    as_json: common.AsJson = False,
) -> None:
    """Simulate a scenario, write a results folder and print a summary."""
    with common.reporting_failures(as_json):
        with common.waiting(f"Reading {scenario}"):
            from marketsim.engine.running import prepare, run_into
            from marketsim.inputs.scenario import load
            from marketsim.results.folder import REPORT, FolderWriter, new_folder
            from marketsim.results.results import Results

            flags = {
                key: value for key, value in (("days", days), ("seed", seed)) if value is not None
            }
            loaded = load(scenario, common.overrides_of(settings) | flags)
        writer = FolderWriter(out or new_folder(loaded.name), table_format.value, force)
        with common.waiting("Preparing the solvers (the first run compiles them: about a minute)"):
            prepare(loaded)
        with _progress(loaded.calendar.days) as on_day:
            summary = run_into(loaded, writer, on_day)
        if not no_report:
            from marketsim.results.report import write_report

            write_report(Results.open(writer.folder), writer.folder / REPORT)
        if as_json:
            common.print_json({**summary, "out": str(writer.folder)})
        else:
            _print_summary(summary)
            report = "" if no_report else f"; open {writer.folder / REPORT} for charts"
            typer.echo(f"\nResults are in {writer.folder}{report}")


@contextmanager
def _progress(days: int) -> Iterator[Callable[[Any], None]]:
    if not sys.stderr.isatty():
        yield lambda day: common.tell(f"Simulated {day.date} (day {day.index + 1} of {days})")
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Simulating days", total=days)
        yield lambda day: progress.advance(task)


def _print_summary(summary: dict[str, Any]) -> None:
    from marketsim.results import words

    typer.echo(f"\n{words.title(summary)}\n")
    common.print_columns(words.headlines(summary))
    for heading, lines in (
        ("What happened", words.happenings(summary, most=6)),
        ("What went wrong", words.troubles(summary)),
    ):
        if lines:
            typer.echo("\n  ".join([f"\n{heading}", *lines]))
