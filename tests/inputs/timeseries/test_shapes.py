"""Series as people have them: uneven, padded, merged, turned across, or saved as a web page."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import marketsim
from marketsim.inputs.config.file_reference import SeriesOptions
from marketsim.inputs.timeseries.files import SeriesFiles
from marketsim.inputs.timeseries.measures import unit_in
from tests.inputs.timeseries.reading import first, minutes, read

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("error")]
PARIS = "Europe/Paris"


def at(*times, values=None):
    rows = zip(times, values or range(len(times)), strict=True)
    return "time,mw\n" + "".join(f"2023-02-06 {time},{value}\n" for time, value in rows)


@pytest.mark.parametrize("late_s", [[33, 31, 72, 34, 33, 35] * 2, [2, -3, 0, -1] * 3, [7] * 12])
def test_stamps_that_wander_return_to_their_step(late_s):
    times = pd.Timestamp("2023-02-06") + pd.to_timedelta(300 * np.arange(12) + late_s, "s")
    series = read(pd.Series(range(100, 220, 10), times, name="mw").to_csv(), "UTC")
    assert (first(series), minutes(series)) == ("2023-02-06T00:00", [5] * 12)
    assert series.means(series.start_s[0] + 1800 * np.arange(3), 2) == pytest.approx([125, 185])


@pytest.mark.parametrize(
    ("times", "stamps", "lengths"),
    [
        ("00:00 01:00 02:00 03:00 03:15 03:30 03:45 04:00", "start", [60] * 3 + [15] * 5),
        ("00:00 01:00 02:00 03:00 04:00 04:30 05:00", "start", [60] * 4 + [30] * 3),
        ("01:00 02:00 03:00 04:00 04:15 04:30 04:45 05:00", "end", [60] * 4 + [15] * 4),
        ("00:00 00:07 00:31 00:40 01:25 01:36", "start", [7, 24, 9, 45, 11, 11]),
    ],
)
def test_each_value_holds_for_its_own_step(times, stamps, lengths):
    with pytest.warns(marketsim.InputWarning, match="the step varies"):
        series = read(at(*times.split()), "UTC", stamps=stamps)
    assert (first(series), minutes(series), series.gaps()) == ("2023-02-06T00:00", lengths, [])


def test_missing_rows_and_stray_blanks_stay_gaps():
    assert len(read(at("00:00", "01:00", "03:00", "04:00", "07:00", "08:00"), "UTC").gaps()) == 2
    blanks = at(*(f"0{h}:00" for h in range(7)), values=[1, "", 2, "", 3, 4, 5])
    assert len(read(blanks, "UTC").gaps()) == 2
    assert len(read(blanks.replace(",\n", ",-9999\n"), "UTC", missing=-9999).gaps()) == 2


def test_steps_of_hours_and_days_follow_the_clock_change():
    for step, hours in (("6h", [6] * 4 + [5] + [6] * 3), ("D", [24, 23, 24])):
        naive = pd.date_range("2023-03-25", periods=len(hours), freq=step)
        for times in (naive, naive.tz_localize(PARIS)):
            series = read(pd.Series(1, times, name="mw").to_csv(), PARIS)
            assert (first(series), minutes(series)) == ("2023-03-24T23:00", [60 * h for h in hours])


def test_blank_rows_between_all_values_lengthen_the_step():
    times = [f"0{h}:{m:02}" for h in (0, 1) for m in (0, 15, 30, 45)]
    series = read(at(*times, values=[100, "", 110, "", 120, "", 130, ""]), PARIS)
    assert (minutes(series), series.gaps(), series.values.mean()) == ([30] * 4, [], 115)


def test_filler_in_the_skipped_hour_is_dropped_by_the_key_that_the_error_names():
    rows = (
        f"2023-03-26\t{k // 2:02}:{k % 2 * 3}0\t{1000 - 100 * (k in (4, 5))}" for k in range(48)
    )
    text = "\n".join(["Date\tHeures\tConsommation", *rows])
    with pytest.raises(marketsim.InputError, match="set skipped: drop"):
        read(text, PARIS)
    series = read(text, PARIS, skipped="drop")
    assert (series.values.tolist(), series.gaps()) == ([1000] * 46, [])


ACROSS = {
    "1": lambda h: h + 1,
    "0": lambda h: h,
    "H1": lambda h: f"H{h + 1}",
    "HE01": lambda h: f"HE{h + 1:02}",
    "Hour 1": lambda h: f"Hour {h + 1} (MW)",
    "00:00": lambda h: f"{h:02}:00",
    "24:00": lambda h: f"{h + 1}:00",
    "ends at 0:00": lambda h: f"{(h + 1) % 24}:00",
    "0100": lambda h: f"{h + 1:02}00",
    "00-01": lambda h: f"{h:02}-{h + 1:02}",
    "00:00-01:00": lambda h: f"{h:02}:00-{(h + 1) % 24:02}:00",
    "12 AM": lambda h: f"{h % 12 or 12} {'AP'[h // 12]}M",
}


@pytest.mark.parametrize("form", ACROSS)
@pytest.mark.parametrize("title", ["", "Hourly prices;Spain\n"])
def test_hours_across(form, title):
    header = ";".join(["Date", *(str(ACROSS[form](h)) for h in range(24)), "Mean"])
    values = ";".join(f"{40 + h},5" for h in range(24))
    text = f"{title}{header}\n2023-02-06;{values};52\n2023-02-07;{values};52\nMean;{values};52"
    series = read(text, "Europe/Madrid")
    assert (first(series), minutes(series)) == ("2023-02-05T23:00", [60] * 48)
    assert series.values.tolist() == [40.5 + h for h in range(24)] * 2


@pytest.mark.parametrize("per_hour", [1, 2, 4])
@pytest.mark.parametrize("day", ["2023-03-26", "2023-10-29"])
@pytest.mark.parametrize("form", ["counted", "by the clock"])
def test_periods_across_on_the_days_when_the_clocks_change(per_hour, day, form):
    edges = pd.Timestamp(day) - pd.Timedelta(days=1), pd.Timestamp(day) + pd.Timedelta(days=2)
    times = pd.date_range(*edges, freq=f"{60 // per_hour}min", tz=PARIS, inclusive="left")
    long = pd.DataFrame({"Date": times.date, "mw": range(len(times))})
    long["k"] = long.groupby("Date").cumcount() + 1.0
    if form == "by the clock":
        long["k"] = 1.0 + times.hour * per_hour + times.minute * per_hour // 60
        long["k"] += long.duplicated(["Date", "k"]) * per_hour / (per_hour + 0.001)
    wide = long.pivot(index="Date", columns="k", values="mw")
    again = per_hour / (per_hour + 0.001)
    order = sorted(wide, key=lambda k: k if k % 1 == 0 else 3 * per_hour + k / 100)
    wide = wide[order].rename(columns=lambda k: f"{k - again:.0f}B" if k % 1 else f"{k:.0f}")
    series = read(wide[::-1].to_csv(), PARIS)
    assert series.start_s.tolist() == times.as_unit("s").asi8.tolist()
    assert series.values.tolist() == list(range(len(times)))


def test_empty_periods_across_still_show_the_step():
    header = ",".join(["Date", *map(str, range(1, 101))])
    assert minutes(read(f"{header}\n2023-02-06{',5' * 40}{',-' * 60}", PARIS)) == [15] * 40


def test_a_workbook_holds_24_00_as_a_date():
    book = openpyxl.Workbook()
    book.active.append(["Date", *((h + 1) / 24 for h in range(24))])
    book.active.append(["2023-02-06", *range(24)])
    for cell in book.active[1][1:]:
        cell.number_format = "hh:mm"
    book.save("book.xlsx")
    series = SeriesFiles().read(Path("book.xlsx"), SeriesOptions(), "UTC")
    assert (first(series), series.values.tolist()) == ("2023-02-06T00:00", list(range(24)))


def test_quarters_may_be_numbered_within_each_hour():
    rows = "".join(f"2023-02-06,{k // 4 + 1},{k % 4 + 1},{k}\n" for k in range(8))
    series = read("Delivery Date,Delivery Hour,Delivery Interval,Price\n" + rows, "UTC")
    assert (first(series), minutes(series)) == ("2023-02-06T00:00", [15] * 8)


def test_a_merged_label_selects_all_its_rows():
    rows = ["N,2023-02-06 00:00,1", ",2023-02-06 01:00,2", "S,2023-02-06 00:00,3"]
    text = "\n".join(["area,time,mw", *rows, ",2023-02-06 01:00,4"])
    assert read(text, "UTC", where={"area": "S"}).values.tolist() == [3, 4]


def test_numbered_columns_beside_times_are_not_hours():
    times = pd.date_range("2023-02-06", periods=3, freq="h")
    by_bus = pd.DataFrame([range(24)] * 3, times, range(1, 25)).rename_axis("time")
    assert read(by_bus.to_csv(), "UTC", column="5").values.tolist() == [4] * 3
    with pytest.raises(marketsim.InputError, match="say which `column`"):
        read(by_bus.to_csv(), "UTC")


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Year,gas\n2024,1\n2025,2", [366, 365]),
        ("Year,gas\n2024,1", [366]),
        ("date,gas\n2024-01-01,1\n2025-01-01,2", [366, 365]),
        ("date,gas\n31/12/2024,1\n31/12/2025,2", [366, 365]),
        ("contract,gas\nCal-24,1\nCal-25,2", [366, 365]),
        ("quarter,gas\nQ1 2024,1\nQ2 2024,2", [91, 91]),
        ("quarter,gas\n2024Q1,1\n2024Q2,2", [91, 91]),
        ("Month,gas\nJan-24,1\nFeb-24,2", [31, 29]),
        ("Month,gas\n01/2024,1\n02/2024,2", [31, 29]),
        ("Month,gas\n202401,1\n202402,2", [31, 29]),
        ("Month,gas\n2024M01,1\n2024M02,2", [31, 29]),
        ("Year,Month,gas\n2024,January,1\n,February,2", [31, 29]),
        ("Year,Month,gas\n2024,1,1\n2024,2,2", [31, 29]),
        ("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2024,1,2,,,,,,,,,,", [31, 29]),
        ("Date,Cal-25\n2024-01-01,1\n2024-01-02,2", [1, 1]),
        ("Date,gas\n45292,1\n45293,2", [1, 1]),
    ],
)
def test_years_quarters_months_and_days(text, days):
    series = read(text, "UTC")
    assert (first(series), minutes(series)) == ("2024-01-01T00:00", [1440 * d for d in days])
    assert series.values.tolist() == [1, 2][: len(days)]


def page(*rows):
    cells = ("".join(f"<td {cell}</td>" for cell in row) for row in rows)
    return "<html><body><table>" + "".join(f"<tr>{row}</tr>\n" for row in cells) + "</table>"


@pytest.mark.parametrize(
    "text",
    [
        "Time,Price\n44970,40.5\n44970.04167,41.5\n44970.08333,42.5\n44970.125,43.5",
        "Date;Time;Price\n44970;0;40,5\n44970;0,0416667;41,5\n44970;0,0833333;42,5\n44970;0,125;43,5",
        "Date,Hour,Price\n2023-02-13,1,40.5\n,2,41.5\n,3,42.5\n,4,43.5\n,Total,168",
        "Date,Hour,Price\n2023-02-13,,\n,HE01,40.5\n,HE02,41.5\n,HE03,42.5\n,HE04,43.5",
        "Date,Time,Price\n13/02/2023,00:00,40.5\n,01:00,41.5\n13/02/2023 Total,,82\n-----\n"
        "Page 2 of 2\n13/02/2023,02:00,42.5\n,03:00,43.5\nSubtotal,,86\n,,168",
        page(
            [">Date", ">Hours", ">Price"],
            *([">13-02-2023", f">0{h}&nbsp;-&nbsp;0{h + 1}", f">4{h},50"] for h in range(4)),
        ),
        page(
            [">Date", ">Hour", ">Price"],
            ["rowspan=4>13 Feb 2023", ">1", ">40.5"],
            *([f">{h + 1}", f">4{h}.5"] for h in (1, 2, 3)),
        ),
        "Time,Price\n"
        + "".join(f"2023-02-13 0{h}:00 - 2023-02-13 0{h}:59,4{h}.5\n" for h in range(4)),
    ],
    ids=["serial", "fractions", "merged", "heading", "subtotals", "html", "rowspan", "to 59"],
)
def test_a_sheet_as_people_keep_it(text):
    series = read(text, "Europe/Berlin", column="Price")
    assert (first(series), minutes(series)) == ("2023-02-12T23:00", [60] * 4)
    assert series.values.tolist() == [40.5, 41.5, 42.5, 43.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (at("00:59:59", "01:59:59", "02:59:59"), "may mark ends"),
        (at("00:00", "01:00", "02:00", "03:00").replace("2023-02-06 01:00", ""), "line 3: '' is"),
        ("Year,gas\n2010-11,1\n2011-12,2", "not a calendar year"),
        ("day,gas\nJan-01,1\nJan-02,2", "could be a month or a day"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(marketsim.InputError, match=message):
        read(text, "UTC")


def test_a_unit_in_a_prices_name_is_not_its_quantity():
    for name in ("price_eur_mwh", "Price (MWh)", "EURMWh", "Preis [Euro MWh]", "LMP $ MWh"):
        assert unit_in(name) is None, name
    assert unit_in("Price-responsive demand (kW)") == "kW"
