"""The `marketsim audit` command."""

from pathlib import Path
from typing import Annotated

import typer

from marketsim.cli import common

_MOST_SHOWN_PER_CHECK = 5
_MOST_IN_JSON = 1000


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder of a run.")],
    as_json: common.AsJson = False,
) -> None:
    """Check a run's results for physical and settlement errors.

    The audit reads only the stored tables. It checks unit constraints, storage levels, the energy
    balance, bid-offer acceptances, positions, payments and the summary. The exit code is 1 if a
    rule is broken.
    """
    with common.reporting_failures(as_json):
        from marketsim.results.audit import CHECKS, audit
        from marketsim.results.run.folder import resaved_tables
        from marketsim.results.run_results import Results

        results = Results.open(folder)
        findings = audit(results)
    if findings and (resaved := resaved_tables(folder)):
        common.tell(
            f"warning: another program has saved {', '.join(resaved)} again. If it rounded "
            "numbers, changed names or sorted rows, that can make the audit fail"
        )
    if as_json:
        listed = [str(finding) for finding in findings[:_MOST_IN_JSON]]
        common.print_json({"passed": not findings, "count": len(findings), "findings": listed})
    elif not findings:
        typer.echo(f"{folder}: all {len(results.periods):,} periods pass ({', '.join(CHECKS)})")
    else:
        for check in CHECKS:
            own = [str(finding) for finding in findings if finding.check == check]
            for line in own[:_MOST_SHOWN_PER_CHECK]:
                typer.echo(line)
            if len(own) > _MOST_SHOWN_PER_CHECK:
                typer.echo(f"{check}: and {len(own) - _MOST_SHOWN_PER_CHECK:,} more")
        typer.echo(f"{folder}: the audit fails")
    raise typer.Exit(common.FAILED if findings else 0)
