"""A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""

import re

_START = r"(['=+\-@])"
# Each is a pattern and its replacement, as both `re` and Arrow take them.
ESCAPE, UNESCAPE = (f"^{_START}", r"'\1"), (f"^'{_START}", r"\1")


def escape_formula(text: str) -> str:
    return re.sub(*ESCAPE, text)


def unescape_formula(cell: str) -> str:
    return re.sub(*UNESCAPE, cell)
