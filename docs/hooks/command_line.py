"""Fills in the command-line reference, at the marker `<!-- commands -->`, from the typer app."""

import html
import re
from collections.abc import Iterator
from typing import Any

import typer

from marketsim.cli import app

_MARKER = "<!-- commands -->"


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace the marker with a section for the program and for each command."""
    if _MARKER not in markdown:
        return markdown
    program: Any = typer.main.get_command(app)
    lines = list(_section("marketsim", program))
    for name, command in program.commands.items():
        lines += _section(f"marketsim {name}", command)
    return markdown.replace(_MARKER, "\n".join(lines))


def _section(title: str, command: Any) -> Iterator[str]:
    context = typer.Context(command)
    usage = " ".join([title, *command.collect_usage_pieces(context)])
    yield f"## {title}\n\n{command.help}\n\n```text\n{re.sub('[{}]', '', usage)}\n```\n"
    yield "| Argument or option | Meaning |\n|---|---|"
    for parameter in command.params:
        form, meaning = parameter.get_help_record(context)
        if parameter.param_type_name == "argument":
            form = form.split()[0]
        yield f"| `{form}` | {_plain(meaning)} |"
    yield ""


def _plain(help_text: str) -> str:
    """Escape help text, whose brackets, bars and asterisks are not Markdown."""
    pieces = re.split(r"(`[^`]*`)", help_text)
    pieces[::2] = [re.sub(r"[][|*]", r"\\\g<0>", html.escape(text)) for text in pieces[::2]]
    return "".join(pieces)
