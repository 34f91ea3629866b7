"""YAML pitfalls, reports of several errors at once, and limits on input size."""

import json
import re

import pytest

import marketsim
from tests.scenarios import one_bus


def test_yaml_pitfalls(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(
        "demand: {mw: 1e3}\ngencos:\n  no:\n    units:\n"
        + "".join(
            f"    - {{name: {name}, p_max_mw: 1e3, must_run: no}}\n"
            for name in ("1", "007", "1e3", "17:30", "no")
        )
        + "events: [{at: 2024-01-15 17:30, trip: 007}]\n"
    )
    scenario = marketsim.load(path)
    assert [unit.name for unit in scenario.system.units] == ["1", "007", "1e3", "17:30", "no"]
    assert (
        scenario.system.owners[0],
        scenario.system.demand_mw[0],
        scenario.system.must_run.any(),
    ) == (
        "no",
        1000,
        False,
    )
    assert (scenario.system.events[0].first, scenario.system.events[0].units) == (35, (1,))
    path.write_text("days: 1\ndays: 2\n")
    with pytest.raises(marketsim.InputError, match=r"line 2.*duplicate key"):
        marketsim.load(path)


def test_several_errors_are_reported_together(tmp_path):
    (tmp_path / "u.csv").write_text("name,p_max_mw,p_min_mw\nA,10,0\nB,10,20\n")
    (tmp_path / "s.yaml").write_text(
        "sede: 3\ndemand: {file: missing.csv}\ngencos:\n  g:\n    units: u.csv\n    bidder: "
        "markip\nevents:\n"
        "  - {at: 2024-01-15 10:00, trip: B}\n  - {at: soon, trip: A}\n  - {at: "
        "2024-01-15 10:00, trip: C}\n"
    )
    with pytest.raises(marketsim.InputError) as caught:
        marketsim.load(tmp_path / "s.yaml")
    places = [re.search(r"\w+\.\w+, line \d+", line)[0] for line in str(caught.value).splitlines()]
    assert sorted(places) == sorted(
        [*(f"s.yaml, line {n}" for n in (1, 2, 6, 9, 10)), "u.csv, line 3"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(25)),
            "expands",
        ),
        ("a: " + "[" * 40 + "]" * 40, "nested deeper"),
        ("extends: ieee9\ndays: 99999", "3660"),
        (
            json.dumps(
                one_bus(
                    days=3000,
                    gencos={"g": {"units": [{"name": k, "p_max_mw": 1} for k in range(400)]}},
                )
            ),
            "units times days",
        ),
    ],
    ids=["aliases", "depth", "days", "unit days"],
)
def test_input_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(tmp_path / "s.yaml")
