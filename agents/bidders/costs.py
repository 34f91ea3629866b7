"""A unit's costs, cut into steps."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.unit import Unit


def steps(unit: Unit, from_mw: Floats, to_mw: Floats, count: int) -> tuple[Floats, Floats]:
    """Edges of equal steps, and the marginal cost over each, by period and step."""
    span_mw = np.maximum(to_mw - from_mw, 0)[..., None]
    edges_mw = from_mw[..., None] + span_mw * (np.arange(count + 1) / count)
    edges_mw[..., -1] = np.maximum(to_mw, from_mw)  # to the last bit
    foot_mw, width_mw = edges_mw[..., :-1], np.maximum(span_mw / count, 1e-3)
    return edges_mw, (unit.costs_per_h(foot_mw + width_mw) - unit.costs_per_h(foot_mw)) / width_mw


def is_free_to_run(unit: Unit) -> bool:
    """With no minimum output and nothing to pay for being on, a unit has no commitment to make."""
    return not unit.is_committed or not (
        unit.p_min_mw or unit.cost_per_h(0) or unit.cost_to_start(np.inf) or unit.stop_cost
    )


def average_at_least(unit: Unit) -> float:
    return unit.cost_per_h(unit.least_mw) / unit.least_mw


def restart_per_mwh(unit: Unit) -> float:
    """A stop and a restart, spread over the shortest time off."""
    off_h = max(unit.min_down_h, PERIOD_H)
    return (unit.stop_cost + unit.cost_to_start(off_h)) / (unit.least_mw * max(off_h, 1))


def hours_off_before(on: Bools, initial_h: float) -> Floats:
    """For each period, how long the unit has been off as it begins."""
    hours, off_h = np.zeros(len(on)), max(-initial_h, 0.0)
    for t, is_on in enumerate(on.tolist()):
        hours[t], off_h = off_h, 0.0 if is_on else off_h + PERIOD_H
    return hours


def ironed(mw: Floats, price: Floats) -> Floats:
    """Prices that never fall: a dear first step is averaged with as many as it takes."""
    average = np.cumsum(mw * price, axis=-1) / np.cumsum(mw, axis=-1).clip(1e-9)
    lowest = np.where(np.cumsum(mw, axis=-1) > 1e-9, average, np.inf).min(axis=-1, keepdims=True)
    lowest = np.where(np.isfinite(lowest), lowest, price[..., :1])
    return np.maximum.accumulate(np.concatenate([lowest, price[..., 1:]], axis=-1), axis=-1)
