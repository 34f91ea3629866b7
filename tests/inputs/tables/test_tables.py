"""Tables of units and actions, in the formats that spreadsheets save."""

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
    for header in ("p_max (kW)", "Start cost ($/MW)", "cost_linear ($/kWh)", "Efficiency (%)"):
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


def test_a_scenario_with_no_gencos_is_told_so():
    with pytest.raises(marketsim.InputError, match=r"gencos: this key is required$"):
        marketsim.load({"demand": {"mw": 50}})
