"""What the commands share: options, output, and the conversion of errors to exit codes."""

import errno
import json
import re
import signal
import sys
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from typing import Annotated, Any, TextIO

import typer

from marketsim.model.errors import (
    ON_COMMAND_LINE,
    InfeasibleError,
    InputError,
    InputWarning,
    PluginError,
)

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_JSON_STREAM: ContextVar[TextIO | None] = ContextVar("json_stream", default=None)
_QUOTED_NAME = re.compile(r'(?<=\.)"([^"]*)"(?![^.=])')

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Days = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Number of days to simulate. Default: the scenario's."),
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace any results already in the output folder.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a scenario setting by its dotted key, such as iso.reserve_mw=50. May be "
        "repeated.",
    ),
]
ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file, a folder written by `marketsim new`, or a name from `marketsim "
        "list`.",
    ),
]


@contextmanager
def reporting_failures(as_json: bool, advice: Callable[[], str] = str) -> Iterator[None]:
    """Turn expected errors into a message and an exit code, and print warnings plainly.

    `advice` returns text on how to resume, which is added after an interruption, a disk error or a
    plug-in's failure.
    """

    def fail(status: str, message: str, code: int) -> typer.Exit:
        tell(f"{status}: {message}")
        if as_json:
            print_json({"status": status, "error": message})
        return typer.Exit(code)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        token = ON_COMMAND_LINE.set(True)
        try:
            with _stopping_on_signals(), _only_json_on_stdout() if as_json else nullcontext():
                yield
        except InputError as error:
            raise fail("error", str(error), BAD_INPUT) from None
        except PluginError as error:
            kept = (
                advice() and f"\n{advice().lstrip('. ')}, or with --force if you edit the plug-in"
            )
            raise fail("error", f"{error}{kept}", BAD_INPUT) from None
        except InfeasibleError as error:
            raise fail("infeasible", str(error), FAILED) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or error
            raise fail("error", f"{place}{cause}{advice()}", BAD_INPUT) from None
        except KeyboardInterrupt:
            raise fail("interrupted", f"stopped before the end{advice()}", INTERRUPTED) from None
        finally:
            ON_COMMAND_LINE.reset(token)


@contextmanager
def _only_json_on_stdout() -> Iterator[None]:
    """Reserve standard output for JSON. Anything that a plug-in prints goes to standard error."""
    token = _JSON_STREAM.set(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _JSON_STREAM.reset(token)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGINT or SIGTERM, even if compiled code wraps it in an error."""
    signals: list[int] = []

    def stop(number: int, _: object) -> None:
        signals.append(number)
        raise KeyboardInterrupt

    wanted = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    before = {number: signal.signal(number, stop) for number in wanted}
    try:
        yield
    except Exception:
        if signals:
            raise KeyboardInterrupt from None
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def key_and_text(setting: str) -> tuple[str, str]:
    """Split KEY=VALUE at the first `=` that is not in a quoted name, as in gencos."A=B".bidder."""
    blanked = _QUOTED_NAME.sub(lambda name: " " * len(name[0]), setting)
    end = len(blanked.partition("=")[0])
    return _QUOTED_NAME.sub(r"\1", setting[:end].strip()), setting[end + 1 :].strip()


def overrides_of(settings: Iterable[str] | None) -> dict[str, Any]:
    """Parse the `--set` options into a mapping from dotted keys to YAML values."""
    from marketsim.inputs.config.yaml_text import parse_yaml

    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, text = key_and_text(setting)
        if not (key and text):
            raise InputError(f"--set {setting}: write it as KEY=VALUE, such as days=7")
        overrides.pop(key, None)  # a repeated key takes its last value and position
        overrides[key] = parse_yaml(text, f"--set {key}")
    return overrides


def tell(message: str) -> None:
    """Print a message on standard error."""
    typer.echo(message, err=True)


def print_json(data: Any) -> None:
    """Print data as one line of JSON on standard output."""
    typer.echo(json.dumps(data, allow_nan=False), _JSON_STREAM.get())


def print_columns(rows: Sequence[Sequence[str]], numeric: bool = False) -> None:
    """Print a table. If it is `numeric`, the columns after the first are right-aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        align = str.rjust if numeric else str.ljust
        rest = (align(cell, width) for cell, width in zip(cells, widths[1:], strict=True))
        typer.echo("  ".join(["", label.ljust(widths[0]), *rest]).rstrip())


def print_paragraphs(heading: str, paragraphs: Sequence[str]) -> None:
    """Print paragraphs under a heading, or nothing if there are none.

    Only the first line of a paragraph is wrapped, so that a traceback stays intact.
    """
    if paragraphs:
        typer.echo(f"\n{heading}")
    for first, *rest in map(str.splitlines, paragraphs):
        wrapped = textwrap.wrap(first, 96, break_long_words=False, break_on_hyphens=False)
        typer.echo("  " + "\n    ".join([*wrapped, *rest]))


@contextmanager
def waiting(message: str) -> Iterator[None]:
    """Show a message while the block runs: with a spinner on a terminal, or else as a line."""
    if not sys.stderr.isatty():
        tell(message)
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(message)):
        yield
