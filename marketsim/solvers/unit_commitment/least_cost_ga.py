"""Hydro-thermal scheduling by genetic algorithm, after Troncoso et al. (2008)."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from marketsim.model.arrays import Bools, Floats
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.model.schema import Count, Fraction, Schema
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.economic_dispatch.price_signals import guide_at
from marketsim.solvers.evolution import operators
from marketsim.solvers.evolution.population import Population, evolve, roulette, with_parents
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, commitment_arrays_of
from marketsim.solvers.formulation.commitment_repair import repair, repair_all
from marketsim.solvers.options import Plain, TimeLimit
from marketsim.solvers.unit_commitment.candidate_pool import CandidatePool
from marketsim.solvers.unit_commitment.evaluator import Evaluator
from marketsim.solvers.unit_commitment.lagrangian.dynamic_programming import best_rows
from marketsim.solvers.unit_commitment.local_search import climb, climb_exactly
from marketsim.solvers.unit_commitment.milp.model import CommitmentModel
from marketsim.solvers.unit_commitment.milp.rounding import Relaxed

_POOL = 30
_ROUNDS = 4
_CLIMBERS = 4
_CLIMB_DISPATCHES = 15_000
_EXACT_A_ROUND = 8
# A round's further exact dispatches: as many as have this many unit-periods in all.
_EXACT_SLOTS, _MOST_EXACT = 10_000, 40
_REDIVE_SLOTS, _MOST_REDIVES = 2500, 8
_CLOSE_ENOUGH = 1e-5


class CostGA(Schema):
    """A genetic algorithm on the on/off matrix, with an interior-point dispatch."""

    population: Annotated[Count, Field(ge=4, le=10_000)] = Field(
        100, description="Members of a generation."
    )
    generations: Count | None = Field(
        None, description="The most that it breeds: 600, or 500 if `plain`."
    )
    stall_generations: Count | None = Field(
        None, description="Stop after so many without gain: 40, or never if `plain`."
    )
    crossover: Literal["rows", "columns"] = Field(
        "rows", description="Each row, or each column, is cut at a point of its own."
    )
    mutation_probability: Fraction = Field(0.1, description="That a child has one gene flipped.")
    plain: Plain = False
    time_limit_s: TimeLimit = None

    def solve(self, problem: CostProblem, rng: np.random.Generator) -> Solution:
        deadline = Deadline(self.time_limit_s)
        species = _Plain(self, problem) if self.plain else _Guided(self, problem, rng, deadline)
        genomes, history = species.first_genomes(rng), list[tuple[float, float]]()
        left = self.generations or (500 if self.plain else 600)
        for round_number in range(1 if self.plain else _ROUNDS):
            before = species.finalists.value
            last, values = evolve(
                species,
                genomes,
                with_parents,
                rng,
                generations=left,
                stall_generations=self.stall_generations or (None if self.plain else 40),
                deadline=deadline,
            )
            history += [(value, species.finalists.bound) for value in values]
            left -= len(values) - 1
            genomes = species.improve(last, deadline)
            has_stalled = round_number > 0 and -np.inf < species.finalists.value <= before
            if (
                left <= 0
                or has_stalled
                or deadline.has_passed
                or species.finalists.gap <= _CLOSE_ENOUGH
            ):
                break
        return replace(species.finalists.solution(history), evaluations=species.evaluations)


def ramp_aware(portfolio: CommitmentArrays, count: int, rng: np.random.Generator) -> Bools:
    """Random states. Each on-state is held for the unit's way down, or its minimum up time."""
    units, drawn = portfolio.units, rng.random((count, *portfolio.slots.shape)) < 0.5
    excess_mw = portfolio.slots["usable_mw"].max(axis=1) - units["shutdown_mw"]
    hold = np.maximum(np.ceil(excess_mw / units["ramp_down_mw"].clip(1e-9)), units["min_up"])
    on = drawn.copy()
    for lag in range(1, int(min(hold.max() + 1, on.shape[2]))):
        on[:, hold >= lag, lag:] |= drawn[:, hold >= lag, :-lag]
    return on


class _Plain:
    """The paper's algorithm. Fitness is minus the cost, fictitious generator included."""

    def __init__(self, options: CostGA, problem: CostProblem) -> None:
        self.options, self.portfolio = options, commitment_arrays_of(problem)
        self.finalists = CandidatePool(problem, self.portfolio, np.inf)

    @property
    def evaluations(self) -> int:
        return len(self.finalists)

    def first_genomes(self, rng: np.random.Generator) -> Bools:
        return ramp_aware(self.portfolio, self.options.population, rng)

    def assess(self, genomes: Bools) -> Population:
        repair_all(self.portfolio.units, self.portfolio.slots, genomes)
        value = np.array([self.finalists.value_of(on) for on in genomes])
        return Population(genomes, value, np.zeros(len(genomes)))

    def breed(self, parents: Bools, fitness: Floats, rng: np.random.Generator) -> Bools:
        mothers, fathers = (parents[roulette(fitness, len(parents) // 4, rng)] for _ in "mf")
        axis = 2 if self.options.crossover == "rows" else 1
        children = operators.cross_by_partition(mothers, fathers, axis, rng)
        operators.flip_one_gene(children, self.options.mutation_probability, rng)
        return children

    def improve(self, last: Population, deadline: Deadline) -> Bools:
        return last.genomes

    def is_solved(self, best_value: float) -> bool:
        return False


class _Guided(_Plain):
    """Fitness is estimated around the best schedule, unless it is known exactly."""

    def __init__(
        self, options: CostGA, problem: CostProblem, rng: np.random.Generator, deadline: Deadline
    ) -> None:
        super().__init__(options, problem)
        self.relaxed = relaxed = Relaxed(CommitmentModel(problem))
        self.finalists.bound, self._estimates, self._rng = relaxed.bound, 0, rng
        noises = (0.0,) if relaxed.is_large else (0.0, 0.5)
        self.dives = np.array([relaxed.dive(rng, noise, deadline) for noise in noises])
        repair(self.portfolio, self.dives)
        self.evaluator = Evaluator.around(
            self.portfolio, problem.fleet, relaxed.prices, relaxed.output_mw
        )
        for on in self.dives:
            self.finalists.value_of(on, self.evaluator)
        # Unlike a dispatch's, the relaxation's prices say what capacity is worth.
        shifted = self.portfolio._replace(slots=self.portfolio.slots.copy())
        shifted.slots["shift"], no_losses = relaxed.prices.shift, 0 * relaxed.output_mw
        multipliers = relaxed.prices.multipliers
        self.ranking = guide_at(shifted, multipliers, no_losses)
        scales = (
            1
            + rng.normal(0, [[0.03], [0.5]], (_POOL, 2, 1))
            + rng.normal(0, 0.03, (_POOL, *multipliers.shape))
        )
        guides = (guide_at(shifted, multipliers * scale, no_losses) for scale in scales)
        self.pool = np.array([*self.dives, *(best_rows(shifted, guide)[1] for guide in guides)])
        self._recentre()

    @property
    def evaluations(self) -> int:
        return super().evaluations + self._estimates + len(self.evaluator)

    def first_genomes(self, rng: np.random.Generator) -> Bools:
        genomes = super().first_genomes(rng)
        rounded = self.relaxed.thresholded(len(genomes) // 2, rng)
        seeds = np.concatenate([self.dives, rounded, self.pool[-_POOL:]])[: len(genomes) * 9 // 10]
        genomes[: len(seeds)] = seeds
        return genomes

    def assess(self, genomes: Bools) -> Population:
        repair(self.portfolio, genomes)
        value, missed_mw = self.evaluator.score(genomes)
        value -= missed_mw * self.portfolio.periods["reserve_price"][0] * self.portfolio.period_h
        # A copy adds nothing, and would crowd out the others.
        _, first = np.unique(value, return_index=True)
        is_copy = ~np.isin(np.arange(len(value)), first)
        return Population(genomes, value - is_copy * 0.01 * np.abs(value), np.zeros(len(genomes)))

    def breed(self, parents: Bools, fitness: Floats, rng: np.random.Generator) -> Bools:
        children = super().breed(parents, fitness, rng)
        # On a large fleet a cut in every row spoils nearly every child, so half are clones.
        half = len(children) // 2
        children[:half] = parents[roulette(fitness, half, rng)]
        operators.swap_windows(children, 0.3, rng)
        operators.mutate_windows(children, 0.4, rng)
        operators.borrow_rows(children, self.pool, 0.4, rng)
        return children

    def improve(self, last: Population, deadline: Deadline) -> Bools:
        """Climb from the best, dispatch them exactly, and centre the estimates on the winner."""
        evaluator, finalists = self.evaluator, self.finalists
        for _ in range(min(_REDIVE_SLOTS // last.genomes[0].size + 1, _MOST_REDIVES)):
            redived = self.relaxed.redive(finalists.best.schedule.on, self._rng, deadline)[
                None
            ].copy()
            repair(self.portfolio, redived)
            finalists.value_of(redived[0], evaluator)
        starts = [finalists.best.schedule.on.copy(), *evaluator.best(_CLIMBERS * 5)[::5]]
        for on in starts:
            if not deadline.has_passed:
                self._estimates += climb(evaluator, on, self.pool, _CLIMB_DISPATCHES, self.ranking)
        best = evaluator.best(_EXACT_A_ROUND + len(finalists))
        unknown = [on for on in best if on not in finalists]
        for on in unknown[:_EXACT_A_ROUND]:
            finalists.value_of(on, evaluator)
        budget = (
            0 if deadline.has_passed else min(_EXACT_SLOTS // last.genomes[0].size, _MOST_EXACT)
        )
        climb_exactly(finalists, self.pool, self.ranking, budget)
        self._recentre()
        genomes = last.genomes[np.argsort(-last.value, kind="stable")]
        genomes[-len(starts) - 1 :] = [finalists.best.schedule.on, *starts][-len(genomes) :]
        return genomes

    def _recentre(self) -> None:
        if (centred := self.finalists.recentre()) is not None:
            self._estimates, self.evaluator = self._estimates + len(self.evaluator), centred
