"""The public forecast of transmission losses, which suppliers buy along with their demand."""

from collections import deque

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIODS_A_DAY

_KEPT_PERIODS = 7 * PERIODS_A_DAY
_SIMILAR_PERIODS = 8
_MOST_SHARE = 0.2  # of demand


class LossForecast:
    """Scales the losses of the past week's most similar periods by the square of demand.

    One ratio for all periods would be biased, because different plant runs at different levels of
    demand. Peaking plant is often near the load, so suppliers would buy too much at every peak.
    """

    def __init__(self, served_mw: float, losses_mw: float) -> None:
        self._seen = deque([(served_mw, losses_mw)], _KEPT_PERIODS)

    def observe(self, served_mw: float, losses_mw: float) -> None:
        """Note a delivered period."""
        self._seen.append((served_mw, losses_mw))

    def at(self, demand_mw: Floats) -> Floats:
        """Return the losses expected at each demand."""
        served_mw, losses_mw = np.array(self._seen).T
        distance_mw = np.abs(served_mw - demand_mw[:, None])
        similar = distance_mw.argsort(axis=1, kind="stable")[:, :_SIMILAR_PERIODS]
        ratio = losses_mw[similar].sum(axis=1) / (served_mw[similar] ** 2).sum(axis=1).clip(1e-9)
        return np.minimum(ratio * demand_mw**2, _MOST_SHARE * demand_mw)
