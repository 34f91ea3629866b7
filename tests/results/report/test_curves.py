"""The report's supply and demand curves."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import marketsim
from marketsim.results.report import curves, write_report
from tests.results.report.pages import PHONE, point_at
from tests.scenarios import QUICK_ISO, one_bus

# Type, side, price, and the MW offered and accepted. They clear 110 MW at 50.
ORDERS = [
    ("simple", "sell", 50, 100, 25),
    ("simple", "sell", 20, 25, 25),
    ("block_headroom", "sell", 20, 15, 15),
    ("block", "sell", 55, 40, 40),
    ("block", "sell", 30, 500, 0),
    ("storage", "sell", 5, 30, 5),
    ("simple", "buy", 35, 20, 0),
    ("simple", "buy", 3000, 100, 100),
    ("storage", "buy", 0, 30, 10),
]


@pytest.fixture(scope="module")
def day():
    """The price is 50, but 20 from 03:00 to 04:00."""
    demand = {"mw": [100] * 3 + [60] + [100] * 20, "forecast_error": 0}
    return marketsim.run(one_bus(iso=QUICK_ISO, demand=demand))


def with_orders(results):
    """Each period has `ORDERS`, with volumes that grow by 1% of the first period's."""
    one = pd.DataFrame(ORDERS, columns=["type", "side", "price", "offered_mw", "accepted_mw"])
    orders = results.periods[["start"]].merge(one, how="cross")
    orders = orders.assign(market="day_ahead", party="p", unit="u")
    for column in ("offered_mw", "accepted_mw"):
        orders[column] = orders[column] * (1 + np.arange(len(orders)) // len(one) / 100)
    table = pa.Table.from_pandas(pd.concat([orders, orders.assign(market="reserve")]))
    return marketsim.Results(
        results.summary,
        results.scenario | {"record_orders": True},
        results._grid,
        lambda name: table if name == "orders" else results._read(name),
    )


def drawn(page):
    traces = page.evaluate("document.querySelector('#curves .plot').data")
    return {trace["name"]: list(zip(trace["x"], trace["y"], strict=True)) for trace in traces}


def test_the_curves_of_the_chosen_period_cross_at_its_clearing_point(day, tmp_path, visit):
    write_report(with_orders(day), tmp_path / "report.html")
    page = visit(tmp_path / "report.html", PHONE)
    assert page.text_content("#curves .cleared") == "The auction cleared 110.0 MW at 50.00 GBP/MWh."
    assert drawn(page) == {
        "Supply": [(0, -500), (45, -500), (45, 20), (85, 20), (85, 50), (185, 50), (185, 3000)],
        "Demand": [(0, 3000), (110, 3000), (110, 35), (130, 35), (130, -500)],
        "Clearing point": [(110, 50)],
    }
    assert "To keep this file small" not in page.inner_text("#curves")

    point_at(page, "prices", 20.5 / 48)
    page.mouse.down()
    page.mouse.up()
    assert page.text_content("#curves output") == "Mon 15 Jan 2024, 10:00 to 10:30"
    assert (drawn(page)["Demand"][1], drawn(page)["Clearing point"]) == ((132, 3000), [(132, 50)])
    page.get_by_role("button", name="Previous auction period").click()
    assert page.text_content("#curves output") == "Mon 15 Jan 2024, 09:30 to 10:00"

    top = "document.querySelector('#curves .plot').layout.yaxis.range[1]"
    assert page.evaluate(top) < 100
    page.check("#curves [type=checkbox]")
    assert page.evaluate(top) > 3000


def test_a_long_run_keeps_some_periods_and_says_so(day, tmp_path, visit, monkeypatch):
    monkeypatch.setattr(curves, "_MOST_STEPS", 100)
    write_report(with_orders(day), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "one period in every 5" in page.inner_text("#curves")
    assert page.get_attribute("#auction-period", "max") == "10"  # ten periods, and the cheapest
    page.get_by_role("button", name="Lowest price").click()
    assert page.text_content("#curves output") == "Mon 15 Jan 2024, 03:00 to 03:30"
    assert drawn(page)["Clearing point"] == [(116.6, 20)]


def test_a_run_with_no_orders_or_uplift_draws_neither(day, tmp_path, visit):
    write_report(day, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator("#curves").count() == 0
    assert "uplift" not in page.inner_text("main")
