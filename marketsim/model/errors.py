"""The failures that a user can cause, and fix."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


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


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint for a name that is not known: the nearest one, or else all of them."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    if nearest := get_close_matches(str(word).lower(), by_lower, n=1):
        return f"did you mean '{by_lower[nearest[0]]}'?"
    if not names:
        return "there is none to choose from"
    return f"choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
