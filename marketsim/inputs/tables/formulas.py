"""Escaping of CSV text that a spreadsheet would otherwise run as a formula."""

import re

_START = r"(['=+\-@])"
# (pattern, replacement) pairs, in a syntax that both `re` and Arrow accept.
ESCAPE, UNESCAPE = (f"^{_START}", r"'\1"), (f"^'{_START}", r"\1")


def escape_formula(text: str) -> str:
    """Prefix an apostrophe to text that starts like a formula, or with an apostrophe."""
    return re.sub(*ESCAPE, text)


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that `escape_formula` added."""
    return re.sub(*UNESCAPE, cell)
