"""One series, written in many ways, across both clock changes."""

import pandas as pd
import pytest
from pytest import approx

import marketsim
from tests.scenarios import one_bus

ZONE, HOUR = "Europe/Berlin", pd.Timedelta(hours=1)


def hours(first):
    return pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=3), freq="h", tz=ZONE)[:-1]


def read(tmp_path, frame, first="2024-01-15", name="d.csv", days=3, **keys):
    path = tmp_path / name
    {".csv": frame.to_csv, ".xlsx": frame.to_excel, ".parquet": frame.to_parquet}[path.suffix](
        path, index=False
    )
    scenario = marketsim.load(
        one_bus(start=first, days=days, timezone=ZONE, demand={"file": path, **keys})
    )
    return scenario.system.demand_mw[: scenario.system.calendar.periods].tolist()


def count_in_day(t):
    return t.to_series().groupby(t.date).cumcount().to_numpy() + 1


FORMS = {
    "iso with offsets": lambda t: {"when": [x.isoformat() for x in t]},
    "utc": lambda t: {"when": t.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")},
    "zone in the header": lambda t: {"Time (UTC)": t.tz_convert("UTC").strftime("%d %b %Y %H:%M")},
    "local": lambda t: {"when": t.strftime("%d.%m.%Y %H:%M")},
    "twelve hours": lambda t: {"when": t.strftime("%b %d, %Y %I:%M %p")},
    "intervals": lambda t: {
        "x": t.strftime("%d/%m/%Y %H:%M - ") + (t + HOUR).strftime("%d/%m/%Y %H:%M")
    },
    "date and time": lambda t: {"a": t.strftime("%m/%d/%Y"), "b": t.strftime("%H:%M:%S")},
    "date and span": lambda t: {
        "a": t.date,
        "b": t.strftime("%H:%M-") + (t + HOUR).strftime("%H:%M"),
    },
    "start and end": lambda t: {"End": (t + HOUR).tz_localize(None), "Start": t.tz_localize(None)},
    "true ends": lambda t: {"Interval End": (t + HOUR).tz_localize(None)},
    "hour ending": lambda t: {"x": [f"{x:%m/%d/%Y} {x.hour + 1:02}:00" for x in t]},
    "hour numbers": lambda t: {"Date": t.date, "Hour": t.hour + 1},
    "hours from zero": lambda t: {"Year": t.year, "Month": t.month, "Day": t.day, "Hour": t.hour},
    "hours counted": lambda t: {"Date": t.date, "Hour": count_in_day(t)},
    "unix": lambda t: {"stamp": t.as_unit("s").asi8},
    "marked": lambda t: {"when": t.strftime("%Y-%m-%d %H:%M %Z")},
    "compact": lambda t: {"when": t.strftime("%Y%m%d%H")},
    "hhmm": lambda t: {"Date": t.date, "Time": t.strftime("%H%M")},
    "hour spans": lambda t: {
        "Date": t.date,
        "Hours": [f"{h:02} - {(h + 1) % 24:02}" for h in t.hour],
    },
    "periods": lambda t: {"Date": t.strftime("%Y%m%d"), "Period": count_in_day(t)},
}


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_time_in_either_order(tmp_path, form, first):
    t = hours(first)
    frame = pd.DataFrame({**FORMS[form](t), "load": range(100, 100 + len(t))})
    expected = frame.load.repeat(2).tolist()
    assert (
        read(tmp_path, frame, first)
        == read(tmp_path, frame[::-1], first, column="load")
        == expected
    )


@pytest.mark.parametrize("name", ["d.xlsx", "d.parquet"])
@pytest.mark.parametrize("form", ["start and end", "date and span", "hour numbers"])
def test_workbooks_and_parquet(tmp_path, form, name):
    t = hours("2024-10-26")
    frame = pd.DataFrame({**FORMS[form](t), "load": [1.125 + k for k in range(len(t))]})
    assert read(tmp_path, frame, "2024-10-26", name) == frame.load.repeat(2).tolist()


@pytest.mark.parametrize(
    ("header", "keys", "mw"),
    [
        ("load", {}, 2),
        ("load [MWh]", {}, 6),
        ("load_kWh", {}, 0.006),
        ("LoadKW", {}, 0.002),
        ("load (W)", {}, 2e-6),
        ("load/GW", {}, 2000),
        ("load", {"unit": "GWh"}, 6000),
    ],
)
def test_any_step_keeps_its_energy(tmp_path, header, keys, mw):
    t = pd.date_range("2024-01-15", periods=72, freq="20min")
    found = read(tmp_path, pd.DataFrame({"t": t, header: [1, 4, 1] * 24}), days=1, **keys)
    assert found == approx([mw] * 48)


def test_what_is_ambiguous_names_the_key_that_settles_it(tmp_path, cli):
    t = hours("2024-01-15").tz_localize(None)
    frame = pd.DataFrame({"t": t, "load": 1.0 * t.hour})
    twice = pd.concat([frame.assign(area="N"), frame.assign(area="S", load=7)])
    for odd, keys, message in (
        (frame.assign(other=2), {"column": "load"}, "which `column`"),
        (twice, {"where": {"area": "n"}}, r"where: \{area: N}"),
        (twice, {"duplicates": "first"}, "duplicates: first"),
        (
            frame.drop(index=[5, 6]),
            {"fill": "linear"},
            "no value from 2024-01-15 05:00 to 2024-01-15 07:00",
        ),
        (frame.rename(columns={"t": "Time (CST)"}), {"timezone": ZONE}, "zone ambiguous"),
        (frame.assign(t=t.strftime("%Y-%m-%d %H:%M IST")), {"timezone": ZONE}, "zone ambiguous"),
        (frame.assign(load=frame.load * 1000, Unit="kW"), {"unit": "kW"}, "unit ambiguous"),
        (frame.assign(t=t + HOUR), {"stamps": "end"}, "set stamps"),
        (frame.assign(u=t + 5 * HOUR), {"time_column": "t", "column": "load"}, "time_column"),
    ):
        with pytest.raises(marketsim.InputError, match=message):
            read(tmp_path, odd)
        assert read(tmp_path, odd, **keys) == approx(frame.load.repeat(2).tolist())
    frame.to_csv("d.csv", index=False)
    assert "set timezone" in cli("series d.csv", 2).stderr
    assert "2024-01-14T14:00:00Z" in cli("series d.csv --timezone UTC+10").stdout


def test_firsts_of_months_are_not_taken_for_days(tmp_path):
    frame = pd.DataFrame({"Month": ["01/01/2024", "01/02/2024", "01/03/2024"], "load": [1, 2, 3]})
    with pytest.raises(marketsim.InputError, match="day_first"):
        read(tmp_path, frame, "2024-01-01")
    assert set(read(tmp_path, frame, "2024-01-01", day_first=True)) == {1}
    for months in (["2024-01", "2024-02", "2024-03"], ["2024-01-31", "2024-02-29", "2024-03-31"]):
        assert set(read(tmp_path, frame.assign(Month=months), "2024-02-10")) == {2}


def test_utc_taken_for_local_time_is_noticed_at_a_clock_change(tmp_path):
    frame = pd.DataFrame({"t": pd.date_range("2024-03-29", periods=120, freq="h"), "load": 1})
    with pytest.raises(marketsim.InputError, match="the clocks skip this time"):
        read(tmp_path, frame, "2024-03-30")


def test_a_long_profit_case_rolls_day_by_day(tmp_path):
    t = pd.date_range("2024-01-01", periods=24 * 20, freq="h", tz="UTC")
    pd.DataFrame({"t": t, "price": [60 if x.hour in (22, 23, 0, 1) else 10 for x in t]}).to_csv(
        tmp_path / "p.csv", index=False
    )
    unit = {"name": "U", "p_min_mw": 10, "p_max_mw": 10, "cost_linear": 30, "start_cost": 700}
    case = {
        "problem": "profit",
        "period_h": 1,
        "price": {"file": tmp_path / "p.csv"},
        "units": [unit],
    }
    # A start at 22:00 pays only with look-ahead. The half runs at the two ends do not pay.
    assert marketsim.solve(case).objective == approx(19 * (4 * 300 - 700))
    assert marketsim.solve(case, overrides={"look_ahead_h": 0}).objective == 0
    assert len(marketsim.solve(case, overrides={"start": "2024-01-03", "days": 2}).by_period) == 48
