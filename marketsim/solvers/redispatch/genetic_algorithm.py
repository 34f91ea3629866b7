"""Re-dispatch by a real-coded genetic algorithm, after Sen et al."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from marketsim.model.arrays import Floats
from marketsim.model.schema import Count, Fraction, Schema, Whole
from marketsim.solvers.backends.kernel import kernel, light_kernel
from marketsim.solvers.deadline import Deadline
from marketsim.solvers.economic_dispatch import output_shifts as moves
from marketsim.solvers.economic_dispatch.output_shifts import SupplyCurves
from marketsim.solvers.evolution.population import Population, elitism, evolve, roulette
from marketsim.solvers.options import Plain, TimeLimit
from marketsim.solvers.redispatch.interior_point import ExactRedispatch
from marketsim.solvers.redispatch.local_model import LocalProblem

_LOSS_PASSES = 3
_BINDING_MW = 0.05


class RedispatchGA(Schema):
    """A real-coded genetic algorithm, with a gene for each unit and fictitious generator."""

    population: Annotated[Count, Field(ge=4, le=10_000)] = Field(
        20, description="Members of a generation."
    )
    elites: Whole = Field(5, description="The best, which survive unchanged.")
    generations: Count = Field(100, description="The most that it breeds.")
    stall_generations: Count | None = Field(
        None, description="Stop after so many without gain: 15, or never if `plain`."
    )
    crossover_probability: Fraction = Field(0.8, description="That a pair of parents cross.")
    plain: Plain = False
    time_limit_s: TimeLimit = None

    @model_validator(mode="after")
    def _check_elites(self) -> Self:
        if not 1 <= self.elites < self.population:
            raise ValueError(f"elites ({self.elites}) must be from 1 to below the population")
        return self

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> Floats:
        sources = problem.sources
        species = _Dispatches(self, problem, sources.margins(problem.factor, problem.rows))
        first = rng.uniform(sources.low_mw, sources.high_mw, (self.population, len(sources)))
        first[0] = problem.near_mw
        if not self.plain:
            # Relieving the rows from the cheapest dispatch of all leads near the optimum.
            first[1:] = species.mutate(np.tile(problem.near_mw, (self.population - 1, 1)), rng)
            for genome in first[1 : self.population // 2]:
                moves.shift_to_cheaper(species.margins, genome, False)
        last, values = evolve(
            species,
            first,
            elitism(self.elites),
            rng,
            generations=self.generations,
            stall_generations=self.stall_generations or (None if self.plain else 15),
            deadline=Deadline(self.time_limit_s),
        )
        problem._costs_per_h.extend(-value for value in values)
        if species.is_against_a_line:
            # Moves between two sources stall there, so a quadratic program finishes the elite.
            return ExactRedispatch().solve(problem, rng)
        return last.genomes[last.value.argmax()]


@dataclass
class _Dispatches:
    options: RedispatchGA
    problem: LocalProblem
    margins: SupplyCurves
    is_against_a_line: bool = False  # the best member so far is
    best_cost: float = np.inf

    def assess(self, genomes: Floats) -> Population:
        problem, plain = self.problem, self.options.plain
        loss_b, near_mw = np.ascontiguousarray(problem.loss_b), np.array(problem.near_mw)
        row_price = 0.0 if plain else float(problem.row_price)
        scores = _make_feasible(self.margins, loss_b, near_mw, problem.short_mw, row_price, genomes)
        cost = scores @ [1, problem.mismatch_price, problem.row_price]
        if not plain and cost.min() < self.best_cost:
            sums_mw = moves.constraint_sums_mw(self.margins, genomes[cost.argmin()])
            self.is_against_a_line = bool((sums_mw > self.margins.max_mw - _BINDING_MW).any())
            self.best_cost = cost.min()
        return Population(genomes, -cost, np.zeros(len(genomes)))

    def breed(self, parents: Floats, fitness: Floats, rng: np.random.Generator) -> Floats:
        """Children lie on the line through two parents, which keeps a shared limit, or mutate."""
        mothers, fathers = (parents[roulette(fitness, len(parents), rng)] for _ in "mf")
        blended = mothers + rng.uniform(-0.5, 1.5, (len(parents), 1)) * (fathers - mothers)
        crossed = rng.random((len(parents), 1)) < self.options.crossover_probability
        crossed &= np.abs(fathers - mothers).max(axis=1, keepdims=True) > 1e-4
        children = np.where(crossed, blended, self.mutate(mothers, rng))
        return np.clip(children, self.margins.low_mw, self.margins.high_mw)

    def mutate(self, genomes: Floats, rng: np.random.Generator) -> Floats:
        low_mw, high_mw = self.margins.low_mw, self.margins.high_mw
        reach_mw = (high_mw - low_mw) * 10 ** rng.uniform(-3, 0, (len(genomes), 1))
        chosen = rng.random(genomes.shape) < 0.3
        moved_mw = genomes + chosen * reach_mw * rng.standard_normal(genomes.shape)
        return np.clip(moved_mw, low_mw, high_mw)

    def is_solved(self, best_value: float) -> bool:
        return self.is_against_a_line


@kernel
def _make_feasible(
    margins: SupplyCurves,
    loss_b: Floats,
    near_mw: Floats,
    short_mw: float,
    row_price: float,
    genomes: Floats,
) -> Floats:
    """Put each genome on the balance, in place. Returns its cost, mismatch and excess.

    With a `row_price`, it also relieves rows and trades dear output for cheap.
    """
    scores, factor = np.empty((len(genomes), 3)), np.empty(len(near_mw))
    m = SupplyCurves(*margins[:5], factor, *margins[6:])
    for k in range(len(genomes)):
        mw = genomes[k]  # Iterating would lose the layout, and compile every move a second time.
        for step in range(_LOSS_PASSES):
            wanted_mw = _linearise(margins.factor, loss_b, near_mw, short_mw, mw, factor)
            if row_price == 0:
                scores[k, 1] = abs(moves.share_mismatch(m, mw, wanted_mw))
                continue
            scores[k, 1] = abs(moves.balance(m, mw, wanted_mw))
            moves.relieve_violations(m, mw, row_price)
            # Trading is blind to the curvature of losses, so half are left as they were bred.
            if step == 0 and k % 2:
                moves.shift_to_cheaper(m, mw, row_price > 0)  # A literal would compile it again.
        scores[k, 0], scores[k, 2] = moves.cost_per_h(m, mw), moves.excess_mw(m, mw)
    return scores


@light_kernel
def _linearise(
    near_factor: Floats,
    loss_b: Floats,
    near_mw: Floats,
    short_mw: float,
    mw: Floats,
    factor: Floats,
) -> float:
    """Fill in the delivery factors at `mw`, and return what they must sum to."""
    wanted_mw = short_mw
    for i in range(len(mw)):
        pull = 0.0
        for j in range(len(mw)):
            pull += loss_b[i, j] * (mw[j] - near_mw[j])
        factor[i] = max(near_factor[i] - 2 * pull, 0.05)
        wanted_mw += factor[i] * mw[i] - (near_factor[i] - pull) * (mw[i] - near_mw[i])
    return wanted_mw
