"""The generation loop of the evolutionary methods, with parent and survivor selection."""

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
    """Genomes with their objective values and constraint violations.

    A higher value is better. A member whose violation is zero is feasible.
    """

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
        """The highest value of a feasible member, or minus infinity if no member is feasible."""
        return float(self.value[self.violation == 0].max(initial=-np.inf))


class SearchSpace(Protocol):
    """The problem-specific part of an evolutionary method."""

    def assess(self, genomes: Genomes) -> Population:
        """Evaluate genomes, which may be repaired in place."""

    def breed(self, parents: Genomes, fitness: Floats, rng: np.random.Generator) -> Genomes:
        """Return the children of one generation, by selection, crossover and mutation."""

    def is_solved(self, best_value: float) -> bool:
        """Return whether the search can stop, given the best feasible value so far."""


# A survivor selection rule. It takes the fitness of the parents and of the children, and returns
# the survivors' indices into the parents followed by the children.
Survival = Callable[[Floats, Floats, np.random.Generator], Ints]


def evolve(
    space: SearchSpace,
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
    """Evolve the genomes `first`. Returns the last population and the history of the best value.

    The history holds the best feasible value so far, at the start and after each generation. The
    search stops early if it is solved, if the deadline passes, or if `stall_generations` pass
    without a gain of more than `least_gain`.

    The penalty on violations rises linearly from zero to `final_penalty`, so that the early search
    can cross infeasible regions (Georgilakis 2009, equation 16).
    """
    population = space.assess(first)
    history, last_gain = [population.best_value], 0
    for generation in range(1, generations + 1):
        if space.is_solved(history[-1]):
            break
        penalty = final_penalty * generation / generations
        fitness = population.value - penalty * population.violation
        children = space.assess(space.breed(population.genomes, fitness, rng))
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
    """Select `count` members by roulette wheel, in proportion to fitness above the lower quartile.

    The quartile is the baseline because, unlike the minimum, it is not moved by outliers.
    """
    floor = np.partition(fitness, len(fitness) // 4)[len(fitness) // 4]
    wheel = np.cumsum(np.maximum(fitness - floor, 0) + 1e-12)
    return np.searchsorted(wheel, rng.random(count) * wheel[-1])


def elitism(elites: int) -> Survival:
    """Return a survival rule that keeps the `elites` best parents, and then the best children."""

    def survive(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
        best_children = np.argsort(-children, kind="stable")[: len(parents) - elites]
        best_parents = np.argsort(-parents, kind="stable")[:elites]
        return np.concatenate([best_parents, len(parents) + best_children])

    return survive


def tournament(rivals: int) -> Survival:
    """Return a survival rule by stochastic tournament.

    Every parent and child meets `rivals` random opponents, and those with the most wins survive.
    """

    def survive(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
        fitness = np.concatenate([parents, children])
        met = fitness[rng.integers(len(fitness), size=(len(fitness), rivals))]
        wins = (fitness[:, None] >= met).sum(axis=1)
        return np.lexsort((-fitness, -wins))[: len(parents)]

    return survive


def replace_worst(parents: Floats, children: Floats, rng: np.random.Generator) -> Ints:
    """A survival rule in which the children replace the least fit parents."""
    kept = np.argsort(-parents, kind="stable")[: len(parents) - len(children)]
    return np.concatenate([kept, len(parents) + np.arange(len(children))])
