"""All that a plug-in needs: the protocols, what they take and return, and the bundled classes."""

from marketsim.agents.bidders.default import DefaultBidder
from marketsim.agents.bidders.variants import marked_up
from marketsim.agents.forecasters.regression import Regression
from marketsim.model.ladders import Ladders
from marketsim.model.orders import Award, Block, Curve, Orders
from marketsim.model.problems import BalancingProblem, CostProblem, ProfitProblem
from marketsim.model.schedule import Schedule, Solution
from marketsim.model.strategies import BalancingMethod, Bidder, Forecaster, Scheduler
from marketsim.model.views import GencoView, Plan
from marketsim.solvers.balancing.branch_and_bound import BranchAndBound
from marketsim.solvers.commitment import dispatch
from marketsim.solvers.exact.method import Exact
from marketsim.solvers.redispatch.local_model import LocalProblem, RedispatchMethod

__all__ = [
    "Award",
    "BalancingMethod",
    "BalancingProblem",
    "Bidder",
    "Block",
    "BranchAndBound",
    "CostProblem",
    "Curve",
    "DefaultBidder",
    "Exact",
    "Forecaster",
    "GencoView",
    "Ladders",
    "LocalProblem",
    "Orders",
    "Plan",
    "ProfitProblem",
    "RedispatchMethod",
    "Regression",
    "Schedule",
    "Scheduler",
    "Solution",
    "dispatch",
    "marked_up",
]
