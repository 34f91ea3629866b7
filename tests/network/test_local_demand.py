"""Demand by bus or by zone, and scheduled DC links."""

import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import marketsim
from tests.scenarios import QUICK_ISO, at, audited, by_name

# The loads of ieee9 are 90 MW at bus 5, 100 MW at bus 7 and 125 MW at bus 9.
ZONES = {"north": [1, 4, 5], "south": [2, 3, 6, 7, 8, 9]}


@pytest.fixture
def with_table(tmp_path):
    def scenario(by, columns, **keys):
        """Each column has one value until noon, and another from then."""
        hours = pd.date_range("2024-01-15", periods=24, freq="h", name="time")
        table = {name: [am] * 12 + [pm] * 12 for name, (am, pm) in columns.items()}
        pd.DataFrame(table, hours).to_csv(tmp_path / "loads.csv")
        unit = {"name": "U", "bus": 1, "p_max_mw": 400, "cost_linear": 20}
        return {
            "grid": "ieee9",
            "iso": QUICK_ISO,
            "gencos": {"g": {"units": [unit]}},
            **keys,
            "demand": {"file": tmp_path / "loads.csv", "by": by, **keys.get("demand", {})},
        }

    return scenario


def loads_at(results, moment):
    return {bus: mw for bus, mw in by_name(results.buses, "bus", "demand_mw", moment).items() if mw}


def assert_pandapower_agrees(results, moment):
    net = results.network_at(f"2024-01-15 {moment}")
    pp.runpp(net, numba=False)
    assert at(results.flows, moment).p_mw.values == approx(net.res_line.p_from_mw.values, abs=1e-3)
    return net


def test_a_zones_demand_is_split_by_the_grids_loads(with_table):
    event = {"at": "2024-01-15 18:00", "scale_demand": 2, "bus": 7}
    columns = {"North": (50, 100), "south [kW]": (90_000, 45_000)}
    results = audited(with_table("zone", columns, zones=ZONES, events=[event]))
    assert loads_at(results, "06:00") == approx({5: 50, 7: 40, 9: 50})
    assert loads_at(results, "15:00") == approx({5: 100, 7: 20, 9: 25})
    assert loads_at(results, "19:00") == approx({5: 100, 7: 40, 9: 25})
    # Bus 5 keeps its 30 Mvar for each 90 MW.
    assert by_name(results.buses, "bus", "served_mvar", "15:00")[5] == approx(100 / 3)


def test_demand_by_bus_may_be_negative_or_where_the_grid_has_no_load(with_table):
    with pytest.warns(marketsim.InputWarning, match="loads in the grid are left out: 9"):
        results = audited(with_table("bus", {"5": (80, 60), "Bus 6": (30, 0), "7": (10, -10)}))
    assert loads_at(results, "06:00") == approx({5: 80, 6: 30, 7: 10})
    assert loads_at(results, "15:00") == approx({5: 60, 7: -10})
    assert_pandapower_agrees(results, "06:00")


def test_a_frame_by_bus_is_scaled_to_the_peak_of_its_sum():
    hours = pd.date_range("2024-01-15", periods=24, freq="h", tz="UTC")
    frame = pd.DataFrame({5: [30] * 12 + [10] * 12, 7: [10] * 12 + [35] * 12, 9: 5}, hours)
    keys = {"demand": {"file": frame, "by": "bus", "peak_mw": 200}, "start": "2024-01-15"}
    system = marketsim.load("ieee9", keys | {"days": 1, "expect": []}).system
    assert system.demand_mw[[0, 47]] == approx([180, 200])


def test_numbered_columns_may_have_semicolons_and_decimal_commas(with_table):
    scenario = with_table("bus", dict.fromkeys("579", (10.5, 20.25)))
    path = scenario["demand"]["file"]
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    assert marketsim.load(scenario).system.demand_mw[[0, 47]] == approx([31.5, 60.75])


@pytest.mark.parametrize(
    ("by", "columns", "keys", "message"),
    [
        ("bus", ["5", "12"], {}, "ieee9 has no bus 12"),
        ("bus", ["5", "total"], {}, "the column 'total' names no bus"),
        ("bus", ["5", "bus 5"], {}, "'5' and 'bus 5' are both for bus 5"),
        ("zone", ["north"], {}, "needs `zones`"),
        ("zone", ["nort"], {"zones": ZONES}, "'nort' names no zone.*north"),
        ("zone", ["a"], {"zones": {"a": [1, 2]}}, "no load in the zone 'a'"),
        ("zone", ["a"], {"zones": {"a": [5], "b": [5]}}, "bus 5 is already in the zone 'a'"),
        ("bus", ["5"], {"dc_links": [{"from": 5, "to": 5, "flow_mw": 1}]}, "two different buses"),
    ],
)
@pytest.mark.filterwarnings("ignore::marketsim.InputWarning")
def test_a_place_that_cannot_be_used_is_refused(with_table, by, columns, keys, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.load(with_table(by, dict.fromkeys(columns, (1, 1)), **keys))


def test_a_dc_link_carries_its_schedule_while_both_ends_are_energised(with_table):
    link = {"from": 3, "to": 9, "flow_mw": [40] * 12 + [-25] * 12}
    events = [{"at": "2024-01-15 18:00", "line_out": [3, 6]}]
    columns = dict.fromkeys("579", (50, 60))
    results = audited(with_table("bus", columns, dc_links=[link], events=events))
    # Bus 3 has no unit and one branch, which therefore carries what the link takes.
    for moment, mw in (("06:00", 40), ("15:00", -25), ("19:00", 0)):
        assert by_name(results.flows, "branch", "p_mw", moment)["3 to 6"] == approx(-mw, abs=1e-4)
        assert by_name(results.buses, "bus", "dc_link_mw", moment)[9] == mw
    assert_pandapower_agrees(results, "06:00")
