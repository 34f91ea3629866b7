import pandas as pd
import pytest
from pytest import approx

import marketsim


def priced(*rows, **options):
    rows = [(f"u{k}", *row, False)[:4] for k, row in enumerate(rows)]
    actions = pd.DataFrame(rows, columns=["unit", "price", "volume_mwh", "flagged"])
    result = marketsim.imbalance_price(actions, market_price=70, **options)
    return result.price, result.net_imbalance_mwh


def test_four_real_periods_give_the_published_volumes_and_prices(shared):
    actions = pd.read_csv(shared / "data/imbalance/actions.csv").groupby("settlement_period")
    published = pd.read_csv(shared / "data/imbalance/published.csv")
    assert len(published) == 4
    for period in published.itertuples():
        result = marketsim.imbalance_price(actions.get_group(period.settlement_period), 70.0)
        assert result.net_imbalance_mwh == approx(period.net_imbalance_mwh, abs=0.01)
        assert result.price == approx(period.price, abs=0.005)


def test_with_no_net_volume_the_price_is_the_markets():
    assert priced() == (70, 0)
    assert priced((90, 5), (40, -5)) == (70, 0)
    assert priced((900, 0.09)) == (70, 0)


def test_small_actions_of_one_unit_and_price_count_together():
    actions = [{"unit": "a", "price": 90, "volume_mwh": 0.06}] * 2
    assert marketsim.imbalance_price(actions, 70).price == approx(90)


def test_the_price_is_the_mean_of_the_dearest_par_volume():
    assert priced((80, 10), (100, 0.25)) == approx((85, 10.25))
    assert priced((80, 10), (100, 5), par_mwh=10) == approx((90, 15))
    assert priced((50, -10), (10, -0.5)) == approx((30, -10.5))


def test_the_smaller_side_is_netted_off_the_dearest_end():
    assert priced((80, 10), (300, 4), (40, -4)) == approx((80, 10))


def test_a_sell_above_a_buy_cancels_the_cheapest_buy_and_not_the_dearest():
    assert priced((60, 4), (300, 4), (65, -4)) == approx((300, 4))


def test_a_flagged_action_loses_its_price_only_if_it_is_the_dearest():
    assert priced((80, 10), (300, 4, True)) == approx((80, 14))
    assert priced((80, 10, True), (90, 0.5)) == approx((85, 10.5))
    assert priced((50, -10), (-200, -4, True)) == approx((50, -14))
    assert priced((300, 4, True)) == (70, 4)


def test_the_replacement_price_is_that_of_the_dearest_priced_mwh():
    assert priced((80, 10), (100, 0.5), (300, 4, True), par_mwh=4.5)[0] == approx(
        (0.5 * 100 + 4 * 90) / 4.5
    )


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([{"unit": "a", "price": 1, "size": 1}], "no column 'volume_mwh'"),
        ([{"unit": "a", "price": None, "volume_mwh": 1}], "row 0: price is None"),
        (
            [{"unit": "a", "price": 1, "volume_mwh": 1, "start": t} for t in "xy"],
            "one period at a time",
        ),
    ],
)
def test_bad_actions_are_refused(actions, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.imbalance_price(actions, 70)
