"""A forecaster: the mean price of the past periods whose demand was most like each coming one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from marketsim.strategies import GencoView


@dataclass
class SimilarDemand:
    neighbours: int = 5

    def forecast(self, view: GencoView) -> ArrayLike:
        if view.opening_price is not None:  # the first day has no history
            return view.opening_price
        past = view.history
        distance_mw = np.abs(view.demand_forecast_mw[:, None] - past.demand_forecast_mw)
        nearest = np.argsort(distance_mw, axis=1, kind="stable")[:, : self.neighbours]
        return past.day_ahead_price[nearest].mean(axis=1)
