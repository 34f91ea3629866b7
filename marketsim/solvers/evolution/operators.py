"""Genetic operators on commitments, held as boolean arrays by member, unit and period.

The mutation operators change `genomes` in place. `probability` is per member unless stated.
"""

import numpy as np

from marketsim.model.arrays import Bools, Ints


def crossover_mask(
    members: int, genes: int, points: int, probability: float, rng: np.random.Generator
) -> Bools:
    """Return the genes that each pair of parents exchanges: alternate segments between cuts."""
    cuts = np.zeros((members, genes), dtype=bool)
    crossed = np.flatnonzero(rng.random(members) < probability)
    cuts[crossed[:, None], rng.integers(genes, size=(len(crossed), points))] = True
    return np.logical_xor.accumulate(cuts, axis=1)


def cross(
    mothers: Bools, fathers: Bools, points: int, probability: float, rng: np.random.Generator
) -> Bools:
    """Return two children from each pair of parents, by multi-point crossover."""
    mask = crossover_mask(len(mothers), mothers[0].size, points, probability, rng)
    swapped = (mothers ^ fathers) & mask.reshape(mothers.shape)
    return np.concatenate([mothers ^ swapped, fathers ^ swapped])


def flip_bits(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """Flip random bits, at a rate of `probability` per bit."""
    genes = genomes.reshape(-1)
    genes[rng.integers(genes.size, size=rng.binomial(genes.size, probability))] ^= True


def swap_windows(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """Exchange two units' states over a window of periods: Georgilakis's swap-window operator."""
    members, window = _windows(genomes, probability, rng)
    one, other = rng.integers(genomes.shape[1], size=(2, len(members)))
    swapped = (genomes[members, one] ^ genomes[members, other]) & window
    genomes[members, one] ^= swapped
    genomes[members, other] ^= swapped


def mutate_windows(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """Set one unit all on or all off over a window of periods: Georgilakis's window mutation."""
    members, window = _windows(genomes, probability, rng)
    units = rng.integers(genomes.shape[1], size=len(members))
    state = rng.random((len(members), 1)) < 0.5
    genomes[members, units] = np.where(window, state, genomes[members, units])


def borrow_sequences(
    genomes: Bools, donors: Bools, probability: float, rng: np.random.Generator
) -> None:
    """Replace one unit's on/off sequence with its sequence in a random commitment of `donors`."""
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    units = rng.integers(genomes.shape[1], size=len(members))
    genomes[members, units] = donors[rng.integers(len(donors), size=len(members)), units]


def _windows(genomes: Bools, probability: float, rng: np.random.Generator) -> tuple[Ints, Bools]:
    """Draw the members to mutate, and a mask of consecutive periods for each."""
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    periods = np.arange(genomes.shape[2])
    ends = np.sort(rng.integers(len(periods), size=(2, len(members), 1)), axis=0)
    return members, (ends[0] <= periods) & (periods <= ends[1])


def cross_by_partition(
    mothers: Bools, fathers: Bools, axis: int, rng: np.random.Generator
) -> Bools:
    """Return two children from each pair of parents, by Troncoso et al.'s crossover (section 4.5).

    Each unit's row (`axis` 2) or each period's column (`axis` 1) is cut at its own random point.
    """
    shape = list(mothers.shape)
    length, shape[axis] = shape[axis], 1
    places = np.expand_dims(np.arange(length), (0, 3 - axis))
    swapped = (mothers ^ fathers) & (places >= rng.integers(length + 1, size=shape))
    return np.concatenate([mothers ^ swapped, fathers ^ swapped])


def flip_one_gene(genomes: Bools, probability: float, rng: np.random.Generator) -> None:
    """Flip one unit's state in one period: Troncoso et al.'s mutation (section 4.6)."""
    members = np.flatnonzero(rng.random(len(genomes)) < probability)
    units, periods = (rng.integers(size, size=len(members)) for size in genomes.shape[1:])
    genomes[members, units, periods] ^= True
