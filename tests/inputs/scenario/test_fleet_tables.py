"""One table of units for all companies, defaults by technology, and one table of availability."""

import pytest

import marketsim
from marketsim.inputs.scenario.template import write_new
from marketsim.model.errors import InputWarning
from tests.scenarios import QUICK_ISO, audited

UNITS = """name,Company,technology,p_max_mw,p_min_mw,cost_linear
KW 1,E.ON,coal,60,,
KW 2,south,coal,40,25%,30
hill,south,wind,20,,
"""
SHARES = "time,KW 1,wind\n2024-01-15 00:00,1,0.5\n2024-01-15 12:00,0.75,1\n"
SCENARIO = """demand: {mw: 90, forecast_error: 0}
units: units.csv
availability: {file: shares.csv}
technologies:
  coal: {cost_linear: 20, p_min_mw: 50%, co2_t_per_mwh: 0.9}
  wind: {kind: wind, forecast_error: 0}
"""


@pytest.fixture
def folder(tmp_path):
    for name, text in {"units.csv": UNITS, "shares.csv": SHARES, "scenario.yaml": SCENARIO}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_units_take_their_owners_defaults_and_shares(folder):
    system = marketsim.load(folder).system
    assert system.owners == ("E.ON", "south", "south")
    assert [(u.kind, u.p_min_mw, u.cost_linear) for u in system.units] == [
        ("thermal", 30, 20),
        ("thermal", 10, 30),
        ("wind", 0, 0),
    ]
    assert system.available_mw[:, [0, 24]].tolist() == [[60, 45], [40, 40], [10, 20]]


def test_results_are_by_technology_and_the_stored_scenario_runs_again(folder):
    summary = audited(folder, {"iso": QUICK_ISO}).summary
    assert summary["generation_mwh_by_technology"] == pytest.approx({"coal": 1800, "wind": 360})
    assert summary["co2_t_by_technology"] == pytest.approx({"coal": 1620, "wind": 0})
    assert summary["co2_t"] == pytest.approx(1620)
    first = marketsim.load(folder, {"units.KW 1.co2_t_per_mwh": 0})
    write_new(folder / "copy", str(folder))
    assert marketsim.load(first.settings).system.units == first.system.units
    for again in (first.settings, folder / "copy"):
        assert (marketsim.load(again).system.available_mw == first.system.available_mw).all()


def test_overrides_reach_owners_units_and_technologies(folder):
    overrides = {
        "gencos.*.imbalance_premium": 0.1,
        "technologies.coal.min_up_h": 4,
        "units.KW 1.available_mw": 50,
        "units.hill.owner": "third",
    }
    scenario = marketsim.load(folder, overrides)
    assert {c.name: c.imbalance_premium for c in scenario.companies[:2]} == {
        "E.ON": 0.1,
        "south": 0.1,
    }
    assert scenario.system.owners[-1] == "third"
    assert [unit.min_up_h for unit in scenario.system.units] == [4, 4, 0]
    assert set(scenario.system.available_mw[0]) == {50}
    with pytest.raises(marketsim.InputError, match=r"address one as units\.NAME\.KEY"):
        marketsim.load(folder, {"gencos.south.units.hill.p_max_mw": 5})


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("units.csv", "E.ON", "", r"units.csv, line 2: KW 1.owner: give the name of the GENCO"),
        ("shares.csv", "0.75", "75", "KW 1 is 75 at 2024-01-15 12:00, but a share"),
        ("shares.csv", "0.75", "x", "shares.csv, line 3: KW 1: 'x' is not a number"),
        ("scenario.yaml", "cost_linear", "cost_liner", "line 5: .* did you mean 'cost_linear'"),
        ("scenario.yaml", "0.9", "-1", "line 5: technologies.coal.co2_t_per_mwh: for the unit KW"),
        ("scenario.yaml", "units:", "gencos: {suoth: {bidder: default}}\nunits:", "mean 'south'"),
    ],
)
def test_a_mistake_is_given_with_its_place(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(folder)


def test_a_column_or_a_technology_that_no_unit_has_gets_a_warning(folder):
    with pytest.warns(InputWarning, match="technologies.oil: no unit has this technology"):
        marketsim.load(folder, {"technologies.oil": {"min_up_h": 1}})
    (folder / "shares.csv").write_text(SHARES.replace("KW 1", "KW 9"))
    with pytest.warns(InputWarning, match="named for no unit and no technology.*: KW 9"):
        marketsim.load(folder)
