"""A supported 60 MW wind farm, beside an 80 MW unit at 20 and a 100 MW unit at 50."""

import pytest

import marketsim
from marketsim.model.units.support import Support
from tests.scenarios import QUICK_ISO, at, audited, by_name, one_bus, payments

# Wind alone meets the night's demand, A is marginal in the morning, and B in the evening.
DEMAND = {"mw": [40] * 8 + [100] * 8 + [200] * 8, "forecast_error": 0}
WIND = {"name": "W", "owner": "green", "kind": "wind", "p_max_mw": 60, "available_mw": 60}


def supported(support, *others, **keys):
    wind = WIND | {"forecast_error": 0, "support": support}
    return audited(one_bus(demand=DEMAND, iso=QUICK_ISO, units=[wind, *others], **keys))


@pytest.mark.parametrize(
    ("support", "night_price", "per_mwh"),
    [
        ({"premium": 38}, -38, (38, 38, 38)),
        ({"strike": 45}, -500, (545, 25, -5)),
        ({"strike": 45, "paid_below_zero": False}, 0, (45, 25, -5)),
    ],
)
def test_support_moves_the_price_and_is_a_transfer(support, night_price, per_mwh):
    results = supported(support)
    prices = [at(results.periods, t).day_ahead_price.item() for t in ("04:00", "12:00", "20:00")]
    assert prices == pytest.approx([night_price, 20, 50])
    paid = payments(results, "12:00")
    assert paid["green", "support"] == -paid["supplier", "support_charge"] == 30 * per_mwh[1]
    summary = results.summary
    due = 8 * (40 * per_mwh[0] + 60 * per_mwh[1] + 60 * per_mwh[2])
    assert summary["support_cost"] == summary["support_revenue"]["green"] == pytest.approx(due)
    assert summary["total_cost"] == pytest.approx(8 * (40 * 20 + 80 * 20 + 60 * 50))
    surplus = summary["consumer_surplus"] + sum(summary["producer_surplus"].values())
    assert surplus == pytest.approx(-summary["total_cost"])


def test_a_unit_that_is_not_paid_below_zero_gives_way_to_one_that_is():
    biomass = {"name": "bio", "owner": "farm", "p_max_mw": 50, "cost_linear": 60}
    results = supported(
        {"premium": 38, "paid_below_zero": False}, biomass | {"support": {"premium": 70}}
    )
    assert at(results.periods, "04:00").day_ahead_price.item() == pytest.approx(-10)
    output_mw = by_name(results.dispatch, "unit", "output_mw", "04:00")
    assert output_mw == pytest.approx({"A": 0, "B": 0, "W": 0, "bio": 40})


def test_a_bid_asks_for_the_support_that_it_loses_and_the_audit_checks_the_payment():
    slump = {"at": "2024-01-15 12:00", "scale_demand": 0.5, "for_h": 0.5}
    results = supported({"strike": 45}, events=[slump])
    accepted = at(results.acceptances, "12:00").query("unit == 'W'")
    assert set(accepted.price) == {20 - 45} and accepted.volume_mwh.sum() == pytest.approx(-5)
    results.units.loc[results.units.name == "W", "support"] = '{"strike": 46}'
    assert {finding.split()[0] for finding in results.audit()} == {"support"}


@pytest.mark.parametrize(
    ("terms", "cost", "price"),
    [
        ({"strike": 45}, 46, 3000),
        ({"premium": 10, "paid_below_zero": False}, 30, 20),
        ({"premium": 10, "paid_below_zero": False}, -4, -4),
    ],
)
def test_the_break_even_price(terms, cost, price):
    assert Support(**terms).break_even_price(cost, -500, 3000) == price


def test_support_has_one_form_and_is_for_generators():
    with pytest.raises(marketsim.InputError, match="give premium or strike, and not both"):
        marketsim.load(one_bus(units=[WIND | {"support": {"premium": 1, "strike": 2}}]))
    store = WIND | {"kind": "storage", "level_max_mwh": 1, "support": {"premium": 1}}
    with pytest.raises(marketsim.InputError, match="support has no meaning for a storage unit"):
        marketsim.load(one_bus(units=[store]))
