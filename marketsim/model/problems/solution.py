"""What a solver gives back."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from marketsim.model.arrays import Bools, Floats

Status = Literal["optimal", "feasible"]

# An answer this close to its bound, as a share of the objective, is called optimal.
OPTIMAL_GAP = 1e-4


@dataclass(frozen=True)
class Schedule:
    """Arrays by unit and period."""

    on: Bools
    output_mw: Floats
    reserve_mw: Floats


class Iteration(NamedTuple):
    """The best objective and bound known after a generation, a subgradient step or a cut round."""

    objective: float | None
    bound: float | None


class RunnerUp(NamedTuple):
    schedule: Schedule
    objective: float


@dataclass(frozen=True)
class Solution:
    """A schedule that has passed the validator, at the validator's price."""

    schedule: Schedule
    objective: float
    bound: float | None = None
    history: tuple[Iteration, ...] = ()
    runners_up: tuple[RunnerUp, ...] = ()
    evaluations: int | None = None  # of fitness; or interior-point iterations; or nodes

    @property
    def status(self) -> Status:
        return status_of(self.objective, self.bound)


def status_of(objective: float, bound: float | None) -> Status:
    is_proven = bound is not None and relative_gap(objective, bound) <= OPTIMAL_GAP
    return "optimal" if is_proven else "feasible"


def relative_gap(objective: float, bound: float) -> float:
    return abs(bound - objective) / max(abs(objective), 1.0)
