"""Results name bundled files in a way that holds in any install."""

import json
import shutil
from types import SimpleNamespace

import pytest

import marketsim
from marketsim.engine.checkpoint import fingerprint
from marketsim.experiments.sweep.plan import plan_sweep
from marketsim.plugins import registry
from marketsim.scenarios import FOLDER
from tests.scenarios import QUICK_ISO, one_bus


def test_no_setting_of_a_run_or_a_sweep_holds_the_path_of_the_install():
    settings, sweep = marketsim.load("ieee9").settings, plan_sweep("ieee9", {}, 1).description
    for stored in (settings, sweep):
        assert "bundled:ieee9-north.csv" in stored["input_sha256"]
        assert json.dumps(str(FOLDER.resolve()))[1:-1] not in json.dumps(stored)


def test_results_run_again_after_the_install_has_moved(tmp_path, monkeypatch):
    install = SimpleNamespace(folder=tmp_path / "old")
    entries = {"bundled": SimpleNamespace(load=lambda: install.folder)}
    usual = registry.registered
    monkeypatch.setattr(registry, "registered", lambda k: entries if k == "scenarios" else usual(k))
    install.folder.mkdir()
    rows = "".join(f"2024-01-15 {hour:02}:00,70\n" for hour in range(24))
    (install.folder / "load.csv").write_text(f"time,load\n{rows}")
    (install.folder / "mine.py").write_text(
        "from marketsim.strategies import DefaultBidder\nclass Mine(DefaultBidder): pass"
    )
    scenario = one_bus(iso=QUICK_ISO, demand={"file": str(install.folder / "load.csv")})
    scenario["gencos"]["dear"]["bidder"] = f"{install.folder}/mine.py:Mine"
    (first := marketsim.run(scenario)).save(tmp_path / "out", report=False)
    assert str(tmp_path) not in (tmp_path / "out/scenario.yaml").read_text()

    install.folder = shutil.move(install.folder, tmp_path / "new")
    again = marketsim.run(tmp_path / "out")
    assert again.summary["demand_mwh"] == 70 * 24
    assert fingerprint(again.scenario) == fingerprint(first.scenario)

    (install.folder / "load.csv").write_text(f"time,load\n{rows.replace('70', '60')}")
    with pytest.warns(marketsim.InputWarning, match="load.csv has changed"):
        marketsim.load(tmp_path / "out")


def test_a_full_path_from_format_1_is_still_checked():
    path = str((FOLDER / "ieee9-north.csv").resolve())
    with pytest.warns(marketsim.InputWarning, match="has changed since the first run"):
        marketsim.load({"extends": "ieee9", "input_sha256": {path: "0", "/gone/x.csv": "0"}})
