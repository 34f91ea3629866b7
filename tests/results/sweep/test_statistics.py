"""The statistics and their text, on figures made up for the purpose."""

import numpy as np
import pytest
from scipy import stats

from marketsim.results.sweep import text as sweep_text
from marketsim.results.sweep.tables import Row, describe, metrics_of, variants_of
from marketsim.results.sweep_results import SweepResults, results_from_rows

KEY = "gencos.north.bidder"


def swept(*profits, values=None):
    """A list of profits, by seed, for each variant. None is a failed run."""
    values = values or list("abc")[: len(profits)]
    description = describe("study", "GBP", {KEY: values}, range(1, len(profits[0]) + 1))
    rows = [
        Row(name, seed, *(("=1+1,\nand more", {}) if p is None else (None, {"profit.north": p})))
        for name, own in zip(description["variants"], profits, strict=True)
        for seed, p in enumerate(own, 1)
    ]
    return results_from_rows(description, reversed(rows))


def test_intervals_agree_with_a_hand_calculation():
    # The standard deviations are 100 and 1, and t is 4.302653 with two degrees of freedom.
    results = swept([100, 200, 300], [109, 210, 311])
    first, second = results.statistics.itertuples()
    assert (first.mean, first.low, first.high) == pytest.approx((200, -48.4138, 448.4138), abs=1e-4)
    paired = second.difference, second.difference_low, second.difference_high
    assert paired == pytest.approx((10, 7.5159, 12.4841), abs=1e-4)
    assert (first.verdict, second.verdict) == ("baseline", "higher")
    assert sweep_text.findings(results) == [
        "bidder=b against bidder=a: Profit of north is higher by 10 GBP (7.52 to 12.48)."
    ]


@pytest.mark.parametrize("shift", [-3, 0, 3])
def test_differences_agree_with_scipy_on_the_seeds_where_both_finished(shift):
    rng = np.random.default_rng(1)
    a = rng.normal(1000, 50, 12)
    b = a + rng.normal(shift, 2, 12)
    results = swept([None, *a[1:]], [*b[:-1], None])
    row, test = results.statistics.iloc[1], stats.ttest_rel(b[1:-1], a[1:-1])
    assert (row.runs, row.pairs, row["mean"]) == (11, 10, pytest.approx(b[:-1].mean()))
    bounds = row.difference_low, row.difference_high
    assert bounds == pytest.approx(tuple(test.confidence_interval(0.95)), abs=1e-6)
    assert row.verdict == {-3: "lower", 0: "noise", 3: "higher"}[shift]
    assert (row.verdict == "noise") == (test.pvalue > 0.05)
    assert ("no significant difference" in sweep_text.findings(results)[0]) == (shift == 0)
    assert "2 of 24 runs failed" in sweep_text.cautions(results)[0]


def test_one_seed_gives_no_interval_and_says_so():
    results = swept([1], [5])
    row = results.statistics.iloc[1]
    assert (row.difference, row.verdict) == (4, "too few runs")
    assert row[["low", "high", "difference_low", "difference_high"]].isna().all()
    assert "One seed gives no confidence interval" in sweep_text.cautions(results)[0]


def test_identical_variants_failed_variants_and_many_tests_are_named():
    same, lost = sweep_text.findings(swept([1, 2], [1, 2], [None, None]))
    assert "identical" in same and "cannot be compared" in lost
    assert "by chance" in sweep_text.cautions(swept([1, 2], [2, 4], [0, 5]))[0]


@pytest.mark.parametrize(("gain", "verdict"), [(0.0002, "identical"), (0.002, "higher")])
def test_a_steady_difference_in_rounding_is_no_finding(gain, verdict):
    assert swept([1, 2], [1 + gain, 2 + gain]).statistics.verdict[1] == verdict


def test_text_stays_text_in_a_spreadsheet_and_comes_back_whole(tmp_path):
    results = swept([0.1 + 0.2, None], [-1e-7, 2], values=["=cmd()", {"name": "a,b"}])
    results.save(tmp_path, report=False)
    text = (tmp_path / "runs.csv").read_text()
    assert '"\'=cmd()"' in text and "\"'=1+1," in text
    opened = SweepResults.open(tmp_path)
    assert opened.runs.equals(results.runs) and opened.statistics.equals(results.statistics)
    assert opened.runs[KEY].tolist() == ["=cmd()"] * 2 + ['{name: "a,b"}'] * 2


def test_metrics_are_a_summarys_numbers_and_its_numbers_by_genco():
    summary = {"format": 1, "seed": 3, "days": 1, "grid": None, "worst_branch": None, "hhi": 5000}
    summary |= {"versions": {"numpy": "2"}, "markup": {"a": 0.1, "b": None}, "notices": []}
    assert metrics_of(summary) == {"hhi": 5000, "markup.a": 0.1, "markup.b": None}


def test_variants_are_named_by_the_least_that_tells_their_keys_apart():
    vary = {"gencos.a.bidder": ["x"], "gencos.b.bidder": ["y"], "iso.reserve_mw": [5, 5]}
    name = "a.bidder=x, b.bidder=y, reserve_mw=5"
    assert list(variants_of(vary, "study")) == [name, f"{name} (#2)"]
