"""What a company's strategies must do."""

from typing import Protocol

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.ladders import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.problems import CommitmentProblem
from marketsim.model.schedule import Solution
from marketsim.model.views import GencoView, MarketView, Plan


class Forecaster(Protocol):
    def forecast(self, view: MarketView) -> Floats:
        """Day-ahead prices for the view's day and look-ahead."""


class Scheduler(Protocol):
    def solve(self, problem: CommitmentProblem, rng: np.random.Generator) -> Solution: ...


class Bidder(Protocol):
    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Orders by unit, in MW and prices at the units' terminals."""

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Reserve from the headroom that the day-ahead award leaves."""

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        """Offers and bids around the plan that is to be notified."""
