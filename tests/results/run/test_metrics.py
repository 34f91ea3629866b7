"""The measures for strategy work, by hand."""

import pytest
from pytest import approx

import marketsim
from tests.scenarios import audited, one_bus


def test_profit_by_source_markup_and_concentration():
    keys = {
        "gencos.dear.bidder": {"name": "markup", "markup": 0.2},
        "contracts": [{"seller": "cheap", "buyer": "supplier", "volume_mw": 30, "price": 45}],
    }
    summary = audited(one_bus(), keys).summary
    assert summary["day_ahead_revenue"] == approx({"cheap": 50 * 60 * 24, "dear": 20 * 60 * 24})
    assert summary["bilateral_revenue"] == approx({"cheap": 30 * 45 * 24, "dear": 0})
    assert summary["generation_cost"] == approx({"cheap": 80 * 20 * 24, "dear": 20 * 50 * 24})
    assert summary["generation_mwh"] == approx({"cheap": 80 * 24, "dear": 20 * 24})
    assert summary["markup"] == approx({"cheap": 0, "dear": 0.2})
    # Both forecast the merit order's 50, and the price is 60.
    assert summary["forecast_error"] == approx({"cheap": 10, "dear": 10})
    assert summary["hhi"] == approx(80**2 + 20**2)
    assert "regret" not in summary


def test_regret_is_what_a_wrong_plan_would_have_lost():
    # At a fifth of 50, cheap plans to stay off, where 80 MW would earn 30 a MWh.
    summary = audited(one_bus(regret=True), {"gencos.cheap.forecaster.bias": -0.8}).summary
    assert summary["regret"] == approx({"cheap": 80 * 30 * 24, "dear": 0}, abs=0.01)


def test_a_company_with_no_cost_has_no_markup():
    assert (
        audited(one_bus(), {"gencos.cheap.units.A.cost_linear": 0}).summary["markup"]["cheap"]
        is None
    )


def test_regret_cannot_be_expected_unless_it_is_measured(tmp_path):
    (tmp_path / "s.yaml").write_text("extends: ieee9\nexpect: [{metric: regret.north, max: 1}]")
    with pytest.raises(marketsim.InputError, match="needs regret: true"):
        marketsim.check(tmp_path / "s.yaml")
