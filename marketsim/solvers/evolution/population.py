"""What every evolutionary method shares: population, selection, survival, stopping and history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from marketsim.model.arrays import Floats, Ints
from marketsim.solvers.deadline import Deadline

Genomes = NDArray[Any]


@dataclass(frozen=True)
class Population:
    """A higher value is better. A member with no violation is feasible."""

    genomes: Genomes
    value: Floats
    violation: Floats

    def __getitem__(self, members: Ints) -> "Population":
        return Population(self.genomes[members], self.value[members], self.violation[members])

    def __add__(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.genomes, other.genomes]),
            np.concatenate([self.value, other.value]),
            np.concatenate([self.violation, other.violation]),
        )

    @property
    def best_value(self) -> float:
        return float(self.value[self.violation == 0].max(initial=-np.inf))


class Species(Protocol):
    def assess(self, genomes: Genomes) -> Population: ...

    def breed(self, parents: Genomes, fitness: Floats, rng: np.random.Generator) -> Genomes: ...

    def is_solved(self, best_value: float) -> bool: ...


# From the fitness of parents and of children, the survivors, counted through both in that order.
Survival = Callable[[Floats, Floats, np.random.Generator], Ints]


def evolve(
    species: Species,
    first: Genomes,
    survive: Survival,
    rng: np.random.Generator,
    *,
    generations: int,
    stall_generations: int | None,
    deadline: Deadline,
    final_penalty: float = 0.0,
    least_gain: float = 0.0,
) -> tuple[Population, list[float]]:
    """The last population, and the best feasible value so far after each generation.

    The penalty on violations rises from nothing, so that early search can cross infeasible ground.
    """
    population = species.assess(first)
    history, last_gain = [population.best_value], 0
    for generation in range(1, generations + 1):
        if species.is_solved(history[-1]):
            break
        penalty = final_penalty * generation / generations
        fitness = population.value - penalty * population.violation
        children = species.assess(species.breed(population.genomes, fitness, rng))
        survivors = survive(fitness, children.value - penalty * children.violation, rng)
        population = (population + children)[survivors]
        best = max(children.best_value, history[-1])
        if best == -np.inf or best - history[-1] > max(least_gain, 1e-6 * abs(best)):
            last_gain = generation
        history.append(best)
        if generation - last_gain == stall_generations or deadline.has_passed:
            break
    return population, history


def roulette(fitness: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Chances in proportion to fitness above the lower quartile's, which outliers cannot move."""
    floor = np.partition(fitness, len(fitness) // 4)[len(fitness) // 4]
    wheel = np.cumsum(np.maximum(fitness - floor, 0) + 1e-12)
    return np.searchsorted(wheel, rng.random(count) * wheel[-1])


def elitism(elites: int) -> Survival:
    """The best parents, and the best children in the other places."""

    def survive(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
        best_children = np.argsort(-children, kind="stable")[: len(parents) - elites]
        best_parents = np.argsort(-parents, kind="stable")[:elites]
        return np.concatenate([best_parents, len(parents) + best_children])

    return survive


def tournament(rivals: int) -> Survival:
    """Parents and children each meet random rivals, and those with the most wins go on."""

    def survive(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
        fitness = np.concatenate([parents, children])
        met = fitness[rng.integers(len(fitness), size=(len(fitness), rivals))]
        wins = (fitness[:, None] >= met).sum(axis=1)
        return np.lexsort((-fitness, -wins))[: len(parents)]

    return survive


def with_parents(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
    """Every child goes on, beside the fittest parents."""
    kept = np.argsort(-parents, kind="stable")[: len(parents) - len(children)]
    return np.concatenate([kept, len(parents) + np.arange(len(children))])
