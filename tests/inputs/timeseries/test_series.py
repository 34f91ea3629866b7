import json
import re
from datetime import date, timedelta

import pytest
from pytest import approx

import marketsim
from tests.scenarios import one_bus

FIRST = date(2024, 1, 11)


def rows(days=3):
    return [
        (FIRST + timedelta(d), k, 1000.5 + 100 * d + k) for d in range(days) for k in range(1, 49)
    ]


def demand(tmp_path, text, encoding="utf-8", days=2, **keys):
    (tmp_path / "d.csv").write_bytes(text.encode(encoding))
    source = {"file": tmp_path / "d.csv", "column": "ND", **keys}
    return marketsim.load(one_bus(start=FIRST, days=days, demand=source)).system.demand_mw


def table(line="{0},{1},{2}\n", header="SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n", own=None):
    return header + "".join(line.format(*row) for row in own or rows())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (table(), "utf-8-sig"),
        (
            table("{0:%d-%b-%y}\t{1}\t{2}\r\n", "Settlement Date\t settlement period \tnd\r\n"),
            "utf-16",
        ),
        (
            table(
                "{0:%d.%m.%Y};{1};{2}\n", "sep=;\nsettlement_date;settlement_period;ND\n"
            ).replace(".5", ",5"),
            "cp1252",
        ),
        (table('{0:%m/%d/%Y} 00:00,{1}.0,"{2:,}",\n') + "\n,,\nTotal,,9\n", "utf-8"),
        ("National demand, by half hour\n\n" + table(own=rows()[::-1]), "utf-8"),
    ],
    ids=["marked", "tabs", "continental", "american", "titled and newest first"],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, text, encoding):
    assert demand(tmp_path, text, encoding)[:144].tolist() == [row[2] for row in rows()]


def test_the_whole_file_is_scaled_to_the_peak_and_its_last_day_repeats(tmp_path):
    found = demand(tmp_path, table(), days=3, peak_mw=100)
    assert found[0] == approx(100 * 1001.5 / 1248.5)
    assert found[144:192].tolist() == found[96:144].tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table().replace("2024-01-12,7,1107.5\n", ""),
            "no value from 2024-01-12 03:00 to 2024-01-12 03:30",
        ),
        (table(own=rows(1)), "covers 2024-01-11 00:00 to 2024-01-12 00:00"),
        (table().replace("1107.5", "11o7"), "line 56: ND: '11o7' is not a number"),
        (table().replace("1107.5", "1,107.5"), "line 56: this row has more cells than the header"),
        (table().replace("1107.5", "-1"), "negative at 2024-01-12 03:00"),
        (
            table() + "2024-01-11,1,5\n",
            "line 146: 2024-01-11 00:00 has another value on line 2",
        ),
        (table() + "2024-01-11,49,5\n", "more than the 48 periods that it has in Europe/London"),
        (table().replace("2024-01-13,1,", "2024-13-13,1,"), "line 98: '2024-13-13' is not a date"),
        (
            table(header="SETTLEMENT_DATE,SETTLEMENT_PERIOD,NDD\n"),
            "no column 'ND'; did you mean 'NDD'?",
        ),
        (table("{0:%d/%m/%Y},{1},{2}\n", own=rows(1)), "set day_first"),
        ("", "the file is empty"),
        (table(header="ND,2024-01-01,2024-01-02\n"), "dates where column names should be"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, text, message):
    with pytest.raises(marketsim.InputError, match=re.escape(message)):
        demand(tmp_path, text)


def test_day_first_settles_an_ambiguous_date(tmp_path):
    text = table("{0:%d/%m/%Y},{1},{2}\n", own=rows(1))
    assert demand(tmp_path, text, days=1, day_first=True)[0] == 1001.5


@pytest.mark.filterwarnings("ignore:.*no unit has this fuel")
def test_a_daily_price_comes_from_a_file(tmp_path):
    (tmp_path / "gas.csv").write_text("Date,Gas\n2024-01-14,1\n2024-01-15,20\n2024-01-16,30\n")
    gas = {"file": tmp_path / "gas.csv", "column": "gas"}
    assert marketsim.load(one_bus(days=2, fuel_prices={"gas": gas})).system.fuel_prices[
        "gas"
    ].tolist() == [20, 30, 30, 30]


def published(shared):
    return json.loads((shared / "data/series/expected.json").read_text()).items()


def test_every_published_file_reads_as_expected(shared, cli):
    for name, expected in published(shared):
        found = json.loads(
            cli(["series", str(shared / "data/series" / name), *expected["args"], "--json"]).stdout
        )
        assert found["sum"] == approx(expected["sum"], abs=0.1), name
        for key in ("first_start", "step_min", "values"):
            assert found[key] == expected[key], name


def test_every_published_file_drives_a_solve(shared):
    """A free 1 MW unit that must run earns the series' sum, if resampling keeps it."""
    for name, expected in published(shared):
        source = dict(
            zip((key[2:] for key in expected["args"][::2]), expected["args"][1::2], strict=True)
        )
        if "where" in source:
            source["where"] = dict([source["where"].split("=")])
        source |= {"file": shared / "data/series" / name, "fill": 0}
        unit = {"name": "U", "p_min_mw": 1, "p_max_mw": 1, "must_run": True}
        case = {"problem": "profit", "period_h": 24 * 7, "price": source, "units": [unit]}
        answer = marketsim.solve(case, "lr")
        assert answer.first_start == expected["first_start"]
        weeks = expected["values"] * expected["step_min"] / 60 / 168
        # The part of a week at the end is left off.
        assert answer.objective == approx(
            expected["sum"] * expected["step_min"] / 60, rel=1.5 / weeks
        ), name


def test_a_date_alone_cannot_mark_an_end(tmp_path):
    text = "date,ND\n2024-01-15,10\n2024-01-16,20\n2024-01-17,30\n"
    with pytest.raises(marketsim.InputError, match="`stamps: end` has no meaning"):
        demand(tmp_path, text, stamps="end")
