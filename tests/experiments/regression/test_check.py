import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import marketsim
from tests.paths import ROOT
from tests.scenarios import one_bus

STORIES = sorted((ROOT / "scenarios/regression").glob("[!_]*.yaml"))
SURGE = [{"at": "2024-01-15 12:00", "scale_demand": 2, "for_h": 1}]


def write(path, **keys):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(one_bus(**keys), indent=1))
    return path


@pytest.mark.parametrize("path", STORIES, ids=lambda path: path.stem)
def test_a_regression_story(path):
    assert marketsim.check(path) == []


def test_a_failure_gives_the_expected_value_the_actual_one_and_the_period(tmp_path):
    expect = [
        {"metric": "unserved_mwh", "max": 0},
        {"metric": "unserved_mwh", "max": 0, "to": "2024-01-15 12:00"},
        {"metric": "output_mw.B", "max": 20},
        {
            "metric": "profit.cheap",
            "min": 1201,
            "from": "2024-01-15 00:00",
            "to": "2024-01-15 00:30",
        },
    ]
    assert marketsim.check(write(tmp_path / "s.yaml", events=SURGE, expect=expect)) == [
        "unserved_mwh: expected at most 0, got 20 from 2024-01-15 00:00 GMT to "
        "2024-01-16 00:00 GMT, with the highest period at 2024-01-15 12:00 GMT",
        "output_mw.B: expected at most 20, got 100 at 2024-01-15 12:00 GMT and 1 more",
        "profit.cheap: expected at least 1,201, got 1,200 from 2024-01-15 00:00 GMT to "
        "2024-01-15 00:30 GMT",
    ]


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        ({"metric": "unserved", "max": 0}, r"line \d+: expect.0: .* did you mean 'unserved_mw"),
        ({"metric": "profit.chep", "min": 0}, "did you mean 'cheap'"),
        ({"metric": "demand_mwh"}, "give min, max or both"),
        ({"metric": "demand_mwh", "min": 0, "form": "2024-01-15"}, "did you mean 'from'"),
        ({"metric": "demand_mwh", "min": 0, "from": "2024-01-16"}, "not within the run"),
        ({"metric": "central_cost", "min": 0}, "needs benchmark: true"),
    ],
)
def test_an_expectation_that_could_never_fail_is_refused(tmp_path, expectation, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.check(write(tmp_path / "s.yaml", expect=[expectation]))


def test_a_baseline_is_stored_and_shows_the_first_row_that_differs(tmp_path):
    path = write(tmp_path / "s.yaml")
    with pytest.raises(marketsim.InputError, match="nothing to check"):
        marketsim.check(path)
    assert marketsim.check(path, update=True) == marketsim.check(path) == []
    baseline = tmp_path / "s.baseline.csv"
    baseline.write_text(baseline.read_text().replace("T", " ").replace("Z", ":00+00:00"))
    (failure,) = marketsim.check(write(path, events=SURGE))
    assert failure.startswith(
        "s.baseline.csv, line 26 (2024-01-15T12:00Z): demand_mw was 100, and is 200"
    )
    nudged = {"demand": {"mw": 100.01, "forecast_error": 0}}
    assert marketsim.check(write(path, **nudged)) == []
    assert marketsim.check(write(path, **nudged, tolerance={"absolute": 0, "relative": 0}))
    assert "48 periods, and the run has 96" in marketsim.check(write(path, days=2))[0]


def test_the_command_goes_on_after_a_failure_and_writes_junit(cli, tmp_path):
    write(tmp_path / "s/good.yaml", expect=[{"metric": "unserved_mwh", "max": 0}])
    write(tmp_path / "s/bad.yaml", expect=[{"metric": "demand_mwh", "max": 1}])
    write(tmp_path / "s/_base.yaml")
    assert cli("check s", 1).stdout.split()[:2] == ["FAIL", str(Path("s/bad.yaml"))]
    write(tmp_path / "s/empty.yaml")
    cli("check s --junit out/junit.xml", 2)
    cases = ElementTree.parse(tmp_path / "out/junit.xml").findall("testsuite/testcase")
    assert {case.get("name"): [child.tag for child in case] for case in cases} == {
        "bad": ["failure"],
        "empty": ["error"],
        "good": [],
    }
    cli("check s --update", 1)
    assert sorted(path.name for path in tmp_path.glob("s/*.csv")) == [
        "empty.baseline.csv",
        "good.baseline.csv",
    ]
    assert "demand_mwh: expected at most 1" in cli("run s/bad.yaml --no-report").stdout
