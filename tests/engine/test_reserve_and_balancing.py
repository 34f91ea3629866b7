"""Price limits, start times, reserve and loss adjustment, against hand calculation."""

import pandas as pd
import pytest
from pytest import approx

import marketsim
from tests.scenarios import QUICK_ISO, at, audited, by_name, one_bus, payments

SURGE = {"at": "2024-01-15 12:00", "scale_demand": 1.2, "for_h": 4}


def test_bids_and_offers_are_clipped_to_the_floor_and_the_cap():
    # B's offer would be 55, and its bid 45.
    events = [SURGE, {"at": "2024-01-15 03:00", "scale_demand": 0.9, "for_h": 1}]
    market = {"balancing_cap": 52, "balancing_floor": 47}
    accepted = audited(one_bus(events=events, market=market, iso=QUICK_ISO)).acceptances
    assert set(at(accepted, "12:30").price) == {52}
    assert set(at(accepted, "03:30").price) == {47}


def test_a_floor_above_the_cap_is_refused_and_a_cap_above_lost_load_is_reported():
    with pytest.raises(marketsim.InputError, match="must be below the cap"):
        marketsim.load(one_bus(market={"balancing_cap": 50, "balancing_floor": 60}))
    with pytest.warns(UserWarning, match="nothing is bought above value_of_lost_load"):
        scenario = marketsim.load(one_bus(market={"balancing_cap": 9000}))
    assert scenario.rules.balancing_price_range == (-6000, 6000)


@pytest.mark.parametrize(("start_time_h", "shed_h"), [(0.25, 0), (0.5, 0.5), (2, 2)])
def test_load_is_shed_only_until_a_unit_has_had_its_start_time(start_time_h, shed_h):
    overrides = {
        "gencos.cheap.units.A.p_max_mw": 105,
        "gencos.dear.units.B": {"p_min_mw": 10, "start_time_h": start_time_h, "initial_h": -9},
    }
    results = audited(one_bus(events=[SURGE], iso=QUICK_ISO), overrides)
    assert results.summary["unserved_mwh"] == approx(15 * shed_h, abs=1e-3)


def test_headroom_beyond_a_ramp_is_no_reserve():
    # B has 80 MW of headroom, and can reach 5 MW of it.
    overrides = {"gencos.dear.units.B": {"ramp_up_mw_per_h": 10, "initial_mw": 20}}
    overrides |= {"gencos.cheap.units.A": {"p_min_mw": 80, "must_run": True}, "iso.reserve_mw": 30}
    results = audited(one_bus(iso=QUICK_ISO), overrides)
    assert by_name(results.dispatch, "unit", "reserve_sold_mw", "03:00") == {"A": 0, "B": 5}
    assert at(results.periods, "03:00").reserve_short_mw.item() == approx(25)


@pytest.fixture(scope="module")
def lossy():
    """Generators bear 45% of the losses. The dear company has sold reserve and a contract."""
    scenario = one_bus(
        grid="ieee9",
        events=[SURGE],
        iso=QUICK_ISO | {"reserve_mw": 10},
        market={"generation_share": 0.45},
        contracts=[{"seller": "dear", "buyer": "supplier", "volume_mw": 30, "price": 60}],
    )
    overrides = {
        "gencos.cheap.units.A.bus": 1,
        "gencos.dear.units.B": {"bus": 2, "cost_fixed": 200},
    }
    return audited(scenario, overrides)


def test_an_acceptance_is_adjusted_for_losses_as_the_meter_is(lossy):
    period, rows = at(lossy.periods, "13:00"), at(lossy.dispatch, "13:00").set_index("unit")
    multiplier = 1 - 0.45 * period.losses_mw.item() / rows.output_mw.sum()
    assert multiplier < 0.998
    position = at(lossy.positions, "13:00").set_index("party").loc["dear"]
    # What is left is the notification's own error, whatever was accepted.
    notified_mwh = rows.notified_mw.B / 2 * multiplier
    assert position.imbalance_mwh == approx(notified_mwh - position.contract_mwh, abs=1e-4)
    accepted_mwh = (rows.output_mw.B - rows.notified_mw.B) / 2
    assert accepted_mwh > 9
    paid = payments(lossy, "13:00")["dear", "balancing"]
    assert paid == approx(accepted_mwh * multiplier * 55, abs=0.01)


@pytest.mark.parametrize(
    ("table", "rows", "column", "expected"),
    [
        ("acceptances", "unit == 'B'", "loss_multiplier", "the error in loss_multiplier"),
        ("dispatch", "unit == 'A'", "reserve_sold_mw", "A: reserve_sold_mw is"),
        ("dispatch", "unit == 'B'", "reserve_sold_mw", "held beyond its sales"),
        ("trades", "market == 'reserve'", "volume_mw", "dear: the payment for reserve"),
        ("trades", "market == 'bilateral'", "price", "dear: the bilateral payment"),
        ("trades", "market == 'bilateral'", "volume_mw", "supplier: contract_mwh"),
        ("ledger", "party == 'dear' and kind == 'day_ahead'", "amount", "dear: the day-ahead"),
    ],
)
def test_the_audit_finds_a_wrong_value(lossy, tmp_path, table, rows, column, expected):
    lossy.save(tmp_path / "run", report=False)
    frame = pd.read_csv(path := tmp_path / "run" / f"{table}.csv")
    frame.loc[frame.query(f"start == '2024-01-15T13:00:00Z' and {rows}").index, column] += 1
    frame.to_csv(path, index=False)
    assert expected in "\n".join(marketsim.Results.open(tmp_path / "run").audit())
