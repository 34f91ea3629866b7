"""What an importer makes of another tool's folder."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Converted(NamedTuple):
    """A converted scenario, and the contents of the files to write beside it."""

    scenario: dict[str, Any]  # with units as lists, and a Path for each file to be copied
    files: dict[str, bytes]
    origin: str = ""
    left_out: Sequence[str] = ()
