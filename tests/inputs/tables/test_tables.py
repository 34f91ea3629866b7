"""Tables of units and actions, in the formats that spreadsheets save."""

import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import marketsim
from tests.scenarios import one_bus


def units_of(path, **keys):
    scenario = marketsim.load(one_bus(gencos={"g": {"units": {"file": path, **keys}}}))
    return scenario.settings["gencos"]["g"]["units"]


@pytest.mark.filterwarnings("ignore::marketsim.InputWarning")
def test_a_unit_table_reads_alike_however_it_is_saved(tmp_path):
    frame = pd.DataFrame({"name": ["Süd", "1"], "p_max_mw": [1200.5, 80], "min_up_h": [2, None]})
    frame.to_csv(tmp_path / "clean.csv", index=False)
    frame.to_parquet(tmp_path / "units.data")
    fancy = frame.set_axis([" Name", "P max (MW)", "Min up [hours]"], axis=1).assign(Town="X")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["these units"]}).to_excel(book, sheet_name="Notes")
        fancy.to_excel(book, sheet_name="Units", startrow=2, startcol=1, index=False)
    text = (
        "Our "
        "fleet\r\n\r\nNAME;p_max;min_up\r\n;MW;h\r\nSüd;1.200,5;2\r\n;;\r\n1;80;-\r\nSource: us\r\n"
    )
    (tmp_path / "german.txt").write_bytes(text.encode("cp1252"))
    for name in ("units.data", "book.xlsx", "german.txt"):
        assert units_of(tmp_path / name) == units_of(tmp_path / "clean.csv"), name
    for header in ("p_max (kW)", "Start cost ($/MW)", "cost_linear ($/kWh)", "p_min (%)"):
        (tmp_path / "odd.csv").write_text(f"name,{header}\nA,5")
        with pytest.raises(marketsim.InputError, match=r"is in .* must be"):
            units_of(tmp_path / "odd.csv")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź", "cp1250"), ("Нововоронеж", "cp1251"), ("Süd £", "cp1252")]
)
def test_a_code_page_is_guessed_with_a_warning_or_named(tmp_path, name, encoding):
    (path := tmp_path / "u.csv").write_bytes(
        f"name,p_max_mw,cost_linear\n{name},5,(2.5)".encode(encoding)
    )
    with pytest.warns(marketsim.InputWarning, match="read as"):
        guessed = units_of(path)
    assert guessed == units_of(path, encoding=encoding)
    assert (guessed[0]["name"], guessed[0]["cost_linear"]) == (name, -2.5)


def test_actions_are_read_from_a_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Unit;Price (£/MWh);Volume MWh\nA;50,5;10\nB;70,25;2\n", encoding="utf-8"
    )
    assert marketsim.imbalance_price(tmp_path / "a.csv", 40).price == 70.25


def test_a_formulas_error_in_a_workbook_is_not_taken_for_the_default(tmp_path):
    units = pd.DataFrame({"name": ["A"], "p_max_mw": [100], "cost_linear": ["#DIV/0!"]})
    units.to_excel(path := tmp_path / "book.xlsx", index=False)
    with pytest.raises(marketsim.InputError, match="line 2: cost_linear: '#DIV/0!' is not a"):
        marketsim.load({"demand": {"mw": 50}, "gencos": {"a": {"units": str(path)}}})


def test_an_error_cell_in_an_xls_or_ods_file_is_not_taken_for_the_default(tmp_path):
    with pytest.raises(marketsim.InputError, match="line 2: cost_linear: '#ERROR!' is not a"):
        units_of(Path(__file__).with_name("error_cell.xls"))

    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, kind='office:value-type="string"'):
        return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"

    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    rows = row(*map(cell, ("name", "p_max_mw", "cost_linear")))
    rows += row(cell("A"), cell(5), cell("#DIV/0!", error))
    with zipfile.ZipFile(path := tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
    with pytest.raises(marketsim.InputError, match="line 2: cost_linear: '#DIV/0!' is not a"):
        units_of(path)


@pytest.mark.parametrize("header", ["capacity", "Pmax", "p_nom", "Installed capacity (MW)"])
def test_usual_headers_name_the_keys(tmp_path, header):
    (path := tmp_path / "u.csv").write_text(f"Plant,{header},marginal_cost\nAlder,400,31\n")
    (unit,) = units_of(path)
    assert (unit["name"], unit["p_max_mw"], unit["cost_linear"]) == ("Alder", 400, 31)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("efficiency", "90%"), ("Efficiency (%)", "90"), ("efficiency", "90"), ("eff", "0.9")],
)
def test_an_efficiency_may_be_in_percent(tmp_path, header, cell):
    text = f"name,kind,p_max_mw,level_max_mwh,{header}\nS,storage,5,10,{cell}\n"
    (path := tmp_path / "u.csv").write_text(text)
    assert units_of(path)[0]["efficiency"] == 0.9


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("name,capacity,energy_source\nAlder,400,Natural gas\nBirch,250,Coal\n", "s Alder, Birch,"),
        ("name,p_max_mw,cost_linear,cost_fixed\nAlder,400,0,\nBirch,250,,9\n", " Birch,"),
    ],
)
def test_a_thermal_unit_with_no_cost_gets_a_warning(tmp_path, text, named):
    (path := tmp_path / "u.csv").write_text(text)
    with pytest.warns(marketsim.InputWarning) as caught:
        assert [unit["p_max_mw"] for unit in units_of(path)] == [400, 250]
    assert f"no cost per MWh is given for the thermal unit{named}" in str(caught[-1].message)


@pytest.mark.parametrize(("in_file", "in_key"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_accents_match_however_they_are_encoded(tmp_path, in_file, in_key):
    text = "Date,Prévision,Réel\n2024-01-15,5,6\n2024-01-16,5,6\n"
    (path := tmp_path / "d.csv").write_text(unicodedata.normalize(in_file, text), "utf-8")
    demand = {"file": path, "column": unicodedata.normalize(in_key, "Réel")}
    assert marketsim.load(one_bus(demand=demand)).system.demand_mw[0] == 6


@pytest.mark.parametrize("flag", ["soFlag", "SO Flag", "cadlFlag", "flagged"])
def test_elexons_names_are_read_from_a_file_and_a_dataframe_alike(tmp_path, flag):
    """The flagged offer at 500 is repriced at the dearest unflagged one."""
    actions = pd.DataFrame(
        {"id": ["A", "B"], "originalPrice": [80, 500], "volume": [10, 5], flag: [False, True]}
    )
    actions.to_csv(path := tmp_path / "stack.csv", index=False)
    assert [marketsim.imbalance_price(own, 40).price for own in (actions, path)] == [80, 80]


def test_a_scenario_with_no_gencos_is_told_so():
    with pytest.raises(marketsim.InputError, match=r"gencos: this key is required$"):
        marketsim.load({"demand": {"mw": 50}})


@pytest.mark.parametrize(
    "column",
    [
        *("price\n45", "Price (EUR/MWh)\n45", "prices\n45", "price\nhigh", "flow_mw\n3"),
        *("losses\n0.02", "Losses (MW)\n2", "export_max_mw\n5", "seasonal_swing\n0.1"),
        *("owner\nAcme", "support\nCfD", "support\n12", "opens\n1998", "opened\n1998"),
        *("closes\nunknown", "Start time (min)\n20", "start_time_h\nfast"),
    ],
)
def test_a_column_that_means_nothing_for_a_thermal_unit_is_only_a_warning(tmp_path, column):
    header, cell = column.split("\n")
    (tmp_path / "clean.csv").write_text("name,technology,p_max_mw,cost_linear\nA,gas,200,20")
    (path := tmp_path / "u.csv").write_text(
        f"name,technology,p_max_mw,cost_linear,{header}\nA,gas,200,20,{cell}"
    )
    with pytest.warns(marketsim.InputWarning, match="left out"):
        assert units_of(path) == units_of(tmp_path / "clean.csv")


def test_a_price_column_counts_only_for_interconnectors(tmp_path):
    (path := tmp_path / "u.csv").write_text(
        "name,technology,p_max_mw,cost_linear,Price (EUR/MWh)\nA,gas,200,20,21\nI,link,50,,45"
    )
    keys = one_bus(gencos={"g": {"units": path}}, technologies={"link": {"kind": "interconnector"}})
    with pytest.warns(marketsim.InputWarning, match="price: this key needs kind: interconnector"):
        units = marketsim.load(keys).settings["gencos"]["g"]["units"]
    assert [unit.get("price") for unit in units] == [None, [45]]


def test_a_case_leaves_out_a_column_that_only_scenarios_read(tmp_path):
    (path := tmp_path / "u.csv").write_text("name,p_max_mw,cost_linear,opens\nA,10,20,1998-01-01")
    case = {"problem": "profit", "period_h": 1, "units": str(path), "price": [30]}
    with pytest.warns(marketsim.InputWarning, match="left out: opens"):
        answer = marketsim.solve(case, "exact")
    assert answer.objective == pytest.approx(10 * (30 - 20))
