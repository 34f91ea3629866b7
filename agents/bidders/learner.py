"""A bidder that learns its mark-up from its daily profits."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr

from marketsim.model.arrays import Floats
from marketsim.model.orders import Orders
from marketsim.model.schema import Fraction, NonNegative, Positive
from marketsim.model.views import GencoView, Plan

from .default import DefaultBidder
from .variants import marked_up

# A higher mark-up is riskier, so it must be expected to raise profit by at least this share.
_MIN_GAIN_SHARE = 0.01
# The assumed noise in one day's profit, as a share of a day's cost at full load.
_PROFIT_NOISE_SHARE = 0.02
# Shrinks the coefficient of demand until the trials separate its effect from that of the mark-ups.
_RIDGE_PENALTY = 1e-4


class _Trial(NamedTuple):
    """One day's choice of mark-up, as an index, and that day's mean forecast demand."""

    day: int
    choice: int
    demand_mw: float


class Learner(DefaultBidder):
    """Learns its most profitable day-ahead mark-up, as a multi-armed bandit.

    The bidder tries each mark-up once, from the lowest to the highest. After that it takes the
    lowest mark-up whose upper confidence bound on profit is near the best estimate, and on some
    days explores a neighbouring mark-up.
    """

    markups: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=100)] = Field(
        (0.0, 0.1, 0.25, 0.5, 1.0),
        description="The mark-ups to choose among, as shares added to day-ahead selling prices.",
    )
    exploration: Fraction = Field(
        0.1, description="The probability, each day, of trying a mark-up next to the best one."
    )
    half_life_days: Positive = Field(
        60.0,
        description="The age, in days, at which a day's profit counts half as much in the "
        "estimates.",
    )
    _trials: list[_Trial] = PrivateAttr(default_factory=list)

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Choose and record the day's mark-up, and apply it to the default bidder's orders."""
        markups = sorted(set(self.markups))
        choice = self._choose(view, len(markups))
        demand_mw = float(view.demand_forecast_mw[: view.day.periods].mean())
        self._trials.append(_Trial(view.day.index, choice, demand_mw))
        return marked_up(super().day_ahead_orders(view, plan), markups[choice])

    def _choose(self, view: GencoView, count: int) -> int:
        """The index of the day's mark-up, among `count` mark-ups in ascending order."""
        if len(self._trials) < count:
            return len(self._trials)
        # A day's orders are due before the previous day is settled, so the latest trials have no
        # profit yet.
        if not (settled := [t for t in self._trials if t.day < len(view.daily_profit)]):
            return 0
        profit, rng = self._expected_profit(settled, view, count), view.rng("learner")
        # Lower mark-ups are judged optimistically, so that one bad day cannot rule them out.
        full_load_cost = 24 * sum(abs(unit.cost_per_h(unit.p_max_mw)) for unit in view.units)
        days = np.bincount([trial.choice for trial in settled], minlength=count)
        upper_bound = profit + _PROFIT_NOISE_SHARE * full_load_cost / np.sqrt(days.clip(1))
        best = int(np.argmax(upper_bound >= profit.max() - _MIN_GAIN_SHARE * abs(profit.max())))
        if count > 1 and rng.random() < self.exploration:
            return int(rng.choice([k for k in (best - 1, best + 1) if 0 <= k < count]))
        return best

    def _expected_profit(self, trials: list[_Trial], view: GencoView, count: int) -> Floats:
        """Estimate each mark-up's profit on a day of mean demand, by weighted least squares.

        The fit controls for demand. Otherwise a mark-up tried on a Sunday would look unprofitable.
        A mark-up with no settled trial gets minus infinity.
        """
        day, choice, demand_mw = map(np.array, zip(*trials, strict=True))
        weight = np.sqrt(0.5 ** ((day[-1] - day) / self.half_life_days))
        demand = demand_mw / max(demand_mw.mean(), 1e-9) - 1
        features = np.column_stack([np.eye(count)[choice], demand]) * weight[:, None]
        ridge = np.append(np.zeros(count), np.sqrt(_RIDGE_PENALTY))
        weighted_profit = np.append(view.daily_profit[day] * weight, 0)
        coefficients = np.linalg.lstsq(np.vstack([features, ridge]), weighted_profit)[0]
        return np.where(np.isin(np.arange(count), choice), coefficients[:count], -np.inf)
