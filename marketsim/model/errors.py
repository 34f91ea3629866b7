"""The failures that a user can cause, and fix."""

import re
import traceback
from collections.abc import Iterable
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """Bad input. The message gives the place and the cause."""

    def __str__(self) -> str:
        """It may quote a file, whose control characters a terminal would obey."""
        return re.sub(
            r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], super().__str__()
        )


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


class InfeasibleError(Exception):
    """No schedule keeps every rule. The message names the unit or the period."""


class PluginError(Exception):
    """A strategy or a method raised an error, or returned what the rules do not allow."""

    def __init__(self, who: str, cause: str, period: int | None = None, when: str = "") -> None:
        """`period` is the one that a refused value was for. The engine puts it into `when`."""
        super().__init__(who, cause, period, when)
        self.who, self.cause, self.period, self.when = who, cause, period, when

    def __str__(self) -> str:
        return f"{self.when}{self.who} {self.cause}"


def own_traceback(error: BaseException) -> str:
    """From the first frame that is a plug-in's, if there is one."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_PACKAGE):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return "".join(lines).rstrip()


def argument(name: str) -> str:
    """For a message: an argument of the Python API, or its flag if a command is running."""
    if not ON_COMMAND_LINE.get():
        return f"`{name}`"
    return "--set" if name == "overrides" else f"--{name}"


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint for a name that is not known: the nearest one, or else all of them."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    if nearest := get_close_matches(str(word).lower(), by_lower, n=1):
        return f"did you mean '{by_lower[nearest[0]]}'?"
    if not names:
        return "there is none to choose from"
    return f"choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
