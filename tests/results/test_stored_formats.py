"""Results folders as each release wrote them. They are never rewritten."""

from pathlib import Path

import pytest

import marketsim
from marketsim.results.tables import SCHEMAS

STORED = sorted((Path(__file__).parent / "stored").glob("format-*"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_folder_opens_whole_and_passes_the_audit(folder, tmp_path):
    results = marketsim.Results.open(folder)
    assert all(len(getattr(results, name)) for name in SCHEMAS)
    assert results.audit() == []
    assert results.summary["demand_mwh"] == 24 * 210
    assert set(results.units.kind) == {"thermal", "hydro", "wind", "solar", "storage"}
    assert len(results.network_at(results.periods.start[0]).bus) == 9
    results.save(tmp_path / "again")
    assert marketsim.load(folder / "scenario.yaml").settings["days"] == 1
