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
_MANY_UNITS = 30


class RedispatchGA(Schema):
    """A real-coded genetic algorithm, with a gene for each unit and fictitious generator."""

    population: Annotated[Count, Field(ge=4, le=10_000)] = Field(20, description="Population size.")
    elites: Whole = Field(
        5, description="Number of the best members that survive unchanged into the next generation."
    )
    generations: Count = Field(100, description="Maximum number of generations.")
    stall_generations: Count | None = Field(
        None,
        description="Stop after this many generations without improvement. The default is 15, or "
        "no limit if `plain`.",
    )
    crossover_probability: Fraction = Field(
        0.8, description="Probability of crossover for each pair of parents."
    )
    plain: Plain = False
    time_limit_s: TimeLimit = None

    @model_validator(mode="after")
    def _check_elites(self) -> Self:
        if not 1 <= self.elites < self.population:
            raise ValueError(f"elites ({self.elites}) must be at least 1 and below population")
        return self

    def solve(self, problem: LocalProblem, rng: np.random.Generator) -> Floats:
        """Return the output of each source, in MW, in the best dispatch found."""
        sources = problem.sources
        species = _DispatchSpecies(self, problem, sources.margins(problem.factor, problem.rows))
        if not self.plain and problem.units >= _MANY_UNITS and species.binds_at(problem.near_mw):
            # The quadratic program below would finish anyway, and these shifts are slow.
            return ExactRedispatch().solve(problem, rng)
        first = rng.uniform(sources.low_mw, sources.high_mw, (self.population, len(sources)))
        first[0] = problem.near_mw
        if not self.plain:
            # Relieving overloads from the unconstrained economic dispatch comes near the optimum.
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
        if species.has_binding_line:
            # Pairwise output shifts stall at a binding line, so a quadratic program finishes.
            return ExactRedispatch().solve(problem, rng)
        return last.genomes[last.value.argmax()]


@dataclass
class _DispatchSpecies:
    """The genetic operators for one local problem. A genome is the MW of each source."""

    options: RedispatchGA
    problem: LocalProblem
    margins: SupplyCurves
    has_binding_line: bool = False  # in the best member so far
    best_cost: float = np.inf

    def assess(self, genomes: Floats) -> Population:
        """Repair the genomes in place. Their fitness is minus the cost and penalties."""
        problem, plain = self.problem, self.options.plain
        loss_b, near_mw = np.ascontiguousarray(problem.loss_b), np.array(problem.near_mw)
        row_price = 0.0 if plain else float(problem.row_price)
        scores = _make_feasible(self.margins, loss_b, near_mw, problem.short_mw, row_price, genomes)
        cost = scores @ [1, problem.mismatch_price, problem.row_price]
        if not plain and cost.min() < self.best_cost:
            self.has_binding_line = self.binds_at(genomes[cost.argmin()])
            self.best_cost = cost.min()
        return Population(genomes, -cost, np.zeros(len(genomes)))

    def binds_at(self, mw: Floats) -> bool:
        """Return whether any line is at or beyond its limit."""
        sums_mw = moves.constraint_sums_mw(self.margins, np.array(mw))
        return bool((sums_mw > self.margins.max_mw - _BINDING_MW).any())

    def breed(self, parents: Floats, fitness: Floats, rng: np.random.Generator) -> Floats:
        """Make each child by line crossover, or else by mutation.

        A child on the line through two parents keeps any limit at which both parents lie.
        """
        mothers, fathers = (parents[roulette(fitness, len(parents), rng)] for _ in "mf")
        blended = mothers + rng.uniform(-0.5, 1.5, (len(parents), 1)) * (fathers - mothers)
        crossed = rng.random((len(parents), 1)) < self.options.crossover_probability
        crossed &= np.abs(fathers - mothers).max(axis=1, keepdims=True) > 1e-4
        children = np.where(crossed, blended, self.mutate(mothers, rng))
        return np.clip(children, self.margins.low_mw, self.margins.high_mw)

    def mutate(self, genomes: Floats, rng: np.random.Generator) -> Floats:
        """Add Gaussian noise to about 30% of the genes, on a log-uniform scale for each genome."""
        low_mw, high_mw = self.margins.low_mw, self.margins.high_mw
        scale_mw = (high_mw - low_mw) * 10 ** rng.uniform(-3, 0, (len(genomes), 1))
        chosen = rng.random(genomes.shape) < 0.3
        moved_mw = genomes + chosen * scale_mw * rng.standard_normal(genomes.shape)
        return np.clip(moved_mw, low_mw, high_mw)

    def is_solved(self, best_value: float) -> bool:
        """Return whether to stop and hand over to the quadratic program."""
        return self.has_binding_line


@kernel
def _make_feasible(
    margins: SupplyCurves,
    loss_b: Floats,
    near_mw: Floats,
    short_mw: float,
    row_price: float,
    genomes: Floats,
) -> Floats:
    """Restore each genome's power balance in place, and return its cost, mismatch and overload.

    With a positive `row_price`, also relieve overloads and shift output to cheaper sources.
    """
    scores, factor = np.empty((len(genomes), 3)), np.empty(len(near_mw))
    m = SupplyCurves(*margins[:5], factor, *margins[6:])
    for k in range(len(genomes)):
        mw = genomes[k]  # Iterating would lose the C layout, and compile each kernel twice.
        for step in range(_LOSS_PASSES):
            wanted_mw = _linearise(margins.factor, loss_b, near_mw, short_mw, mw, factor)
            if row_price == 0:
                scores[k, 1] = abs(moves.share_mismatch(m, mw, wanted_mw))
                continue
            scores[k, 1] = abs(moves.balance(m, mw, wanted_mw))
            moves.relieve_violations(m, mw, row_price)
            # Output shifts ignore the curvature of losses, so half the genomes skip them.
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
    """Set `factor` to the delivery factors at `mw`, and return the required value of factor'mw."""
    wanted_mw = short_mw
    for i in range(len(mw)):
        loss_gradient = 0.0
        for j in range(len(mw)):
            loss_gradient += loss_b[i, j] * (mw[j] - near_mw[j])
        factor[i] = max(near_factor[i] - 2 * loss_gradient, 0.05)
        wanted_mw += factor[i] * mw[i] - (near_factor[i] - loss_gradient) * (mw[i] - near_mw[i])
    return wanted_mw
