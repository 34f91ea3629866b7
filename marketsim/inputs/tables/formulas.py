"""A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""

import re

_START = r"(['=+\-@])"
# Each is a pattern and its replacement, as both `re` and Arrow take them.
GUARD, UNGUARD = (f"^{_START}", r"'\1"), (f"^'{_START}", r"\1")


def guarded(text: str) -> str:
    return re.sub(*GUARD, text)


def unguarded(cell: str) -> str:
    return re.sub(*UNGUARD, cell)
