"""The exact method. HiGHS has no quadratic integer solver, so cuts close in on the curves."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.solution import OPTIMAL_GAP, Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.schema import Count, Positive, Schema
from marketsim.solvers.backends.highs import Highs
from marketsim.solvers.backends.linear_program import Matrices
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.formulation.commitment_arrays import objective_of
from marketsim.solvers.formulation.commitment_repair import least_commitment
from marketsim.solvers.options import TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.milp.model import CommitmentModel

_RELAXED_ROUNDS = 6
_NEARBY_NODES = 100
# Of a time limit: what the search near the relaxation may take, and what is kept for the dispatch.
_NEARBY_SHARE, _CLOSING_SHARE = 0.5, 0.05


class Exact(Schema):
    """Mixed-integer programming, to a proven gap."""

    gap: Positive = Field(OPTIMAL_GAP, description="Stop this near the bound, as a share.")
    rounds: Count = Field(20, description="The most rounds of cuts.")
    nodes: Count | None = Field(None, description="The most nodes in a round.")
    time_limit_s: TimeLimit = None

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        search = _Search(self, problem)
        if (relaxed := search.relax()) is not None and not search.is_over:
            search.look_near(relaxed)
        for _ in range(self.rounds):
            if (search.is_over and search.finalists.ranked()) or not search.branch():
                break
        if not search.finalists.ranked():
            search.explain()
        return replace(search.finalists.solution(search.history), evaluations=search.nodes)


class _Search:
    def __init__(self, options: Exact, problem: CommitmentProblem) -> None:
        self.options, self.problem = options, problem
        self.deadline = Deadline(
            options.time_limit_s and options.time_limit_s * (1 - _CLOSING_SHARE)
        )
        self.model = CommitmentModel(problem)
        self.finalists = CandidatePool(problem, self.model.portfolio, np.inf)
        self.history: list[tuple[float, float]] = []
        self.nodes = 0

    @property
    def is_over(self) -> bool:
        return self.finalists.gap <= self.options.gap or self.deadline.has_passed

    @property
    def tolerance(self) -> float:
        """The gap, in money."""
        bound = self.finalists.bound
        size = abs(objective_of(self.problem, bound)) if np.isfinite(bound) else 0.0
        return self.options.gap * max(size, 1.0)

    def relax(self) -> Floats | None:
        """Cuts at the relaxation's solutions are cheap, and spare most integer rounds."""
        model, is_on = self.model, None
        for _ in range(_RELAXED_ROUNDS):
            highs = Highs(time_limit=self.deadline.seconds_left)
            highs.load(model.build())
            if not (outcome := highs.solve()):
                break
            self.finalists.bound, is_on = -outcome.bound, outcome.x[model.is_on]
            if model.is_whole(outcome.x):
                self._admit(outcome.x)
            if self.is_over or not model.refine(outcome.x, self.tolerance):
                break
        return is_on

    def look_near(self, relaxed_on: Floats) -> None:
        """A good schedule early, from the units that the relaxation leaves undecided."""
        m, decided = self.model.build(), (np.abs(relaxed_on - 0.5) > 0.5 - 1e-6).all(axis=1)
        if decided.mean() < 0.3:
            return
        columns = self.model.is_on[decided]
        m.lower[columns] = m.upper[columns] = relaxed_on[decided].round()
        highs = self._highs(m, _NEARBY_NODES, self.deadline.seconds_left * _NEARBY_SHARE)
        if outcome := highs.solve():
            self._admit(outcome.x)
            self.model.refine(outcome.x, self.tolerance / 4)
        self.nodes += highs.nodes

    def branch(self) -> bool:
        """Whether another round could gain."""
        finalists, allowed, most_nodes = self.finalists, self.tolerance, self.options.nodes
        highs = self._highs(self.model.build(), most_nodes, self.deadline.seconds_left)
        if ranked := finalists.ranked():
            highs.suggest(self.model.is_on.ravel(), ranked[0].schedule.on.ravel() * 1.0)
        if not (outcome := highs.solve()):
            return False
        self.nodes += highs.nodes
        finalists.bound = min(finalists.bound, -outcome.bound)
        self._admit(outcome.x)
        if most_nodes and highs.nodes >= most_nodes:
            return False
        return bool(self.model.refine(outcome.x, self.tolerance / 4)) or self.tolerance < allowed

    def explain(self) -> None:
        """Find the nearest miss, so that the failure can name its period and its limit."""
        options = self.options
        if self.deadline.has_passed:
            raise InfeasibleError(
                f"time_limit_s ({options.time_limit_s:g}) ended before any schedule"
            )
        if not self.model.portfolio.firm:
            self.finalists.reject(least_commitment(self.model.portfolio))
            return
        highs = self._highs(
            self.model.build(strict=False), _NEARBY_NODES, self.deadline.seconds_left
        )
        highs.set(mip_rel_gap=0.01)
        if outcome := highs.solve():
            self._admit(outcome.x)

    def _highs(self, m: Matrices, nodes: int | None, seconds: float) -> Highs:
        highs = Highs(mip_rel_gap=0.0, mip_abs_gap=self.tolerance / 2, time_limit=seconds)
        if nodes:
            highs.set(mip_max_nodes=nodes)
        if self.problem.name == "cost" or self.options.time_limit_s:
            # Its relaxation is loose, or it may be cut short, so these are worth their price.
            highs.set(
                mip_heuristic_run_rens=True, mip_heuristic_run_rins=True, mip_allow_restart=True
            )
        highs.load(m, integer=True)
        return highs

    def _admit(self, x: Floats) -> None:
        self.finalists.admit(self.model.schedule(x))
        self.history.append((self.finalists.value, self.finalists.bound))
