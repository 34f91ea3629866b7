"""A forecast from demand and lagged prices."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import nnls

from marketsim.model.arrays import Floats
from marketsim.model.schema import Count, Schema
from marketsim.model.views import MarketView

from .days import day_numbers, past_days

_RIDGE = 1e-2
# Prices beyond this many quartile ranges are scarcity, which a line through the rest cannot fit.
_FENCE = 3.0


class Regression(Schema):
    """Least squares on forecast demand, its square, and the price a day earlier."""

    days: Annotated[Count, Field(le=28)] = Field(14, description="Of history to fit.")

    def forecast(self, view: MarketView) -> Floats:
        if view.opening_price is not None:
            return view.opening_price
        history = view.history
        low, high = np.percentile(history.day_ahead_price, [25, 75])
        fence = _FENCE * max(high - low, abs(high) / 2)
        price = history.day_ahead_price.clip(low - fence, high + fence)
        numbers, by_day = day_numbers(history.half_hour), past_days(price, history.half_hour)
        # The first day has no lag. While it is the only one, demand must explain everything.
        lag = by_day[numbers - 1, history.half_hour] * (len(by_day) > 1)
        used = (numbers > numbers[-1] - self.days) & ((numbers > 0) | (len(by_day) == 1))
        past = _features(history.demand_forecast_mw, lag)[used]
        # A parabola is not to be trusted beyond the demand that it was fitted to.
        demand_mw = view.demand_forecast_mw.clip(past[:, 0].min(), past[:, 0].max())
        coming = _features(demand_mw, by_day[-1, view.half_hour])
        mean = past.mean(axis=0)
        spread = np.where(past.std(axis=0) > 1e-6, past.std(axis=0), np.inf)
        x, level = (past - mean) / spread, price[used].mean()
        # A negative weight on yesterday's price would feed a two-day swing.
        ridge = np.sqrt(_RIDGE * len(x)) * np.eye(x.shape[1])
        weights, _ = nnls(np.vstack([x, ridge]), np.append(price[used] - level, 0 * ridge[0]))
        return level + (coming - mean) / spread @ weights


def _features(demand_mw: Floats, lag: Floats) -> Floats:
    return np.column_stack([demand_mw, demand_mw**2, lag])
