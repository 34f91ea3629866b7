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
# The least noise assumed in one day's profit, as a share of a day's cost at full load.
_PROFIT_NOISE_SHARE = 0.02
# Shrinks the coefficient of demand until the trials separate its effect from that of the mark-ups.
_RIDGE_PENALTY = 1e-4
# The allowance for risk, in standard deviations of a day's profit.
_STANDARD_DEVIATIONS = 1.5
# After the first trials, the bidder undercuts its best mark-up on one day in each round.
_ROUND_DAYS = 3


class _Trial(NamedTuple):
    """One day's choice of mark-up, as an index, and that day's mean forecast demand."""

    day: int
    choice: int
    demand_mw: float


class Learner(DefaultBidder):
    """Learns its most profitable day-ahead mark-up, as a multi-armed bandit.

    The bidder tries each mark-up once, in a random order of its own. After that it takes the
    lowest mark-up whose upper confidence bound on profit is near the best estimate, less an
    allowance for risk. At first it tries the next lower mark-up on one day in three, and later it
    explores either neighbour less often.
    """

    markups: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=100)] = Field(
        (0.0, 0.1, 0.25, 0.5, 1.0),
        description="The mark-ups to choose among, as shares added to day-ahead selling prices.",
    )
    exploration: Fraction = Field(
        0.1,
        description="The probability, each day after the opening trials, of trying a mark-up next "
        "to the best one.",
    )
    half_life_days: Positive = Field(
        60.0,
        description="The age, in days, at which a day's profit counts half as much in the "
        "estimates.",
    )
    _trials: list[_Trial] = PrivateAttr(default_factory=list)
    _first_choices: list[int] = PrivateAttr(default_factory=list)
    _undercut_days: list[int] = PrivateAttr(default_factory=list)

    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Choose and record the day's mark-up, and apply it to the default bidder's orders."""
        markups = sorted(set(self.markups))
        choice = self._choose(view, len(markups))
        demand_mw = float(view.demand_forecast_mw[: view.day.periods].mean())
        self._trials.append(_Trial(view.day.index, choice, demand_mw))
        return marked_up(super().day_ahead_orders(view, plan), markups[choice])

    def _choose(self, view: GencoView, count: int) -> int:
        """The index of the day's mark-up, among `count` mark-ups in ascending order."""
        rng, today = view.rng("learner"), len(self._trials)
        # Each company draws its own schedule. Rivals who raised their prices on the same days
        # would each take the gain for the effect of its own mark-up, and so collude by accident.
        if not today:
            self._first_choices = rng.permutation(count).tolist()
            rounds = count + _ROUND_DAYS * np.arange(count)
            self._undercut_days = (rounds + rng.integers(_ROUND_DAYS, size=count)).tolist()
        if today < count:
            return self._first_choices[today]
        best = self._best(view, count)
        if today < count + _ROUND_DAYS * count:
            return max(best - (today in self._undercut_days), 0)
        if count > 1 and rng.random() < self.exploration:
            return int(rng.choice([k for k in (best - 1, best + 1) if 0 <= k < count]))
        return best

    def _best(self, view: GencoView, count: int) -> int:
        """The index of the lowest mark-up that no other is clearly more profitable than."""
        # A day's orders are due before the previous day is settled, so the latest trials have no
        # profit yet.
        if not (settled := [t for t in self._trials if t.day < len(view.daily_profit)]):
            return 0
        profit, scatter = self._expected_profit(settled, view, count)
        # Profits scatter where rivals undercut each other, and a high mark-up is then unsafe.
        # More days do not reduce this risk, because the rivals change too.
        risk = _STANDARD_DEVIATIONS * scatter
        assured = profit.max() - risk
        # Lower mark-ups are judged optimistically, so that one bad day cannot rule them out.
        full_load_cost = 24 * sum(abs(unit.cost_per_h(unit.p_max_mw)) for unit in view.units)
        days = np.bincount([trial.choice for trial in settled], minlength=count)
        bonus = max(risk, _PROFIT_NOISE_SHARE * full_load_cost) / np.sqrt(days.clip(1))
        return int(np.argmax(profit + bonus >= assured - _MIN_GAIN_SHARE * abs(assured)))

    def _expected_profit(
        self, trials: list[_Trial], view: GencoView, count: int
    ) -> tuple[Floats, float]:
        """Estimate each mark-up's profit on a day of mean demand, by weighted least squares.

        The fit controls for demand. Otherwise a mark-up tried on a Sunday would look unprofitable.
        A mark-up with no settled trial gets minus infinity. The second result is the largest
        standard deviation of any mark-up's daily profit about the fit.
        """
        day, choice, demand_mw = map(np.array, zip(*trials, strict=True))
        weight = np.sqrt(0.5 ** ((day[-1] - day) / self.half_life_days))
        demand = demand_mw / max(demand_mw.mean(), 1e-9) - 1
        features = np.column_stack([np.eye(count)[choice], demand]) * weight[:, None]
        ridge = np.append(np.zeros(count), np.sqrt(_RIDGE_PENALTY))
        weighted_profit = np.append(view.daily_profit[day] * weight, 0)
        coefficients = np.linalg.lstsq(np.vstack([features, ridge]), weighted_profit)[0]
        days = np.bincount(choice, minlength=count)
        squares = np.bincount(choice, (weighted_profit[:-1] - features @ coefficients) ** 2, count)
        scatter = np.sqrt((squares / (days - 1).clip(1)).max())
        return np.where(days > 0, coefficients[:count], -np.inf), float(scatter)
