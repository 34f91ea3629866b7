"""Dates as people type them in a scenario."""

import pytest

import marketsim
from tests.scenarios import one_bus


@pytest.mark.parametrize(
    "typed",
    ["23/02/2024", "02/23/2024", "23 February 2024", "Feb 23rd, 2024", "23.2.2024", "2024/2/23"],
)
def test_a_start_with_one_meaning_is_read(typed):
    assert str(marketsim.load(one_bus(start=typed)).settings["start"]) == "2024-02-23"


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("03/02/2024", "start: 03/02/2024 could be 3 Feb or 2 Mar; write 2024-02-03 or 2024-03-02"),
        ("30/02/2024", "start: write a date like"),
        ("February 2024", "start: write a date like"),
        (2024, "start: write a date like"),
    ],
)
def test_any_other_start_is_refused_by_name(typed, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(one_bus(start=typed))
