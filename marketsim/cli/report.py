"""The `marketsim report` command."""

from pathlib import Path
from typing import Annotated

import typer

from marketsim.cli import common


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results folder of a run or a sweep.")
    ],
    as_json: common.AsJson = False,
) -> None:
    """Write the HTML report of a run or a sweep.

    The report is built from the stored tables, and is saved as report.html in DIR.
    """
    with common.reporting_failures(as_json):
        from marketsim.results.report import write_report, write_sweep_report
        from marketsim.results.run.folder import REPORT, is_sweep
        from marketsim.results.run_results import Results
        from marketsim.results.sweep_results import SweepResults

        if is_sweep(folder):
            write_sweep_report(SweepResults.open(folder), folder / REPORT)
        else:
            write_report(Results.open(folder), folder / REPORT)
        if as_json:
            common.print_json({"report": str(folder / REPORT)})
        else:
            typer.echo(f"Wrote {folder / REPORT}")
