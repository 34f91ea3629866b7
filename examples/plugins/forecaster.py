"""An example price forecaster that uses nearest neighbours in demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from marketsim.strategies import GencoView


@dataclass
class SimilarDemand:
    """Averages the prices of the past periods with the most similar demand forecast."""

    neighbours: int = 5

    def forecast(self, view: GencoView) -> ArrayLike:
        """Return a day-ahead price forecast for each period of the view."""
        if view.opening_price is not None:  # The first day has no price history.
            return view.opening_price
        past = view.history
        distance_mw = np.abs(view.demand_forecast_mw[:, None] - past.demand_forecast_mw)
        nearest = np.argsort(distance_mw, axis=1, kind="stable")[:, : self.neighbours]
        return past.day_ahead_price[nearest].mean(axis=1)
