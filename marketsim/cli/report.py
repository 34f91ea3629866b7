"""marketsim report"""

from pathlib import Path
from typing import Annotated

import typer

from marketsim.cli import common


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    as_json: common.AsJson = False,
) -> None:
    """Write report.html for a run."""
    with common.reporting_failures(as_json):
        from marketsim.results.folder import REPORT
        from marketsim.results.report import write_report
        from marketsim.results.results import Results

        write_report(Results.open(folder), folder / REPORT)
        if as_json:
            common.print_json({"report": str(folder / REPORT)})
        else:
            typer.echo(f"Wrote {folder / REPORT}")
