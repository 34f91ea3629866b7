import pandas as pd
import pytest

import marketsim
from marketsim.results.run.tables import SCHEMAS
from tests.scenarios import audited, one_bus

AWKWARD = ["=SUM(A1)", "NA", "007", "'quoted", 'a,"b"', "</script><b>Süd"]


@pytest.fixture(scope="module")
def awkward():
    gencos = {
        name: {"units": [{"name": name, "p_max_mw": 20, "cost_linear": k}]}
        for k, name in enumerate(AWKWARD)
    }
    return audited(one_bus(gencos=gencos))


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_results_open_as_they_were_saved(tmp_path, demo, awkward, table_format):
    for name, results in (("demo", demo), ("awkward", awkward)):
        results.save(tmp_path / name, table_format, report=False)
        opened = marketsim.Results.open(tmp_path / name)
        assert (opened.summary, opened.scenario) == (results.summary, results.scenario)
        for table in SCHEMAS:
            pd.testing.assert_frame_equal(
                getattr(opened, table), getattr(results, table), check_exact=True
            )
        assert opened.audit() == []


def test_names_stay_text_in_spreadsheets_and_the_report(tmp_path, awkward):
    awkward.save(tmp_path / "out")
    assert '"\'=SUM(A1)"' in (tmp_path / "out/dispatch.csv").read_text(encoding="utf-8")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Profit of &lt;/script&gt;&lt;b&gt;Süd" in page
    assert "<b>Süd" not in page


def test_the_saved_scenario_runs_again_to_the_same_tables(tmp_path, demo):
    demo.save(tmp_path / "out", report=False)
    again = marketsim.run(tmp_path / "out/scenario.yaml")
    assert again.dispatch.equals(demo.dispatch)
    assert again.ledger.equals(demo.ledger)


def test_only_its_own_folders_are_overwritten_and_finished_ones_only_by_force(tmp_path, awkward):
    (tmp_path / "scenario.yaml").write_text("mine")
    with pytest.raises(marketsim.InputError, match="did not write this folder"):
        awkward.save(tmp_path, force=True)
    out = tmp_path / "out"
    awkward.save(out, report=False)
    (out / "notes.txt").write_text("mine")
    with pytest.raises(marketsim.InputError, match="use `force`"):
        awkward.save(out)
    marketsim.Results.open(out).save(out, "parquet", report=False, force=True)
    assert not (out / "periods.csv").exists()
    assert (out / "notes.txt").read_text() == "mine"
    assert marketsim.Results.open(out).periods.equals(awkward.periods)
