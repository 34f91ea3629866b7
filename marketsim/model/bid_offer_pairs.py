"""Bid-offer pairs: the prices at which units will move in the balancing mechanism."""

from dataclasses import dataclass

import numpy as np

from marketsim.model.arrays import Floats

STEPS_A_SIDE = 5


@dataclass(frozen=True)
class Ladders:
    """The physical notifications and bid-offer pairs of a set of units.

    Each unit's range is divided into price steps, in order of output. Steps below the physical
    notification are bids (to reduce output), and steps above it are offers (to increase output).
    Prices never fall from one step to the next, so the cost of moving a unit is convex. A step may
    have zero width.

    `ladders[periods]` selects a slice of periods. An integer index drops the period axis.

    Attributes:
        notified_mw: Physical notification: the output that the owner plans, shape (units, periods).
        edges_mw: Output at the boundaries of the steps, shape (units, periods, steps + 1).
        prices: Price of each step per MWh, shape (units, periods, steps).
    """

    notified_mw: Floats
    edges_mw: Floats
    prices: Floats

    def __getitem__(self, periods: slice | int) -> "Ladders":
        return Ladders(
            self.notified_mw[:, periods], self.edges_mw[:, periods], self.prices[:, periods]
        )

    @property
    def step_mw(self) -> Floats:
        """The width of each step, shape (units, periods, steps)."""
        return self.edges_mw[..., 1:] - self.edges_mw[..., :-1]

    def filled_mw(self, output_mw: Floats) -> Floats:
        """Return the MW of each step that lie below an output.

        Args:
            output_mw: Output, shape (units, periods).

        Returns:
            An array of shape (units, periods, steps).
        """
        low, high = self.edges_mw[..., :-1], self.edges_mw[..., 1:]
        return np.minimum(np.maximum(output_mw[..., None], low), high) - low

    def accepted_mw(self, output_mw: Floats, available_mw: Floats) -> Floats:
        """Return the bid-offer acceptances that move the units to an output.

        Acceptances are measured from the lesser of the notification and the available capacity,
        because output lost to an outage is the owner's imbalance and not an accepted bid.

        Args:
            output_mw: Output, shape (units, periods).
            available_mw: Available capacity, shape (units, periods).

        Returns:
            Accepted MW, positive for offers and negative for bids, shape (units, periods, steps).
        """
        baseline_mw = np.minimum(self.notified_mw, available_mw)
        return self.filled_mw(output_mw) - self.filled_mw(baseline_mw)

    def cost_per_h(self, output_mw: Floats, available_mw: Floats) -> Floats:
        """Return the system operator's hourly cost of moving the units to an output.

        Args:
            output_mw: Output, shape (units, periods).
            available_mw: Available capacity, shape (units, periods).

        Returns:
            Payments for accepted offers less receipts for accepted bids, shape (units, periods).
        """
        return (self.accepted_mw(output_mw, available_mw) * self.prices).sum(axis=-1)
