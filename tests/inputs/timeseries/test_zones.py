"""Every sign of a time zone counts, and signs that clash are both named."""

import json

import pytest

import marketsim
from tests.inputs.timeseries.reading import first, read

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("error")]
LONDON = "Europe/London"


def table(header="time,mw", line="2023-06-20 {h:02}:00,1", title="", footer=""):
    """Four summer hours from 04:00. `e` is the same instant in New York, if `h` is UTC."""
    rows = [line.format(h=h, e=h - 4, b=h + 1) for h in range(4, 8)]
    return "\n".join([title, header, *rows, footer])


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        (table("HourUTC,mw"), "04:00"),
        (table("timestamp_gmt,mw"), "04:00"),
        (table("Time (UTC+10),mw"), "18:00"),
        (table("Time (GMT-05:00),mw"), "09:00"),
        (table("Time EST (UTC-5),mw"), "09:00"),
        (table("Time (GMT/BST),mw"), "03:00"),
        (table("Zeit (MEZ),mw"), "02:00"),
        (table("datetime_beginning_ept,mw"), "08:00"),
        (table("time,mw\nUTC,MW"), "04:00"),
        (table("time,Load (CET)"), "02:00"),
        (table(title="All times are in UTC"), "04:00"),
        (table(title="Time zone:,Asia/Tokyo"), "19:00"),
        (table(title="# Hourly load in Pacific Time"), "11:00"),
        (table(title="Load by hour (Berlin time)"), "02:00"),
        (table(title="20.06.2023 00:00 - 21.06.2023 00:00 - CET/CEST"), "02:00"),
        (table(title="Downloaded 2024-01-05 09:30 UTC"), "03:00"),
        (table(title="Created 2024-01-05 09:30 CET. Times in UTC."), "04:00"),
        (table(title="Report date: 2024-01-05 09:30 CET"), "03:00"),
        (table(title="La consommation de cet été"), "03:00"),
        (table(footer="Source: us, 2023, all times UTC"), "04:00"),
        (table("time,mw,note", "2023-06-20 0{h}:00,1,times in UTC"), "04:00"),
        (table(line="2023-06-20 0{h}:00 Europe/Berlin,1"), "02:00"),
        (table("date,time,mw", "2023-06-20,0{h}:00-0{b}:00 UTC,1"), "04:00"),
        (table(title="Wet bulb estimates for the west"), "03:00"),
        (table(footer="Note: times are UTC, and values are means, not peaks"), "04:00"),
        (table("time,tz,mw", "2023-06-20 {h:02}:00,UTC,1"), "04:00"),
        (table("time,zone,mw", "2023-06-20 {h:02}:00,Europe/Athens,1"), "01:00"),
        (table("time,utc_offset,mw", "2023-06-20 {h:02}:00,-5,1"), "09:00"),
        (table(line="2023-06-20 {h:02}:00 UTC+2,1"), "02:00"),
        (table(line="2023-06-20 {h:02}:00:00 +0530,1"), "22:30"),
        (table("Date,Hour (UTC),mw", "2023-06-20,{h},1"), "04:00"),
        (table("date,hour_utc,mw", "2023-06-20,{h},1"), "04:00"),
        (table("local,utc,mw", "2023-06-20 {e:02}:00,2023-06-20 {h:02}:00,1"), "04:00"),
        (
            table(
                "Local date,Local time,UTC date,UTC time,mw",
                "2023-06-19,2{e}:00,2023-06-20,0{h}:00,1",
            ),
            "04:00",
        ),
        (
            table(
                "local_time,time,mw",
                "2023-06-20 {b:02}:00,2023-06-20 {h:02}:00,1",
                "# Units: time in UTC, local_time in Europe/London",
            ),
            "04:00",
        ),
    ],
)
def test_a_sign_of_the_zone_overrides_the_scenarios(text, utc):
    assert first(read(text, LONDON))[11:] == utc


BOTH = table(
    "datetime_beginning_utc,datetime_beginning_ept,mw", "2023-06-20 0{h}:00,2023-06-20 0{e}:00,1"
)


def test_the_option_describes_the_local_column_beside_a_utc_one(cli):
    read(BOTH)
    found = json.loads(cli("series data.csv --timezone America/New_York --json").stdout)
    assert found["first_start"] == "2023-06-20T04:00:00Z"
    assert first(read(BOTH, time_column="datetime_beginning_ept")) == "2023-06-20T04:00"


def test_a_zone_in_the_title_places_a_units_output(tmp_path):
    rows = [f"2023-07-04 {h:02}:00,2023-07-04 {h + 1:02}:00,{1000 * (h == 12)}" for h in range(23)]
    title = "# Units: time in UTC, local_time in Europe/London, electricity in kW"
    lines = [title, "time,local_time,electricity", "2023-07-03 23:00,2023-07-04 00:00,0", *rows]
    (path := tmp_path / "site.csv").write_text("\n".join(lines))
    site = {"name": "site", "kind": "solar", "p_max_mw": 1}
    site["available_mw"] = {"file": path, "column": "electricity", "unit": "kW"}
    case = {"problem": "profit", "period_h": 1, "start": "2023-07-04", "days": 1, "units": [site]}
    # The price is the local hour, so the profit shows the hour of the output.
    assert marketsim.solve(case | {"price": list(range(24))}).objective == pytest.approx(13)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("Time (UTC),mw", title="Times in CET"), {}, r"'Time \(UTC\)' and 'Times in CET'"),
        (table(title="Times in CET", footer="Times in UTC"), {}, "in CET' and 'Times in UTC'"),
        (table("Local time,mw", title="Times in UTC"), {}, "'Times in UTC' and 'Local time'"),
        (BOTH.replace("_ept", "_cet"), {}, "_utc' in UTC and '.*_cet' in Europe/Berlin"),
        (BOTH.replace("datetime_beginning_ept", "t"), {"time_column": "t"}, "'t' in Europe/L.*utc"),
        (table(title="All hours in Eastern Standard Time"), {}, "Standard Time' leaves the"),
        (table(footer="Time zone: AEST"), {}, "AEST' leaves the time zone ambiguous"),
        (table(title="utc_offset,2"), {}, "utc_offset, 2' leaves the time zone ambiguous"),
        (table("Date,Hour,Hour UTC,mw", "2023-06-20,{e},{h},1"), {}, "'Hour UTC' leaves"),
        (table(title="Times are ET"), {}, "ET' leaves the time zone ambiguous"),
    ],
)
def test_signs_that_clash_or_are_unclear_are_refused(text, options, message):
    with pytest.raises(marketsim.InputError, match=message):
        read(text, LONDON, **options)


@pytest.mark.parametrize(
    ("text", "timezone", "message", "utc"),
    [
        (table("Time (UTC),mw"), LONDON, r"'Time \(UTC\)' and 'timezone: Europe/London'", "04:00"),
        (table("Time (UTC),mw", title="Times in CET"), "UTC", "UTC and 'Times in CET'", "04:00"),
        (table("Time (EST),mw"), "America/New_York", "suggests no summer time", "08:00"),
        (table(line="2023-06-20 0{h}:00 CET,1"), "Europe/Paris", "without summer time", "03:00"),
        (table("Time (CET),mw", "2023-06-20T0{h}:00Z,1"), None, r"CET\)' is ignored", "04:00"),
    ],
)
def test_a_sign_that_is_overruled_gets_a_warning(text, timezone, message, utc):
    with pytest.warns(marketsim.InputWarning, match=message):
        assert first(read(text, LONDON, timezone=timezone))[11:] == utc


def test_one_date_belongs_to_the_clock_that_does_not_pass_midnight():
    rows = "".join(f"2023-06-20,0{h}:00,{(h - 2) % 24:02}:00,{h}\n" for h in range(4))
    series = read("Date,Time (local),Time (UTC),mw\n" + rows, "Europe/Berlin")
    assert (first(series), series.values.tolist()) == ("2023-06-19T22:00", [0, 1, 2, 3])


def test_the_option_may_narrow_a_loose_name():
    assert first(read(table("Time (CET),mw"), timezone="UTC+1"))[11:] == "03:00"


def test_a_column_of_zones_separates_the_repeated_hour():
    rows = ["01:00,EST,3", "00:00,EDT,1", "02:00,EST,4", "01:00,EDT,2"]
    series = read("Time Stamp,Time Zone,Load\n" + "".join(f"2023-11-05 {row}\n" for row in rows))
    assert (first(series), series.values.tolist()) == ("2023-11-05T04:00", [1, 2, 3, 4])
