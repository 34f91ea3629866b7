"""A bidder that learns its mark-up from its profits."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr

from marketsim.model.arrays import Floats
from marketsim.model.orders import Orders
from marketsim.model.schema import Fraction, NonNegative, Positive
from marketsim.model.views import GencoView, Plan

from .default import DefaultBidder
from .variants import marked_up

# A higher mark-up must promise this share more profit, or it is a risk for nothing.
_LEAST_GAIN = 0.01
# One day's profit may be off by this share of a day's cost at full load.
_LUCK = 0.02
# Keeps the effect of demand near zero until the days tell it apart from that of the mark-ups.
_RIDGE = 1e-4


class _Trial(NamedTuple):
    day: int
    choice: int
    demand_mw: float


class Learner(DefaultBidder):
    """Learns which mark-up earns it most, as a bandit: it tries each, and then mostly the best."""

    markups: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=100)] = Field(
        (0.0, 0.1, 0.25, 0.5, 1.0), description="Those that it chooses among."
    )
    exploration: Fraction = Field(
        0.1, description="The chance of a day on a mark-up next to the best."
    )
    half_life_days: Positive = Field(60.0, description="Of the weight of a day's evidence.")
    _trials: list[_Trial] = PrivateAttr(default_factory=list)

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        markups = sorted(set(self.markups))
        choice = self._choose(view, len(markups))
        demand_mw = float(view.demand_forecast_mw[: view.day.periods].mean())
        self._trials.append(_Trial(view.day.index, choice, demand_mw))
        return marked_up(super().day_ahead_orders(view, plan), markups[choice])

    def _choose(self, view: GencoView, count: int) -> int:
        if len(self._trials) < count:
            return len(self._trials)
        # Orders for a day are due before the day before it is settled.
        if not (settled := [t for t in self._trials if t.day < len(view.daily_profit)]):
            return 0
        profit, rng = self._expected_profit(settled, view, count), view.rng("learner")
        # A lower mark-up gets the benefit of the doubt, so that one bad day cannot rule it out.
        full_load = 24 * sum(abs(unit.cost_per_h(unit.p_max_mw)) for unit in view.units)
        days = np.bincount([trial.choice for trial in settled], minlength=count)
        hoped = profit + _LUCK * full_load / np.sqrt(days.clip(1))
        best = int(np.argmax(hoped >= profit.max() - _LEAST_GAIN * abs(profit.max())))
        if count > 1 and rng.random() < self.exploration:
            return int(rng.choice([k for k in (best - 1, best + 1) if 0 <= k < count]))
        return best

    def _expected_profit(self, trials: list[_Trial], view: GencoView, count: int) -> Floats:
        """By mark-up, on a day of mean demand. Else one tried on a Sunday would look poor."""
        day, choice, demand_mw = map(np.array, zip(*trials, strict=True))
        weight = np.sqrt(0.5 ** ((day[-1] - day) / self.half_life_days))
        demand = demand_mw / max(demand_mw.mean(), 1e-9) - 1
        features = np.column_stack([np.eye(count)[choice], demand]) * weight[:, None]
        ridge = np.append(np.zeros(count), np.sqrt(_RIDGE))
        earned = np.append(view.daily_profit[day] * weight, 0)
        effects = np.linalg.lstsq(np.vstack([features, ridge]), earned)[0]
        return np.where(np.isin(np.arange(count), choice), effects[:count], -np.inf)
