"""Water values: what a GENCO expects stored energy to be worth after the planning horizon."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIODS_A_DAY
from marketsim.model.units.stores import NOWHERE, Stores, Valuation
from marketsim.model.views import GencoView

_LEVEL_STEPS = 12
_HISTORY_PERIODS = 7 * PERIODS_A_DAY
# Even with no inflow, a reservoir at its usual level aims to use its water over this many hours.
_DRAWDOWN_H = 30 * 24
# The water value falls by this further share from empty to full, so that flat prices do not empty a
# reservoir.
_VALUE_SLOPE = 0.5
# A battery can recharge, so its stored energy is discounted. It then sells at a good price now
# instead of waiting for an equal price later.
_BATTERY_DISCOUNT = 0.95


def valuation(view: GencoView, stores: Stores, forecast: Floats) -> Valuation:
    """Value the energy left in each reservoir and battery, as a step function of its level.

    The water value is read from the price duration curve of the past week and the forecast. It is
    the price above which the plant would run for its target share of the hours. That share is zero
    when the reservoir is empty, one when it is full, and enough to use the inflow at its usual
    level. The usual level is the initial level, kept between 25% and 75% of the range. For a
    battery, both the usual level and its share of the hours are a half.

    In a cascade, the water's value at the plants downstream is added. A unit's own `value_per_mwh`
    replaces the estimate.
    """
    prices = np.append(view.history.day_ahead_price[-_HISTORY_PERIODS:], forecast).clip(0)
    range_mwh = stores.column("max_mwh") - stores.column("min_mwh")
    fullness = (np.arange(_LEVEL_STEPS) + 0.5) / _LEVEL_STEPS
    inflow_mw, values = stores.inflow_mw.mean(axis=1), np.zeros((len(stores), _LEVEL_STEPS))
    for k in stores.upstream_first:
        store, p_max_mw = stores.records[k], view.units[stores.units[k]].p_max_mw
        target_fullness = np.clip(
            (store.initial_mwh - store.min_mwh) / max(range_mwh[k], 1e-9), 0.25, 0.75
        )
        capacity_factor = (inflow_mw[k] + target_fullness * range_mwh[k] / _DRAWDOWN_H) / p_max_mw
        target_fullness, capacity_factor = (
            (0.5, 0.5) if store.charge_mw else (target_fullness, capacity_factor)
        )
        running_share = np.interp(
            fullness, [0, target_fullness, 1], [0, capacity_factor, max(capacity_factor, 1)]
        )
        values[k] = np.quantile(prices, 1 - running_share.clip(0, 1)) * (running_share < 1)
        values[k] *= (
            _BATTERY_DISCOUNT
            if store.charge_mw
            else 1 + _VALUE_SLOPE * (target_fullness - fullness)
        )
        if stores.downstream[k] != NOWHERE:
            inflow_mw[stores.downstream[k]] += min(inflow_mw[k], p_max_mw)
    for k in reversed(stores.upstream_first):
        if (given_value := stores.records[k].value_per_mwh) is not None:
            values[k] = given_value
        elif stores.downstream[k] != NOWHERE:
            values[k] += np.median(values[stores.downstream[k]])
    steps_mwh = np.repeat(range_mwh[:, None] / _LEVEL_STEPS, _LEVEL_STEPS, axis=1)
    # Water in transit from upstream also counts, so the last step extends beyond a full reservoir.
    steps_mwh[:, -1] += view.available_mw.sum() * stores.period_h
    return Valuation(-1, steps_mwh, values, stores.holdings_mwh)
