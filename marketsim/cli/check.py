"""The `marketsim check` command."""

from pathlib import Path
from typing import Annotated

import typer

from marketsim.cli import common


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Scenario files, or folders of them.")
    ],
    update: Annotated[
        bool, typer.Option("--update", help="Store each run as its scenario's new baseline.")
    ] = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the outcomes to FILE as JUnit XML.")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Run scenarios as regression tests.

    Each scenario is run and audited, and is tested against its `expect` list and its stored
    baseline (NAME.baseline.csv). The exit code is 1 if a scenario fails, and 2 if one is invalid.
    """
    with common.reporting_failures(as_json):
        from marketsim.experiments.regression.check import check_outcome, junit_xml, scenario_files

        outcomes = []
        for path in scenario_files(paths):
            outcomes.append(outcome := check_outcome(path, update))
            if not as_json:
                label = outcome.status.upper() if outcome.messages else outcome.status
                typer.echo("\n    ".join([f"{label:<7} {path}", *outcome.messages]))
        if junit:
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(junit_xml(outcomes))
    statuses = [outcome.status for outcome in outcomes]
    code = common.BAD_INPUT if "error" in statuses else common.FAILED if "fail" in statuses else 0
    if as_json:
        rows = [outcome._asdict() | {"path": str(outcome.path)} for outcome in outcomes]
        common.print_json({"passed": not code, "scenarios": rows})
    else:
        common.tell(
            ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
        )
    raise typer.Exit(code)
