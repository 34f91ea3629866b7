"""The errors that a user can cause and fix, and helpers that word their messages."""

import re
import traceback
from collections.abc import Iterable
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """A scenario, case, data file or argument is invalid. The message gives place and cause."""

    def __str__(self) -> str:
        """Escape control characters, since a terminal would obey any quoted from a file."""
        return re.sub(
            r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], super().__str__()
        )


class InputWarning(UserWarning):
    """The input can be used, but may not be what the user meant."""


class InfeasibleError(Exception):
    """No feasible schedule was found. The message names the unit or the period at fault."""


class PluginError(Exception):
    """A plug-in strategy or method raised an error, or returned a value that breaks the rules.

    Attributes:
        who: The plug-in at fault, in words.
        cause: What the plug-in did wrong.
        period: Index of the period that a refused value was for, or None.
        when: The start of the message, giving the simulated time. The engine writes it, and uses
            `period` in doing so.
    """

    def __init__(self, who: str, cause: str, period: int | None = None, when: str = "") -> None:
        super().__init__(who, cause, period, when)
        self.who, self.cause, self.period, self.when = who, cause, period, when

    def __str__(self) -> str:
        return f"{self.when}{self.who} {self.cause}"


def own_traceback(error: BaseException) -> str:
    """Format a traceback from the first frame outside this package, or in full if there is none."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_PACKAGE):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return "".join(lines).rstrip()


def argument(name: str) -> str:
    """Name an argument in a message: by its flag on the command line, or else as in Python."""
    if not ON_COMMAND_LINE.get():
        return f"`{name}`"
    return "--set" if name == "overrides" else f"--{name}"


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a hint for an unknown name: the closest known name, or else a list of the choices."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    if nearest := get_close_matches(str(word).lower(), by_lower, n=1):
        return f"did you mean '{by_lower[nearest[0]]}'?"
    if not names:
        return "there is none to choose from"
    return f"choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
