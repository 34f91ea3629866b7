"""Random streams keyed by what they are for, so that one agent's draws never move another's."""

import hashlib

import numpy as np

from marketsim.model.arrays import Floats


def keyed_rng(seed: int, agent: str, purpose: str, period: int = 0) -> np.random.Generator:
    # Python's own hash of a string changes from one process to the next.
    digest = hashlib.sha256(repr((int(seed), agent, purpose, int(period))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def autocorrelated_noise(rng: np.random.Generator, size: int, correlation: float) -> Floats:
    """A stationary first-order autoregression with a standard deviation of one."""
    noise = rng.standard_normal(size)
    for t in range(1, size):
        noise[t] = correlation * noise[t - 1] + (1 - correlation**2) ** 0.5 * noise[t]
    return noise
