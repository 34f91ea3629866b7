"""What a company's strategies, and the operator's balancing method, must do."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.orders import Award, Curve, Orders
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.solution import Solution
from marketsim.model.problems.unit_commitment import ProfitProblem
from marketsim.model.views import GencoView, Plan


class Forecaster(Protocol):
    def forecast(self, view: GencoView) -> ArrayLike:
        """Day-ahead prices for the view's day and look-ahead."""


class Scheduler(Protocol):
    def solve(self, problem: ProfitProblem, rng: np.random.Generator) -> Solution:
        """The company's schedule at the prices that it expects."""


class Bidder(Protocol):
    def day_ahead_orders(self, view: GencoView, plan: Plan) -> Orders:
        """Orders by unit, in MW and prices at the units' terminals."""

    def reserve_offers(self, view: GencoView, plan: Plan, award: Award) -> tuple[Curve, ...]:
        """Reserve from the headroom that the day-ahead award leaves."""

    def ladders(self, view: GencoView, plan: Plan) -> Ladders:
        """Offers and bids around the plan that is to be notified."""


class BalancingMethod(Protocol):
    def solve(self, problem: BalancingProblem, rng: np.random.Generator) -> Solution:
        """A schedule for the window. Only its first period is instructed."""
