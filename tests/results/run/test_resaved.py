"""Result tables and baselines that a spreadsheet has saved again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import marketsim
from marketsim.results.run import folder as run_folder
from marketsim.results.run.tables import SCHEMAS
from tests.paths import STORED
from tests.scenarios import QUICK_ISO, one_bus

GERMAN = {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}
STYLES = {
    "german": ("%d.%m.%Y %H:%M", ("WAHR", "FALSCH"), GERMAN),
    "american": ("%m/%d/%y %I:%M %p", ("TRUE", "FALSE"), {"sep": "\t", "encoding": "utf-16"}),
    "french": ("%d/%m/%Y %H:%M:%S", ("VRAI", "FAUX"), {"decimal": ",", "quoting": 1}),
    "serial": (None, ("1", "0"), {"index": True}),
}


def resave(path, times, flags, options):
    table = pd.read_csv(path, float_precision="round_trip")
    for column in {"start", "settlement_date"} & set(table):
        instants = pd.to_datetime(table[column], utc=True)
        serial = (instants - pd.Timestamp("1899-12-30", tz="UTC")) / pd.Timedelta(days=1)
        table[column] = instants.dt.strftime(times) if times else serial.round(5)
    table = table.map(lambda cell: flags[not cell] if isinstance(cell, bool) else cell)
    table = table.assign(remark="seen").reindex(range(len(table) + 2 * ("index" not in options)))
    table.to_csv(path, lineterminator="\r\n", **{"index": False} | options)


@pytest.fixture(scope="module")
def ambiguous():
    """1 February reads as 2 January if the day and the month are swapped."""
    return marketsim.run(one_bus(start="2024-02-01", iso=QUICK_ISO))


@pytest.mark.parametrize("style", STYLES)
def test_tables_open_as_they_were(style, ambiguous, tmp_path):
    for k, whole in enumerate((ambiguous, marketsim.Results.open(STORED / "format-1"))):
        whole.save(folder := tmp_path / str(k), report=False)
        for path in folder.glob("*.csv"):
            resave(path, *STYLES[style])
        opened = marketsim.Results.open(folder)
        for name in SCHEMAS:
            pd.testing.assert_frame_equal(getattr(opened, name), getattr(whole, name))
    assert opened.audit() == []


def test_untouched_tables_take_the_fast_path(monkeypatch):
    monkeypatch.delattr(run_folder, "read_resaved")
    assert marketsim.Results.open(STORED / "format-1").audit() == []


@pytest.mark.parametrize(
    ("table", "column", "cell", "cause"),
    [
        ("flows", "from_bus", "1,5", "line 2: from_bus: '1,5' is not a whole number"),
        ("dispatch", "on", "maybe", "line 2: on: 'maybe' is not true or false"),
        ("dispatch", "cost", "####", "line 2: cost: '####' is not a number"),
        ("ledger", "start", "00:00", "line 2: start: '00:00' is not a date and time"),
    ],
)
def test_a_cell_that_cannot_be_read_is_named(cli, table, column, cell, cause):
    path = Path(shutil.copytree(STORED / "format-1", "out"), f"{table}.csv")
    pd.read_csv(path).assign(**{column: cell}).to_csv(path, index=False, **GERMAN)
    assert f"{table}.csv, {cause}" in cli("audit out", 2).stderr


def test_an_audit_that_fails_on_rounded_numbers_names_the_file(cli):
    path = Path(shutil.copytree(STORED / "format-1", "out"), "dispatch.csv")
    pd.read_csv(path).round(1).to_csv(path, index=False)
    assert "another program has saved dispatch.csv again" in cli("audit out", 1).stderr


def test_a_baseline_still_matches(tmp_path):
    (path := tmp_path / "s.yaml").write_text(json.dumps(one_bus(start="2024-02-01", iso=QUICK_ISO)))
    assert marketsim.check(path, update=True) == []
    resave(tmp_path / "s.baseline.csv", *STYLES["american"])
    assert marketsim.check(path) == []
