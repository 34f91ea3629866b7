"""Unit commitment by genetic algorithm, after Georgilakis (2009)."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CommitmentProblem, CostProblem
from marketsim.model.schema import Count, Fraction, Schema, Whole
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.evolution import operators
from marketsim.solvers.evolution.population import Population, elitism, evolve, roulette
from marketsim.solvers.formulation.commitment_arrays import leaves_few_choices
from marketsim.solvers.formulation.commitment_repair import repair, repair_all
from marketsim.solvers.options import Plain, TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.evaluator import Evaluator
from marketsim.solvers.unit_commitment.lagrangian.dual import Relaxation
from marketsim.solvers.unit_commitment.lagrangian.subgradient import warm_start
from marketsim.solvers.unit_commitment.local_search import refine

_WARM_START_STEPS = 50
_CLIMB_DISPATCHES = 6000
_CLOSE_ENOUGH = 5e-5
_BORROW_PROBABILITY = 0.5
_PAPER_MUTATION_PROBABILITY = 0.004


class CommitmentGA(Schema):
    """A genetic algorithm on the on/off matrix, with dispatch in its fitness."""

    population: Annotated[Count, Field(ge=2, le=10_000)] = Field(
        50, description="Members of a generation."
    )
    generations: Count = Field(500, description="The most that it breeds.")
    stall_generations: Count | None = Field(
        None,
        description="Stop after so many without gain: 25, or 3 once up to 8 units are proven "
        "within 0.3%, or never if `plain`.",
    )
    elites: Whole = Field(2, description="The best, which survive unchanged.")
    crossover_points: Annotated[Count, Field(le=1000)] = Field(
        4, description="Cuts in a crossover."
    )
    crossover_probability: Fraction = Field(0.7, description="That a pair of parents cross.")
    mutation_probability: Fraction | None = Field(
        None, description="For each bit: 0.004, and less on a large fleet unless `plain`."
    )
    swap_window_probability: Fraction = Field(
        0.3, description="That two units of a child trade a stretch of periods."
    )
    window_mutation_probability: Fraction = Field(
        0.3, description="That a stretch of one unit's row is set all on or all off."
    )
    runners_up: Whole = Field(3, description="Other commitments that it keeps, to plan again from.")
    plain: Plain = False
    time_limit_s: TimeLimit = None

    @model_validator(mode="after")
    def _check_elites(self) -> Self:
        if self.elites >= self.population:
            raise ValueError(f"elites ({self.elites}) must be fewer than the population")
        return self

    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution:
        deadline = Deadline(self.time_limit_s)
        relaxation = Relaxation(problem)
        portfolio = relaxation.portfolio
        first = rng.random((self.population, *portfolio.slots.shape)) < 0.5
        if self.plain:
            evaluator = relaxation.evaluator(seen=False)
        else:
            warm_start(relaxation, _WARM_START_STEPS, _CLOSE_ENOUGH, deadline)
            evaluator = relaxation.evaluator()
            seeds = evaluator.best(self.population * 3 // 4)
            first[: len(seeds)] = seeds
        if isinstance(problem, CostProblem):
            for k, on in enumerate(problem.earlier_plans[: self.population], start=1):
                first[-k] = on
        species = _Commitments(self, relaxation, evaluator, relaxation.commitments())
        stall = 3 if leaves_few_choices(portfolio, relaxation.gap) else 25
        last, values = evolve(
            species,
            first,
            elitism(self.elites),
            rng,
            generations=self.generations,
            stall_generations=self.stall_generations or (None if self.plain else stall),
            deadline=deadline,
            final_penalty=species.final_penalty(),
        )
        finalists = CandidatePool(problem, portfolio, relaxation.bound)
        if not self.plain:
            budget = 0 if deadline.has_passed else _CLIMB_DISPATCHES
            refine(finalists, evaluator, species.pool, budget, self.runners_up)
        else:
            if values[-1] == -np.inf:
                # On a large fleet the penalty alone leaves no member feasible.
                repair(portfolio, last.genomes)
                evaluator.score(last.genomes)
            finalists.admit_best(evaluator, self.runners_up + 1, as_runners_up=True)
        return finalists.solution(((v, relaxation.bound) for v in values), self.runners_up)


@dataclass
class _Commitments:
    options: CommitmentGA
    relaxation: Relaxation
    evaluator: Evaluator
    pool: Bools  # commitments that were best for each unit at some prices

    def final_penalty(self) -> float:
        """Per period of a broken minimum time: more than the whole fleet could earn by it."""
        portfolio = self.relaxation.portfolio
        price = np.abs(portfolio.periods["price_below"]).max() + 1
        return float(price * portfolio.slots["usable_mw"].sum() * portfolio.period_h)

    def assess(self, genomes: Bools) -> Population:
        portfolio = self.relaxation.portfolio
        violation = np.zeros(len(genomes))
        if self.options.plain:
            violation += repair_all(portfolio.units, portfolio.slots, genomes.copy())
        else:
            repair(portfolio, genomes)
        # A member that breaks a unit's rules is not dispatched, and earns no more than idling.
        value = np.full(len(genomes), np.nan_to_num(self.relaxation.value, neginf=0.0))
        if (sound := violation == 0).any():
            value[sound], excess_mw = self.evaluator.score(genomes[sound])
            violation[sound] = excess_mw / (portfolio.units["p_min_mw"].max() + 1)
        return Population(genomes, value, violation)

    def breed(self, parents: Bools, fitness: Floats, rng: np.random.Generator) -> Bools:
        options = self.options
        mothers, fathers = (parents[roulette(fitness, -(-len(parents) // 2), rng)] for _ in "mf")
        points, chance = options.crossover_points, options.crossover_probability
        children = operators.cross(mothers, fathers, points, chance, rng)
        per_bit = options.mutation_probability
        if per_bit is None:
            # On a large fleet the paper's rate spoils every child, so it is capped by size.
            most = 1.0 if options.plain else 0.5 / parents[0].size
            per_bit = min(_PAPER_MUTATION_PROBABILITY, most)
        operators.flip_bits(children, per_bit, rng)
        operators.swap_windows(children, options.swap_window_probability, rng)
        operators.mutate_windows(children, options.window_mutation_probability, rng)
        if not options.plain:
            operators.borrow_rows(children, self.pool, _BORROW_PROBABILITY, rng)
        return children

    def is_solved(self, best_value: float) -> bool:
        return self.relaxation.gap_of(best_value) <= _CLOSE_ENOUGH
