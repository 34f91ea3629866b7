"""What a sweep refuses before any run starts, and how its scenarios travel."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import marketsim
from marketsim.engine.checkpoint import fingerprint
from marketsim.experiments.sweep.plan import plan_sweep
from tests.paths import STORED
from tests.scenarios import QUICK_ISO, one_bus


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary dayz=1,2", "--vary dayz: unknown key; did you mean 'days'?"),
        ("--vary gencos.*.scheduler=ga,exakt", "did you mean 'exact'?"),
        ("--vary days=1,0", "--vary days"),
        ("--vary days", "write it as KEY=A,B"),
        ("--vary days=1,{", "not valid YAML"),
        ("--vary gencos.dear.bidder={name:markup}", "'name:markup' needs a space"),
        ("--vary gencos.*.bidder=default --set gencos.dear.bidder.markup=1", "no such option"),
        ("--vary days=.nan", "a finite number"),
        ("--vary days=1 --vary days=2", "given twice"),
        ("--vary days=1,2 --days 3", "also set"),
        ("--vary seed=1,2", "--seeds sets the number of seeds"),
        ("--vary days=1,2 --seeds 50001", "the limit is 100,000"),
        ("--set seed=9223372036854775807", "seeds go up to"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "give one of them"),
        ("--workers 9999", "from 1 to 512"),
        ("--resume --force", "give one of them"),
        ("--resume", "no small-sweep to resume"),
        ("--out .", "marketsim did not write this folder"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, options, message):
    assert message in cli(f"sweep small.yaml {options}", code=2).output
    assert [path.name for path in Path().iterdir()] == ["small.yaml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"currency": "EUR"}}, "give a list"),
        ({"vary": {"days": []}}, "at least one"),
        ({"vary": {"days": range(1, 10**12)}}, "1,000 variants"),
        ({"seeds": [1, 2]}, "number of seeds"),
        ({"resume": True}, "need the folder"),
        ({"vary": {"dayz": [1]}}, "^`vary` dayz: unknown key"),
        ({"vary": {"seed": [1]}}, "^`vary` seed: `seeds` sets"),
        ({"workers": 0}, "^`workers`: give"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.sweep(one_bus(), **arguments)


@pytest.mark.parametrize("command", ["run named.yaml --set", "sweep named.yaml --vary"])
def test_a_name_in_quotes_may_hold_an_equals_sign(cli, command):
    scenario = one_bus()
    scenario["gencos"]["A=B"] = scenario["gencos"].pop("dear")
    Path("named.yaml").write_text(json.dumps(scenario))
    said = cli(f'{command} gencos."A=B".bidder=a=b', 2).stderr
    assert "gencos.A=B.bidder: 'a=b' is not" in said


def test_a_runs_folder_and_a_sweeps_are_not_taken_for_each_other(cli):
    shutil.copytree(STORED / "format-1", "run")
    shutil.copytree(STORED / "sweep-format-1", "results/small")
    Path("theirs").mkdir()
    Path("theirs/sweep.json").write_text('{"format": 1}')
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for command, message in {
        "sweep small.yaml --out run --force": "holds a single run",
        "sweep small.yaml --out theirs --force": "did not write this folder",
        "sweep small.yaml --out results/small": "holds a finished sweep",
        "run small.yaml --out results/small --force": "holds a sweep",
        "run small.yaml --resume": "no unfinished run",
        "audit results/small": "holds a sweep",
    }.items():
        assert message in cli(command, code=2).output
    with pytest.raises(marketsim.InputError, match="a single run, not a sweep"):
        marketsim.SweepResults.open("run")
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def write_study(folder):
    """It names files from a base scenario, from a table, and by way of its parent folder."""
    (folder / "base").mkdir(parents=True)
    for name, mw in (("demand", 90), ("base/limit", 70)):
        hours = (f"2024-01-{15 + h // 24} {h % 24:02}:00,{mw + h % 5}\n" for h in range(72))
        (folder / f"{name}.csv").write_text("time,mw\n" + "".join(hours))
    (folder / "base/units.csv").write_text(
        "name,p_max_mw,cost_linear,available_mw\nA,80,20,{file: limit.csv}\n"
    )
    base = one_bus(demand={"file": "../demand.csv"}, iso=QUICK_ISO)
    base["gencos"]["cheap"]["units"] = "units.csv"
    base["gencos"]["dear"]["units"].append({"name": "W", "kind": "wind", "p_max_mw": 30})
    (folder / "base/base.yaml").write_text(json.dumps(base))
    (folder / "study.yaml").write_text("extends: base/base.yaml")


def test_a_variant_loads_without_its_files_just_as_it_would_alone(tmp_path, monkeypatch):
    write_study(tmp_path / "inputs")
    monkeypatch.chdir(tmp_path / "inputs")
    loaded = marketsim.load("study.yaml", {"currency": "EUR", "demand.peak_mw": 150})
    alone = marketsim.load("study.yaml", {"currency": "EUR", "demand.peak_mw": 40, "seed": 7})
    assert [u.initial_h for u in alone.system.units] != [u.initial_h for u in loaded.system.units]
    monkeypatch.chdir(tmp_path)
    (packed,) = plan_sweep(loaded, {"demand.peak_mw": np.array([40])}, 1).packed_variants.values()
    shutil.rmtree("inputs")
    packed = pickle.loads(pickle.dumps(packed))
    with packed.unpacked() as paths:
        shipped = packed.load(7, paths)
    assert fingerprint(shipped.settings) == fingerprint(alone.settings)
    assert np.array_equal(shipped.system.demand_mw, alone.system.demand_mw)
    assert np.array_equal(shipped.system.available_mw, alone.system.available_mw)


def test_a_file_edited_since_its_scenario_was_loaded_is_refused(tmp_path):
    write_study(tmp_path)
    loaded = marketsim.load(tmp_path / "study.yaml")
    (path := tmp_path / "demand.csv").write_text(path.read_text().replace(",90", ",91"))
    with pytest.raises(marketsim.InputError, match=r"demand\.csv: this file has changed"):
        marketsim.sweep(loaded)


def test_no_varied_key_undoes_another():
    vary = {"gencos.dear.bidder.markup": [0.3], "gencos.dear.bidder": ["markup"]}
    plan = plan_sweep(one_bus(), vary | {"gencos.*.bidder": ["plan-only"]}, 1)
    gencos = plan.samples[0].settings["gencos"]
    assert gencos["cheap"]["bidder"]["name"] == "plan-only"
    assert gencos["dear"]["bidder"].items() >= {"name": "markup", "markup": 0.3}.items()


def test_a_warning_comes_once_for_all_variants():
    with pytest.warns(marketsim.InputWarning, match="no unit has co2") as caught:
        plan_sweep(one_bus(carbon_price=10), {"days": [1, 2, 3]}, 1)
    assert len(caught) == 1
