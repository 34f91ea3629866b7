"""A unit's marginal, average and restart costs, in the forms that bidders price from."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.unit import Unit


class CostCurves:
    """The running costs of several units, for pricing them all at once."""

    def __init__(self, units: Sequence[Unit]) -> None:
        curves = [unit.cost_pieces() for unit in units]
        count = max(map(len, curves))
        padded = np.array([curve + curve[-1:] * (count - len(curve)) for curve in curves])
        self._pieces = padded.transpose(1, 2, 0)[..., None, None]

    def costs_per_h(self, output_mw: Floats) -> Floats:
        """Return the running cost per hour at outputs of the shape (units, periods, steps)."""
        by_piece = ((a * output_mw + b) * output_mw + c for *_, a, b, c in self._pieces)
        return reduce(np.maximum, by_piece)


def marginal_cost_steps(
    curves: CostCurves, from_mw: Floats, to_mw: Floats, count: int
) -> tuple[Floats, Floats]:
    """Split a range of output into `count` equal steps.

    Returns the edges in MW and each step's marginal cost per MWh, by period and step.
    """
    span_mw = np.maximum(to_mw - from_mw, 0)[..., None]
    edges_mw = from_mw[..., None] + span_mw * (np.arange(count + 1) / count)
    edges_mw[..., -1] = np.maximum(to_mw, from_mw)  # exact, with no rounding error
    lower_mw, width_mw = edges_mw[..., :-1], np.maximum(span_mw / count, 1e-3)
    added_per_h = curves.costs_per_h(lower_mw + width_mw) - curves.costs_per_h(lower_mw)
    return edges_mw, added_per_h / width_mw


def needs_no_commitment(unit: Unit) -> bool:
    """Whether the unit has no on/off decision to make.

    This is true of units that are never committed, such as wind, and of units with no minimum
    output and no no-load, start or stop cost.
    """
    return not unit.is_committed or not (
        unit.p_min_mw or unit.cost_per_h(0) or unit.cost_to_start(np.inf) or unit.stop_cost
    )


def average_cost_at_minimum(unit: Unit) -> float:
    """The unit's average cost per MWh at `Unit.least_mw`, including its no-load cost."""
    return unit.cost_per_h(unit.least_mw) / unit.least_mw


def restart_cost_per_mwh(unit: Unit) -> float:
    """The cost of stopping and restarting, per MWh of minimum output that the stop avoids.

    The unit is taken to be off for its minimum down time. The cost is spread over at least an hour.
    """
    off_h = max(unit.min_down_h, PERIOD_H)
    return (unit.stop_cost + unit.cost_to_start(off_h)) / (unit.least_mw * max(off_h, 1))


def hours_off_before(on: Bools, initial_h: float) -> Floats:
    """The hours for which the unit has been off at the start of each period.

    `initial_h` is the unit's initial state: hours on if positive, and hours off if negative.
    """
    hours, off_h = np.zeros(len(on)), max(-initial_h, 0.0)
    for t, is_on in enumerate(on.tolist()):
        hours[t], off_h = off_h, 0.0 if is_on else off_h + PERIOD_H
    return hours
