import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import marketsim
from marketsim.results.report import diagram, panels, write_report
from marketsim.results.run.tables import SCHEMAS
from marketsim.results.run.text import local_time
from marketsim.results.sweep.tables import Row, describe
from marketsim.results.sweep_results import results_from_rows
from tests.paths import STORED
from tests.results.report.pages import PHONE, first_number, numbers_in, place_on, point_at, rows_of
from tests.scenarios import one_bus

AWKWARD = ["</script><b>", "\"Süd\" & 'Øst' 电", "<img src=x onerror=alert(1)>", "{{ 7*7 }}&lt;"]


@pytest.fixture
def report_of(tmp_path, visit):
    def report_of(results, **screen):
        write_report(results, tmp_path / "report.html")
        return visit(tmp_path / "report.html", **screen)

    return report_of


def test_a_run_s_report_agrees_with_its_tables(demo, report_of):
    page, periods = report_of(demo), demo.periods
    assert page.locator("#setters, details figure").count() == 0  # a small run needs no overview
    demand = page.locator(".tiles b").first.text_content()
    assert first_number(demand) == pytest.approx(periods.demand_mw.sum() / 2, abs=0.5)

    heading, shown = point_at(page, "dispatch", 84.5 / 144)
    assert heading == "Tue 16 Jan 2024, 18:00 to 18:30"
    output_mw = demo.dispatch[demo.dispatch.start == periods.start[84]].set_index("unit").output_mw
    for unit, genco in demo.units.set_index("name").genco.items():
        mw = first_number(shown.get(f"{unit} ({genco})", "0"))
        assert mw == pytest.approx(output_mw[unit], abs=0.051)
    price = point_at(page, "prices", 84.5 / 144)[1]["Day-ahead price"]
    assert price.endswith(" GBP/MWh")
    assert first_number(price) == pytest.approx(periods.day_ahead_price[84], abs=0.0051)
    # What is drawn, and not only what is said: the stack's top is demand and losses.
    tops = page.evaluate("document.querySelector('#dispatch .plot').data.filter(t => t.fill)")
    assert tops[-1]["y"][:-1] == pytest.approx(list(periods.demand_mw + periods.losses_mw), abs=0.5)

    cash = demo.ledger.groupby(["party", "kind"]).amount.sum()
    for genco, card in zip(demo.summary["profit"], page.locator(".cards > *").all(), strict=True):
        amounts = {label: first_number(text) for label, text in rows_of(card).items()}
        assert amounts["Day-ahead"] == pytest.approx(cash[genco, "day_ahead"], abs=0.5)
        assert amounts["Balancing"] == pytest.approx(cash[genco, "balancing"], abs=0.5)
        assert amounts.pop("Profit") == pytest.approx(sum(amounts.values()), abs=3)
        colours = page.locator(".legend li, .cards h3").filter(has_text=genco).locator(".swatch")
        styles = colours.evaluate_all(
            "all => all.map(node => node.style.getPropertyValue('--colour'))"
        )
        assert len(styles) > 3 and len(set(styles)) == 1

    strokes = set()
    for period, moment in ((6, "Mon 15 Jan 2024, 03:00"), (84, "Tue 16 Jan 2024, 18:00")):
        page.fill("#slider", str(period - 1))
        page.press("#slider", "ArrowRight")
        assert page.text_content("#moment").startswith(moment)
        flows = demo.flows[demo.flows.start == periods.start[period]].reset_index()
        worst = flows.loading_percent.idxmax()
        branch, _, percent = page.text_content("#state").partition(", at ")
        assert branch == f"The most loaded branch is {flows.branch[worst]}"
        assert first_number(percent) == pytest.approx(flows.loading_percent[worst], abs=0.051)
        strokes.add(str(page.locator(".branch").evaluate_all("all => all.map(n => n.outerHTML)")))
    assert len(strokes) == 2

    point_at(page, "prices", 48.5 / 144)
    page.mouse.down()
    page.mouse.move(*place_on(page, "prices", 95.5 / 144))
    page.mouse.up()
    assert page.text_content("#view") == "Tue 16 Jan 2024"
    ranges = page.locator(".frame .plot").evaluate_all("all => all.map(p => p.layout.xaxis.range)")
    assert len(ranges) >= 7 and all(own == [48, 96] for own in ranges)


def test_what_went_wrong_comes_first_and_awkward_names_stay_text(report_of):
    gencos = {
        name: {"units": [{"name": name, "p_max_mw": 25, "cost_linear": 20 + k}]}
        for k, name in enumerate(AWKWARD)
    }
    trip = {"at": "2024-01-15 12:00", "trip": AWKWARD[0], "for_h": 2}
    scenario = one_bus(gencos=gencos, events=[trip], currency="<i>€", regret=True)
    page = report_of(marketsim.run(scenario), width=PHONE)
    # With no spare unit, 25 MW is lost for two hours.
    findings = page.inner_text("#findings")
    assert "50.00 MWh of demand could not be served" in findings
    assert "When: 2024-01-15 12:00 to 14:00" in findings
    assert f"{AWKWARD[0]} trips for 2 h" in page.inner_text("#events")
    assert page.locator(".cards h3").all_text_contents() == [f"Profit of {n}" for n in AWKWARD]
    assert page.locator(".facts dt", has_text="Regret").count() == len(AWKWARD)
    assert set(AWKWARD) <= set(page.locator("#dispatch .legend li").all_text_contents())
    assert {"</script><b>", "{{ 7*7 }}&lt;"} <= set(
        page.locator("#dispatch text").all_text_contents()
    )
    assert page.text_content("#prices .ytitle") == "<i>€/MWh"
    shown = point_at(page, "dispatch", 0.1)[1]
    assert [shown[f"{name} ({name})"] for name in AWKWARD] == ["25.0 MW"] * len(AWKWARD)
    assert page.locator("img, #grid, #loading").count() == 0  # one bus has no grid to draw

    page.click("#findings button")
    assert page.text_content("#view") == "Mon 15 Jan 2024, 06:00 to 20:00"


def test_long_names_stay_apart_and_a_genco_hides_no_line_of_its_name(report_of):
    station = "Ηλεκτρικός σταθμός παραγωγής Πτολεμαΐδας"
    units = [{"name": f"{station} {k}", "p_max_mw": 60, "cost_linear": 20 + k} for k in (1, 2)]
    gencos = {"Demand": {"units": units[:1]}, "Holdings_" * 12: {"units": units[1:]}}
    page = report_of(marketsim.run(one_bus(gencos=gencos)), width=PHONE)
    assert page.locator("#dispatch .legend li").all_text_contents().count("Demand") == 2
    labels = page.locator("#commitment .ytick text")
    assert [text[-1] for text in labels.all_text_contents()] == ["1", "2"]
    assert labels.first.bounding_box()["x"] >= page.locator("#commitment").bounding_box()["x"]
    assert page.locator("#solvers td").first.bounding_box()["x"] < PHONE / 2


def test_an_hour_that_comes_twice_is_named_with_its_clock():
    times = [local_time({"timezone": "Europe/London"}, f"2024-10-27T0{h}:30:00Z") for h in range(3)]
    assert times == ["2024-10-27 01:30 BST", "2024-10-27 01:30 GMT", "2024-10-27 02:30"]


@pytest.mark.parametrize(
    ("day", "count", "period", "times"),
    [
        ("2024-03-31", 46, 1, "Sun 31 Mar 2024, 00:30 GMT to 02:00 BST"),
        ("2024-10-27", 50, 3, "Sun 27 Oct 2024, 01:30 BST to 01:00 GMT"),
    ],
)
def test_times_are_local_when_the_clocks_change(report_of, day, count, period, times):
    page = report_of(marketsim.run(one_bus(start=day)))
    assert "Nothing." in page.inner_text("#findings")
    assert point_at(page, "prices", (period + 0.5) / count)[0] == times
    assert ", 23:30 to " in point_at(page, "prices", (count - 0.5) / count)[0]


@pytest.mark.parametrize(
    "folder", sorted([*STORED.glob("format-*"), *STORED.glob("sweep-*")]), ids=lambda f: f.name
)
def test_a_stored_folder_gets_a_report(folder, cli, visit):
    cli(["report", str(shutil.copytree(folder, "stored"))])
    page = visit(Path("stored/report.html"), PHONE)
    if folder.name.startswith("sweep"):
        assert "Day-ahead price is higher by 10.00 GBP/MWh" in page.inner_text("#findings")
    else:
        assert page.locator(".tiles b").first.text_content() == "5,040 MWh"
        stores = marketsim.Results.open(folder).units.kind.isin(["hydro", "storage"]).sum()
        assert page.locator("#reservoirs .trace, #storage .trace").count() == stores > 1
        assert page.locator("#grid .bus").count() == 9


def test_a_table_that_has_lost_rows_is_refused(cli):
    folder = Path(shutil.copytree(STORED / "format-1", "stored"))
    lines = (folder / "dispatch.csv").read_text().splitlines(keepends=True)
    (folder / "dispatch.csv").write_text("".join(lines[:-1]))
    assert "the dispatch table has lost or gained rows" in cli("report stored", 2).stderr


def year_of(day):
    """With noise in every figure, so that it packs no better than a real year."""
    rng, tables = np.random.default_rng(1), {name: day._read(name) for name in SCHEMAS}
    for name in ("periods", "dispatch", "positions", "acceptances", "flows", "buses", "solves"):
        one = tables[name].to_pandas()
        year = one.loc[np.tile(one.index, 365)].reset_index(drop=True)
        year["start"] += pd.to_timedelta(year.index // len(one), unit="D")
        for column in year.select_dtypes(float):
            year[column] *= rng.normal(1, 0.003 if column == "vm_pu" else 0.05, len(year))
        tables[name] = pa.Table.from_pandas(year, tables[name].schema)
    summary = {**day.summary, "days": 365, "periods": 365 * 48}
    return marketsim.Results(summary, day.scenario, day._grid, tables.__getitem__)


def test_a_year_is_small_and_keeps_every_period(report_of, tmp_path):
    year = year_of(marketsim.run(marketsim.load("ieee57", {"days": 1, "start": "2023-01-01"})))
    page = report_of(year)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert page.get_attribute("#slider", "max") == str(365 * 48 - 1)
    heading, shown = point_at(page, "prices", 40.5 / 365)
    assert heading == "Fri 10 Feb 2023"
    prices = year.periods.day_ahead_price[40 * 48 : 41 * 48]
    expected = [prices.mean(), prices.min(), prices.max()]
    assert numbers_in(shown["Day-ahead price"]) == pytest.approx(expected, abs=0.011)


def test_a_run_too_large_for_a_page_keeps_means_and_its_worst_moment(demo, report_of, monkeypatch):
    monkeypatch.setattr(panels, "_MOST_VALUES", 400)
    monkeypatch.setattr(diagram, "_MOST_VALUES", 1000)
    page, dispatch = report_of(demo), demo.dispatch
    (hours,) = numbers_in(page.text_content("#dispatch .note"))
    mean_mw = dispatch[dispatch.unit == "G1"].output_mw[: int(2 * hours)].mean()
    shown = point_at(page, "dispatch", 0.5 / 144)[1]["G1 (north)"]
    assert hours > 0.5 and first_number(shown) == pytest.approx(mean_mw, abs=0.051)
    assert int(page.get_attribute("#slider", "max")) < 20
    page.get_by_role("button", name="Highest loading").click()
    percent = first_number(page.text_content("#state").partition(", at ")[2])
    assert percent == pytest.approx(demo.flows.loading_percent.max(), abs=0.051)


def test_a_sweep_s_report_shows_intervals_differences_and_failures(tmp_path, visit):
    name = AWKWARD[0]
    described = describe(name, "GBP", {"k": ["base", name, "same", "lost"]}, [1, 2, 3])
    profits = [(1000, 2000, 3000), (1400, 2500, 3600), (1100, 1900, 3000), (None, None, None)]
    rows = [
        Row(
            variant, seed, None if profit else f"{AWKWARD[2]}\n  line 2", {f"profit.{name}": profit}
        )
        for variant, own in zip(described["variants"], profits, strict=True)
        for seed, profit in enumerate(own, 1)
    ]
    results_from_rows(described, rows).save(tmp_path / "sweep")
    page = visit(tmp_path / "sweep/report.html")
    # t is 4.303 for two degrees of freedom, and the standard deviations are 1,000 and 100.
    assert page.locator(".mean p").first.inner_text().strip() == "2,000 -484 to 4,484"
    assert [" ".join(t.split()) for t in page.locator(".difference p").all_inner_texts()] == [
        "+500 +252 to +748 higher",
        "0 -248 to +248 not significant",
        "- too few runs to tell",
    ]
    zero, bar = (page.locator(f".clear .{part}").bounding_box() for part in ("zero", "bounds"))
    assert (bar["x"] - zero["x"]) / bar["width"] == pytest.approx(252 / 496, abs=0.03)
    assert f"Profit of {name} is higher by 500 GBP (252 to 748)." in page.inner_text("#findings")
    assert page.text_content("#failures pre") == f"k=lost, seeds 1, 2, 3: {AWKWARD[2]}\n  line 2"


def test_a_sweep_with_no_finished_run_or_very_many_variants_has_a_report(tmp_path, visit):
    described = describe("many", "GBP", {"k": range(70)}, range(11))
    runs = [(variant, seed) for variant in described["variants"] for seed in range(11)]
    results_from_rows(described, [Row(*run, "broken", {}) for run in runs]).save(
        tmp_path / "failed"
    )
    page = visit(tmp_path / "failed/report.html", PHONE)
    assert "And 50 more, in runs.csv" in page.inner_text("#failures")
    assert "770 of 770 runs failed" in page.inner_text("#findings")

    rows = [Row(*run, None, {"production_cost": k}) for k, run in enumerate(runs)]
    results_from_rows(described, rows).save(tmp_path / "many")
    page = visit(tmp_path / "many/report.html", PHONE)
    assert "the first 60 variants" in page.inner_text("main")
    assert (page.locator(".mean").count(), page.locator(".seed").count()) == (60, 0)
