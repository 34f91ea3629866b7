"""What a company thinks its water, and its charge, is worth beyond the horizon."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIODS_A_DAY
from marketsim.model.units.stores import NOWHERE, Stores, Valuation
from marketsim.model.views import GencoView

_STEPS = 12
_REMEMBERED_PERIODS = 7 * PERIODS_A_DAY
# Even with no inflow, a reservoir at its usual level is worth using up over this time.
_DRAWDOWN_H = 30 * 24
# From empty to full the value falls by this share more, so that flat prices empty nothing.
_TILT = 0.5
# A battery can fill again, so it sells at a good price now, and does not wait for a like one.
_KEPT_CHARGE = 0.95


def valuation(view: GencoView, stores: Stores, forecast: Floats) -> Valuation:
    """Water is worth the price above which the plant would run for just the hours that it should.

    At its usual level those hours use up its inflow. Empty, it should not run; full, always. Water
    is worth as much again at each plant downstream.
    """
    prices = np.append(view.history.day_ahead_price[-_REMEMBERED_PERIODS:], forecast).clip(0)
    range_mwh = stores.column("max_mwh") - stores.column("min_mwh")
    fullness = (np.arange(_STEPS) + 0.5) / _STEPS
    river_mw, values = stores.inflow_mw.mean(axis=1), np.zeros((len(stores), _STEPS))
    for k in stores.upstream_first:
        store, p_max_mw = stores.records[k], view.units[stores.units[k]].p_max_mw
        usual = np.clip((store.initial_mwh - store.min_mwh) / max(range_mwh[k], 1e-9), 0.25, 0.75)
        running = (river_mw[k] + usual * range_mwh[k] / _DRAWDOWN_H) / p_max_mw
        usual, running = (0.5, 0.5) if store.charge_mw else (usual, running)
        share = np.interp(fullness, [0, usual, 1], [0, running, max(running, 1)])
        values[k] = np.quantile(prices, 1 - share.clip(0, 1)) * (share < 1)
        values[k] *= _KEPT_CHARGE if store.charge_mw else 1 + _TILT * (usual - fullness)
        if stores.downstream[k] != NOWHERE:
            river_mw[stores.downstream[k]] += min(river_mw[k], p_max_mw)
    for k in reversed(stores.upstream_first):
        if (given := stores.records[k].value_per_mwh) is not None:
            values[k] = given
        elif stores.downstream[k] != NOWHERE:
            values[k] += np.median(values[stores.downstream[k]])
    steps_mwh = np.repeat(range_mwh[:, None] / _STEPS, _STEPS, axis=1)
    # Water on its way counts too, so the last step is open-ended.
    steps_mwh[:, -1] += view.available_mw.sum() * stores.period_h
    return Valuation(-1, steps_mwh, values, stores.holdings_mwh)
