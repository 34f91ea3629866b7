"""Lagrangian relaxation with evolutionary programming on the multipliers, after Chitra Selvi."""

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
from marketsim.solvers.unit_commitment.lagrangian.dual import Relaxation
from marketsim.solvers.unit_commitment.lagrangian.subgradient import warm_start
from marketsim.solvers.unit_commitment.local_search import refine

_WARM_START_STEPS = 30
_CLIMB_DISPATCHES = 12_000


class LagrangianEP(Schema):
    """Lagrangian relaxation, with evolutionary programming on its multipliers."""

    population: Annotated[Count, Field(ge=2, le=10_000)] = Field(
        10, description="Sets of multipliers."
    )
    generations: Count | None = Field(
        None, description="The most that it breeds: 50, or 500 if `plain`."
    )
    stall_generations: Count | None = Field(
        None, description="Stop after so many without gain: 10, or never if `plain`."
    )
    rivals: Annotated[Count, Field(le=1000)] = Field(
        5, description="That each member meets in the tournament."
    )
    mutation_scale: Positive = Field(
        0.03, description="A child's deviation, as a share of the multipliers' range."
    )
    gap: NonNegative = Field(0.005, description="Stop at this duality gap, as a share.")
    plain: Plain = False
    time_limit_s: TimeLimit = None

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        deadline = Deadline(self.time_limit_s)
        relaxation = Relaxation(problem)
        species = _Multipliers(self, relaxation)
        if not self.plain:
            species.history += warm_start(relaxation, _WARM_START_STEPS, self.gap / 10, deadline)
        if relaxation.gap > self.gap:
            evolve(
                species,
                species.first_population(rng),
                tournament(self.rivals),
                rng,
                generations=self.generations or (500 if self.plain else 50),
                stall_generations=self.stall_generations or (None if self.plain else 10),
                deadline=deadline,
                # Much of a gap may be duality's own, which no multipliers can close.
                least_gain=0.02 * np.nan_to_num(relaxation.bound - relaxation.value, posinf=0),
            )
        finalists = CandidatePool(problem, relaxation.portfolio, relaxation.bound)
        evaluator = relaxation.evaluator()
        if self.plain:
            finalists.admit_best(evaluator, 1)
        else:
            budget = 0 if deadline.has_passed else _CLIMB_DISPATCHES
            refine(finalists, evaluator, relaxation.commitments(), budget)
        return finalists.solution(species.history)


@dataclass
class _Multipliers:
    """The fitness of a set of multipliers is how low a bound it gives."""

    options: LagrangianEP
    relaxation: Relaxation
    history: list[tuple[float, float]] = field(default_factory=list)
    _duals: dict[bytes, float] = field(default_factory=dict)

    @property
    def span(self) -> Floats:
        """The range worth searching: a cap's shadow price seldom passes the highest price."""
        highest, lowest = self.relaxation.highest, self.relaxation.lowest
        return np.minimum(highest - lowest, np.abs(highest).max(axis=1, keepdims=True) + 1e-9)

    def first_population(self, rng: np.random.Generator) -> Floats:
        """Random if it is plain, and otherwise the best multipliers so far and their children."""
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
        """One Gaussian child for each parent. A worse parent's child strays further."""
        lag = (fitness.max() - fitness) / (np.ptp(fitness) + 1e-12)
        sigma = self.options.mutation_scale * (1 + lag[:, None, None]) * self.span
        if not self.options.plain:
            # Near the optimum, moving every multiplier at once hardly ever helps.
            moves = rng.random(parents.shape) < 3 / parents.shape[2]
            sigma = sigma * moves * 10 ** rng.uniform(-1.5, 0.5, (len(parents), 1, 1))
        children = parents + sigma * rng.standard_normal(parents.shape)
        return np.clip(children, self.relaxation.lowest, self.relaxation.highest)

    def is_solved(self, best_value: float) -> bool:
        return self.relaxation.gap <= self.options.gap
