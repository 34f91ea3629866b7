"""marketsim audit"""

from pathlib import Path
from typing import Annotated

import typer

from marketsim.cli import common

_SHOWN_A_CHECK = 5
_MOST_IN_JSON = 1000


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    as_json: common.AsJson = False,
) -> None:
    """Check a results folder against every physical and money rule."""
    with common.reporting_failures(as_json):
        from marketsim.results.audit import CHECKS, audit
        from marketsim.results.run_results import Results

        results = Results.open(folder)
        findings = audit(results)
    if as_json:
        listed = [str(finding) for finding in findings[:_MOST_IN_JSON]]
        common.print_json({"passed": not findings, "count": len(findings), "findings": listed})
    elif not findings:
        typer.echo(f"{folder}: all {len(results.periods):,} periods pass ({', '.join(CHECKS)})")
    else:
        for check in CHECKS:
            own = [str(finding) for finding in findings if finding.check == check]
            for line in own[:_SHOWN_A_CHECK]:
                typer.echo(line)
            if len(own) > _SHOWN_A_CHECK:
                typer.echo(f"{check}: and {len(own) - _SHOWN_A_CHECK:,} more")
        typer.echo(f"{folder}: the audit fails")
    raise typer.Exit(common.FAILED if findings else 0)
