"""Lagrangian relaxation with evolutionary programming (LR-EP), after Chitra Selvi et al.

Evolutionary programming replaces the subgradient update of the multipliers (the paper's equation
12). Unless `plain` is set, subgradient steps come first and local search comes last.
"""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Floats
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.schema import Count, NonNegative, Positive, Schema
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.evolution.population import Population, evolve, tournament
from marketsim.solvers.options import Plain, TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.lagrangian.dual import LagrangianRelaxation
from marketsim.solvers.unit_commitment.lagrangian.early_stop import solution_within_tolerance
from marketsim.solvers.unit_commitment.lagrangian.subgradient import warm_start
from marketsim.solvers.unit_commitment.local_search import refine

_WARM_START_STEPS = 30
_LOCAL_SEARCH_DISPATCHES = 12_000


class LagrangianEP(Schema):
    """Lagrangian relaxation, with evolutionary programming on its multipliers."""

    population: Annotated[Count, Field(ge=2, le=10_000)] = Field(
        10, description="Number of sets of multipliers in each generation."
    )
    generations: Count | None = Field(
        None, description="Maximum number of generations. The default is 50, or 500 if `plain`."
    )
    stall_generations: Count | None = Field(
        None,
        description="Stop after this many generations without improvement. The default is 10, "
        "or no limit if `plain`.",
    )
    rivals: Annotated[Count, Field(le=1000)] = Field(
        5, description="Number of opponents that each member meets in the tournament."
    )
    mutation_scale: Positive = Field(
        0.03,
        description="Standard deviation of a mutation, as a fraction of the multipliers' range.",
    )
    gap: NonNegative = Field(0.005, description="Stop at this relative duality gap (0.01 is 1%).")
    plain: Plain = False
    time_limit_s: TimeLimit = None

    def can_solve(self, problem: CommitmentProblem) -> bool:
        """Return whether the fleet has no store, since multipliers converge slowly on one."""
        return not len(problem.fleet.stores)

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        """Return the best feasible schedule found, with its Lagrangian bound."""
        deadline = Deadline(self.time_limit_s)
        relaxation = LagrangianRelaxation(problem)
        if not self.plain and (solution := solution_within_tolerance(relaxation, deadline)):
            return solution
        space = _MultiplierSpace(self, relaxation)
        if not self.plain:
            space.history += warm_start(relaxation, _WARM_START_STEPS, self.gap / 10, deadline)
        if relaxation.gap > self.gap:
            evolve(
                space,
                space.first_population(rng),
                tournament(self.rivals),
                rng,
                generations=self.generations or (500 if self.plain else 50),
                stall_generations=self.stall_generations or (None if self.plain else 10),
                deadline=deadline,
                # Much of the gap may be the problem's true duality gap, which no multipliers can
                # close, so small gains count as stalling.
                least_gain=0.02 * np.nan_to_num(relaxation.bound - relaxation.value, posinf=0),
            )
        candidates = CandidatePool(problem, relaxation.arrays, relaxation.bound)
        evaluator = relaxation.evaluator()
        if self.plain:
            candidates.admit_best(evaluator, 1)
        else:
            budget = 0 if deadline.has_passed else _LOCAL_SEARCH_DISPATCHES
            refine(candidates, evaluator, relaxation.commitments(), budget)
        return candidates.solution(space.history)


@dataclass
class _MultiplierSpace:
    """The search space of multipliers. A set is fitter if its dual bound is lower."""

    options: LagrangianEP
    relaxation: LagrangianRelaxation
    history: list[tuple[float, float]] = field(default_factory=list)
    _duals: dict[bytes, float] = field(default_factory=dict)

    @property
    def span(self) -> Floats:
        """The width of the search range. A cap's shadow price seldom exceeds the highest price."""
        highest, lowest = self.relaxation.highest, self.relaxation.lowest
        return np.minimum(highest - lowest, np.abs(highest).max(axis=1, keepdims=True) + 1e-9)

    def first_population(self, rng: np.random.Generator) -> Floats:
        """Return random multipliers if `plain`, or else the best so far and mutations of them."""
        relaxation = self.relaxation
        shape = self.options.population, *relaxation.highest.shape
        if self.options.plain:
            return relaxation.highest - rng.random(shape) * self.span
        first = np.broadcast_to(relaxation.multipliers, shape).copy()
        first[1:] = self.breed(first, np.zeros(len(first)), rng)[1:]
        return first

    def assess(self, genomes: Floats) -> Population:
        for genome in genomes:
            if genome.tobytes() not in self._duals:
                self._duals[genome.tobytes()] = self.relaxation.evaluate(genome)[0]
        self.history.append((self.relaxation.value, self.relaxation.bound))
        duals = np.array([self._duals[genome.tobytes()] for genome in genomes])
        return Population(genomes, -duals, np.zeros(len(genomes)))

    def breed(self, parents: Floats, fitness: Floats, rng: np.random.Generator) -> Floats:
        """Return a Gaussian mutation of each parent, with a larger variance for a worse parent."""
        shortfall = (fitness.max() - fitness) / (np.ptp(fitness) + 1e-12)
        sigma = self.options.mutation_scale * (1 + shortfall[:, None, None]) * self.span
        if not self.options.plain:
            # Near the optimum, moving every multiplier at once hardly ever helps.
            moves = rng.random(parents.shape) < 3 / parents.shape[2]
            sigma = sigma * moves * 10 ** rng.uniform(-1.5, 0.5, (len(parents), 1, 1))
        children = parents + sigma * rng.standard_normal(parents.shape)
        return np.clip(children, self.relaxation.lowest, self.relaxation.highest)

    def is_solved(self, best_value: float) -> bool:
        return self.relaxation.gap <= self.options.gap
