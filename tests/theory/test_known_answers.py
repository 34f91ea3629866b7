"""Questions whose answers are in the textbooks, asked of the default market."""

from pytest import approx

from tests.paths import ROOT
from tests.scenarios import audited

REGRESSION = ROOT / "scenarios/regression"


def test_a_penny_on_a_cost_moves_profit_by_about_a_penny_a_mwh():
    def wind(cost):
        overrides = {"days": 3, "gencos.w.units.W.cost_linear": cost}
        results = audited(REGRESSION / "windy-week.yaml", overrides)
        return results.summary["profit"]["w"], results.dispatch.query("unit == 'W'").output_mw.sum()

    (profit, sum_mw), (subsidised, _) = wind(0), wind(-0.01)
    assert subsidised == approx(profit, abs=0.03 * sum_mw / 2)
