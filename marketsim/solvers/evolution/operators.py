"""Genetic operators on commitments: arrays of bits by member, unit and period."""

import numpy as np

from marketsim.model.arrays import Bools, Ints


def crossover_mask(
    members: int, genes: int, points: int, probability: float, rng: np.random.Generator
) -> Bools:
    """For each pair of parents, the genes that they exchange: every other stretch between cuts."""
    cuts = np.zeros((members, genes), dtype=bool)
    crossed = np.flatnonzero(rng.random(members) < probability)
    cuts[crossed[:, None], rng.integers(genes, size=(len(crossed), points))] = True
    return np.logical_xor.accumulate(cuts, axis=1)


def cross(
    mothers: Bools, fathers: Bools, points: int, chance: float, rng: np.random.Generator
) -> Bools:
    """Multi-point crossover: two children from each pair."""
    mask = crossover_mask(len(mothers), mothers[0].size, points, chance, rng)
    swapped = (mothers ^ fathers) & mask.reshape(mothers.shape)
    return np.concatenate([mothers ^ swapped, fathers ^ swapped])


def flip_bits(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    genes = genomes.reshape(-1)
    genes[rng.integers(genes.size, size=rng.binomial(genes.size, probability))] ^= True


def swap_windows(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """Two units exchange their states over a window of time."""
    members, window = _windows(genomes, probability, rng)
    one, other = rng.integers(genomes.shape[1], size=(2, len(members)))
    swapped = (genomes[members, one] ^ genomes[members, other]) & window
    genomes[members, one] ^= swapped
    genomes[members, other] ^= swapped


def mutate_windows(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """One unit is set all on, or all off, over a window of time."""
    members, window = _windows(genomes, probability, rng)
    units = rng.integers(genomes.shape[1], size=len(members))
    state = rng.random((len(members), 1)) < 0.5
    genomes[members, units] = np.where(window, state, genomes[members, units])


def borrow_rows(genomes: Bools, pool: Bools, probability: float, rng: np.random.Generator) -> None:
    """One unit takes its row from a commitment in the pool."""
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    units = rng.integers(genomes.shape[1], size=len(members))
    genomes[members, units] = pool[rng.integers(len(pool), size=len(members)), units]


def _windows(genomes: Bools, probability: float, rng: np.random.Generator) -> tuple[Ints, Bools]:
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    periods = np.arange(genomes.shape[2])
    ends = np.sort(rng.integers(len(periods), size=(2, len(members), 1)), axis=0)
    return members, (ends[0] <= periods) & (periods <= ends[1])


def cross_by_partition(
    mothers: Bools, fathers: Bools, axis: int, rng: np.random.Generator
) -> Bools:
    """Each row (`axis` 2) or each column (`axis` 1) is cut at a point of its own."""
    shape = list(mothers.shape)
    length, shape[axis] = shape[axis], 1
    places = np.expand_dims(np.arange(length), (0, 3 - axis))
    swapped = (mothers ^ fathers) & (places >= rng.integers(length + 1, size=shape))
    return np.concatenate([mothers ^ swapped, fathers ^ swapped])


def flip_one_gene(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    units, periods = (rng.integers(size, size=len(members)) for size in genomes.shape[1:])
    genomes[members, units, periods] ^= True
