"""Whatever was released keeps working: names, arguments, attributes, flags, columns and metrics."""

import json

import pytest

from tests.paths import ROOT
from tests.public_api import public_api


def accepts(now, released):
    """Whether every call that fitted the released parameters fits the present ones."""

    def positional(parameters):
        return [name.rstrip("=") for name in parameters if not name.startswith("*")]

    def required(parameters):
        return {name.lstrip("*") for name in parameters if not name.endswith("=")}

    return (
        positional(now)[: len(positional(released))] == positional(released)
        and {name.strip("*=") for name in released} <= {name.strip("*=") for name in now}
        and required(now) <= required(released)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", "*c=", "*d="], True),
        (["a=", "b=", "c="], True),
        (["b=", "a", "*c="], False),
        (["a", "b", "*c="], False),
        (["a", "b="], False),
        (["a", "b=", "*c=", "*d"], False),
    ],
)
def test_what_counts_as_a_break(now, fits):
    assert accepts(now, ["a", "b=", "*c="]) == fits


def test_every_release_still_works():
    now, releases = public_api(), sorted((ROOT / "tests/released").glob("api-*.json"))
    assert releases
    for path in releases:
        released = json.loads(path.read_text())
        assert sorted(released.keys() - now.keys()) == []
        changed = [k for k, v in released.items() if v is not None and not accepts(now[k], v)]
        assert changed == []
