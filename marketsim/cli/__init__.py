"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import sys
from typing import Annotated

import typer

import marketsim
from marketsim.cli import audit, check, compare, listing, new, report, run, series, solve, sweep

app = typer.Typer(
    help="Simulate a wholesale electricity market: unit commitment by generating companies "
    "(GENCOs), a day-ahead auction, a balancing mechanism, power flow and imbalance settlement."
    "\n\nWith no arguments, marketsim runs the demo scenario. "
    "For the options of a command, use `marketsim COMMAND --help`.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.command)
app.command("solve")(solve.command)
app.command("check")(check.command)
app.command("sweep")(sweep.command)
app.command("compare")(compare.command)
app.command("audit")(audit.command)
app.command("report")(report.command)
app.command("series")(series.command)
app.command("new")(new.command)
app.command("list")(listing.command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"marketsim {marketsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Declare the options that come before a command."""


def main() -> None:
    """Run the command line. With no arguments, run the demo scenario."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for names that the terminal cannot encode
    app(sys.argv[1:] or ["run", "demo"], prog_name="marketsim")
