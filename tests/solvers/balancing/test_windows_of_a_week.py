import numpy as np

from marketsim.solvers.balancing.branch_and_bound import BranchAndBound
from marketsim.solvers.balancing.genetic_algorithm import WindowGA
from tests.scenarios import audited


def test_on_the_same_windows_of_ieee57_the_ga_is_within_three_thousandths(monkeypatch):
    by_ga, excess, gross = WindowGA.solve, [], []

    def by_both(self, problem, rng):
        solution = by_ga(self, problem, rng)
        best = BranchAndBound().solve(problem, rng)
        accepted_mw = problem.ladders.accepted_mw(best.schedule.output_mw, problem.fleet.usable_mw)
        gross.append(np.abs(accepted_mw * problem.ladders.prices).sum() / 2)
        excess.append(solution.objective - best.objective)
        return solution

    monkeypatch.setattr(WindowGA, "solve", by_both)
    results = audited("ieee57", {"iso.balancing.method": "ga"})
    assert results.summary["unserved_mwh"] == 0
    assert len(excess) > 7 * 48
    assert sum(excess) <= 0.003 * sum(gross)
