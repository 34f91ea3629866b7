"""The genetic operators, selection, and the generation loop."""

import numpy as np

from marketsim.solvers.deadline import Deadline
from marketsim.solvers.evolution import operators
from marketsim.solvers.evolution.population import Population, elitism, evolve, roulette, tournament


def rng():
    return np.random.default_rng(0)


def test_crossover_exchanges_stretches_between_at_most_the_given_cuts():
    ones = np.ones((20, 3, 8), bool)
    children = operators.cross(ones, ~ones, 2, 1.0, rng()).reshape(40, -1)
    assert (children[:20] == ~children[20:]).all()
    assert np.diff(children).sum(axis=1).max() == 2


def test_swap_window_keeps_the_number_on_in_each_period():
    before = rng().random((30, 4, 10)) < 0.5
    after = before.copy()
    operators.swap_windows(after, 1.0, rng())
    assert (after.sum(axis=1) == before.sum(axis=1)).all()
    assert (after != before).any(axis=2).sum(axis=1).max() == 2


def test_window_mutation_sets_one_stretch_of_one_unit():
    genomes = np.zeros((30, 4, 10), bool)
    operators.mutate_windows(genomes, 1.0, rng())
    assert genomes.any(axis=2).sum(axis=1).max() == 1
    assert np.diff(genomes, prepend=False, append=False).sum(axis=(1, 2)).max() == 2


def test_roulette_draws_in_proportion_to_fitness_above_the_floor():
    drawn = np.bincount(roulette(np.array([-1e9, 10, 11, 13]), 40_000, rng()), minlength=4)
    assert np.abs(drawn / 40_000 - [0, 0, 0.25, 0.75]).max() < 0.01


def test_survival_keeps_the_best():
    parents, children = np.array([1.0, 9, 5]), np.array([2.0, 4, 3])
    assert elitism(1)(parents, children, rng()).tolist() == [1, 4, 5]
    assert tournament(3)(parents, children, rng())[0] == 1


def test_the_penalty_rises_with_the_generation():
    seen = []

    class Stubborn:
        def assess(self, genomes):
            return Population(genomes, np.zeros(2), np.array([0.0, 1]))

        def breed(self, parents, fitness, rng):
            seen.append(fitness.min())
            return parents

        def is_solved(self, best_value):
            return False

    limits = {"generations": 4, "stall_generations": None, "deadline": Deadline()}
    evolve(Stubborn(), np.zeros(2), elitism(0), rng(), final_penalty=100, **limits)
    assert seen == [-25, -50, -75, -100]
