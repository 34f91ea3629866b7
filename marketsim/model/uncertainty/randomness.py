"""Random streams keyed by agent and purpose, so that one agent's draws never affect another's."""

import hashlib

import numpy as np
from scipy.signal import lfilter

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import Calendar


def keyed_rng(seed: int, agent: str, purpose: str, period: int = 0) -> np.random.Generator:
    """Return a generator that depends only on the seed, the agent, the purpose and the period."""
    # Python's own hash of a string changes from one process to the next.
    digest = hashlib.sha256(repr((int(seed), agent, purpose, int(period))).encode()).digest()
    return np.random.Generator(np.random.PCG64(np.frombuffer(digest[::-1], "<u4")))


def autocorrelated_noise(rng: np.random.Generator, size: int, correlation: float) -> Floats:
    """Draw a stationary first-order autoregression, AR(1), with a standard deviation of one."""
    noise = rng.standard_normal(size)
    for t in range(1, size):
        noise[t] = correlation * noise[t - 1] + (1 - correlation**2) ** 0.5 * noise[t]
    return noise


def noise_by_day(
    seed: int, agent: str, purpose: str, calendar: Calendar, correlation: float
) -> Floats:
    """Draw a stationary AR(1) series with unit variance over a calendar's planned periods.

    Each day has its own random stream, so a longer run begins with the same values as a shorter
    one.
    """
    days = map(calendar.day, range(calendar.planned_days))
    rngs = ((keyed_rng(seed, agent, purpose, day.date.toordinal()), day) for day in days)
    shocks = np.concatenate([rng.standard_normal(day.periods) for rng, day in rngs])
    shocks[1:] *= (1 - correlation**2) ** 0.5
    return lfilter([1], [1, -correlation], shocks)
