"""Offers and bids in the balancing market."""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Floats

STEPS_A_SIDE = 5


@dataclass(frozen=True)
class Ladders:
    """Price steps over each unit's range, in order of output, by unit, period and step.

    Steps below the notified output are bids, and those above it are offers. Prices never fall
    from one step to the next, so the cost of moving a unit is convex. A step may be empty.
    """

    notified_mw: Floats
    edges_mw: Floats  # one more than the steps
    prices: Floats

    def __getitem__(self, periods: slice | int) -> "Ladders":
        return Ladders(
            self.notified_mw[:, periods], self.edges_mw[:, periods], self.prices[:, periods]
        )

    @property
    def step_mw(self) -> Floats:
        return self.edges_mw[..., 1:] - self.edges_mw[..., :-1]

    def filled_mw(self, output_mw: Floats) -> Floats:
        """How much of each step lies below an output."""
        low, high = self.edges_mw[..., :-1], self.edges_mw[..., 1:]
        return np.minimum(np.maximum(output_mw[..., None], low), high) - low

    def accepted_mw(self, output_mw: Floats, available_mw: Floats) -> Floats:
        """By step, offers positive. Lost availability is the owner's shortfall, not a bid."""
        baseline_mw = np.minimum(self.notified_mw, available_mw)
        return self.filled_mw(output_mw) - self.filled_mw(baseline_mw)

    def cost_per_h(self, output_mw: Floats, available_mw: Floats) -> Floats:
        return (self.accepted_mw(output_mw, available_mw) * self.prices).sum(axis=-1)
