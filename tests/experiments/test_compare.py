import json
import shutil

import pytest

import marketsim
from tests.paths import STORED
from tests.scenarios import one_bus

SWEEP = STORED / "sweep-format-1"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, overrides in {
        "base": {},
        "dearer": {"gencos.dear.units.B.cost_linear": 60},
        "unlike": {"seed": 2, "days": 2, "demand.mw": 90},
    }.items():
        scenario = marketsim.load(one_bus(), {"gencos.*.scheduler": "exact", **overrides})
        marketsim.run(scenario).save(folder / name, report=False)
    return folder


def test_runs_are_set_beside_the_first_with_the_settings_that_differ(cli, runs):
    command = ["compare", str(runs / "base"), str(runs / "dearer")]
    found = json.loads(cli([*command, "--json"]).stdout)
    assert found["settings"] == {"gencos.dear.units.B.cost_linear": ["50.0", "60.0"]}
    assert found["warnings"] == []
    # B sets the price, and A sells 80 MW at it for 24 hours.
    assert found["metrics"]["profit.cheap"] == pytest.approx([57_600, 76_800])
    assert found["differences"]["profit.cheap"] == pytest.approx([0, 19_200])
    assert "Profit of cheap (GBP) 57,600 76,800 +19,200" in " ".join(cli(command).stdout.split())


def test_a_run_against_itself_is_identical(cli, runs):
    output = cli(["compare", str(runs / "base"), str(runs / "base")]).output
    assert "The settings are the same" in output and "Every metric is identical" in output


def test_lost_load_is_not_passed_off_as_a_saving(cli, runs, tmp_path):
    marketsim.run(marketsim.load(one_bus(), {"demand.mw": 200})).save(tmp_path / "s", report=False)
    for other, is_said in ((tmp_path / "s", True), (runs / "dearer", False)):
        assert (
            "went unserved" in cli(["compare", str(runs / "base"), str(other)]).output
        ) == is_said


def test_other_seeds_days_or_demand_are_not_like_for_like(cli, runs):
    warned = cli(["compare", str(runs / "base"), str(runs / "unlike")]).stderr.splitlines()
    assert len(warned) == 3
    for line, word in zip(warned, ("seeds", "days", "demand"), strict=True):
        assert "not like for like" in line and word in line


def test_sweeps_are_paired_on_their_seeds(cli):
    for name in ("old", "new"):
        shutil.copytree(SWEEP, name)
    found = json.loads(cli("compare old new --json").stdout)
    names = list(found["variants"])
    assert [name.partition(":")[0] for name in names] == ["old", "old", "new", "new"]
    again = [row for row in found["statistics"] if row["variant"] == names[2] and row["pairs"]]
    assert {(row["difference"], row["verdict"]) for row in again} == {(0, "identical")}
    assert "Findings" in cli("compare old").stdout
    alone, stored = json.loads(cli("compare old --json").stdout), marketsim.SweepResults.open("old")
    assert [alone[key] == stored.summary[key] for key in ("vary", "variants")] == [True, True]


def test_what_cannot_be_compared_is_refused(cli, runs):
    base = str(runs / "base")
    for folders, message in (
        ([base], "two or more"),
        ([base, "nowhere"], "nowhere: no such folder"),
        ([base, "."], "not a results folder"),
        ([base, str(SWEEP)], "compare like with like"),
    ):
        assert message in cli(["compare", *folders], code=2).output
