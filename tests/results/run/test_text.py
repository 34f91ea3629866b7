import pytest

import marketsim
from marketsim.results.run import text
from tests.paths import STORED


@pytest.mark.parametrize(
    ("amount", "energy", "money"),
    [
        (99_999, "99,999 MWh", "99,999 EUR"),
        (-1_234_567, "-1,234.6 GWh", "-1,234,567 EUR"),
        (512_340_000, "512.3 TWh", "512.3 million EUR"),
    ],
)
def test_large_amounts_are_written_in_large_units(amount, energy, money):
    assert (text.energy_text(amount), text.money_text(amount, "EUR")) == (energy, money)


def test_many_companies_are_cut_to_the_largest_and_their_sum_is_kept():
    summary = marketsim.Results.open(STORED / "format-1").summary
    summary["profit"] = {f"G{k}": 2e6 * k for k in range(1, 13)}
    summary["generation_mwh"] = {f"G{k}": 1e5 * k for k in range(1, 13)}
    summary.pop("regret", None)
    profits = [row for row in text.summary_rows(summary) if row[0].startswith("Profit")]
    assert len(profits) == 9
    assert profits[0] == ("Profit of G12", "24.0 million GBP from 1,200.0 GWh generated")
    assert profits[-1] == ("Profit of 4 others", "20.0 million GBP from 1,000.0 GWh generated")


def test_technologies_are_listed_by_output_if_there_are_several():
    summary = {"demand_mwh": 200, "generation_mwh_by_technology": {"gas": 50, "wind": 150}}
    assert text.technology_rows(summary)[1:] == [
        ("wind", "150 MWh", "75.0%"),
        ("gas", "50 MWh", "25.0%"),
    ]
    assert text.technology_rows(summary | {"generation_mwh_by_technology": {"gas": 200}}) == []
