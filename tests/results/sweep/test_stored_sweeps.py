"""Sweep folders as each release wrote them. They are never rewritten.

`python -m tests.results.sweep.test_stored_sweeps` writes the present format's, if it is missing.
"""

import json
import shutil
from pathlib import Path

import pytest

import marketsim
from marketsim.experiments.comparison import compare_sweeps
from marketsim.results.sweep import text as sweep_text
from marketsim.results.sweep.tables import FORMAT, Row, describe
from marketsim.results.sweep_results import results_from_rows
from tests.paths import STORED
from tests.scenarios import one_bus

PRESENT = STORED / f"sweep-format-{FORMAT}"


def test_the_present_format_is_stored():
    assert PRESENT.is_dir()


@pytest.mark.parametrize("folder", sorted(STORED.glob("sweep-*")), ids=lambda folder: folder.name)
def test_a_stored_sweep_opens_whole(folder, tmp_path):
    results = marketsim.SweepResults.open(folder)
    runs, statistics = results.runs, results.statistics.set_index(["variant", "metric"])
    assert runs.seed.tolist() == [1, 2, 3] * 2 and set(runs.status) == {"ok"}
    assert runs["iso.reserve_mw"].tolist() == [0] * 6
    # The dear unit sets the price: its cost of 50, and then a fifth more.
    assert runs.mean_day_ahead_price.tolist() == [50] * 3 + [60] * 3
    price = statistics.loc[runs.variant[3], "mean_day_ahead_price"]
    assert (price.difference, price.pairs, price.verdict) == (10, 3, "higher")
    assert "Day-ahead price is higher by 10.00 GBP/MWh" in sweep_text.findings(results)[0]
    assert "gencos.dear.bidder.name" in compare_sweeps([folder])[1]["settings"]
    results.save(tmp_path)
    assert marketsim.SweepResults.open(tmp_path).runs.equals(runs)


def test_tables_that_a_spreadsheet_has_saved_change_nothing(tmp_path):
    shutil.copytree(PRESENT, folder := tmp_path / "out")
    whole = marketsim.SweepResults.open(folder)
    sorted_and_rounded = whole.runs.sort_values("profit.dear").round().iloc[1:]
    sorted_and_rounded.to_csv(folder / "runs.csv", sep=";", decimal=",", encoding="utf-16")
    (folder / "statistics.csv").unlink()
    opened = marketsim.SweepResults.open(folder)
    assert opened.runs.equals(whole.runs) and opened.statistics.equals(whole.statistics)

    (folder / "sweep.json").write_text(json.dumps(whole.summary | {"seeds": [1, 2]}))
    with pytest.raises(marketsim.InputError, match="seeds do not match"):
        marketsim.SweepResults.open(folder)
    (folder / "runs.parquet").unlink()
    with pytest.raises(marketsim.InputError, match=r"runs\.parquet: no such file"):
        marketsim.SweepResults.open(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_description_saved_again_with_sorted_keys_changes_nothing(cli, encoding):
    """The baseline is the first variant, which here is not the first in the alphabet."""
    description = describe("small", "GBP", {"grid": ["ieee9", "ieee30"], "days": [2, 1]}, [1])
    rows = [Row(name, 1, None, {"losses_mwh": k}) for k, name in enumerate(description["variants"])]
    (whole := results_from_rows(description, rows)).save("out", report=False)
    Path("out/sweep.json").write_text(json.dumps(whole.summary, sort_keys=True), encoding)
    opened = marketsim.SweepResults.open("out")
    assert opened.runs.equals(whole.runs) and opened.statistics.equals(whole.statistics)
    assert list(opened.summary["variants"]) == list(whole.summary["variants"])
    assert "holds a sweep" in cli("audit out", 2).stderr


if __name__ == "__main__":
    bidders = ["default", {"name": "markup", "markup": 0.2}]
    marketsim.sweep(
        one_bus(demand={"mw": 100}), {"gencos.dear.bidder": bidders, "iso.reserve_mw": [0]}, 3
    ).save(PRESENT, report=False)
