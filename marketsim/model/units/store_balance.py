"""The energy balance of one store over a horizon, compiled because every period uses it often."""

import numba
import numpy as np

from marketsim.model.arrays import Floats


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def follow(
    limits: tuple[float, ...], level_mwh: float, series: Floats, use_overflow: bool
) -> Floats:
    """Return the output, level and spill by period, as near a wanted output as the level allows.

    `series` holds the energy gained, the wanted output and the usable capacity.
    """
    h, min_mwh, max_mwh, least_mw, charge_mw, efficiency = limits
    course = np.empty(series.shape)
    for t in range(series.shape[1]):
        level_mwh, mw, max_mw = level_mwh + series[0, t], series[1, t], series[2, t]
        fill_mw = (max_mwh - level_mwh) / h
        if charge_mw:
            mw = max(mw, -charge_mw * (max_mw > 0), -fill_mw / efficiency)
        else:
            mw = max(mw, least_mw, -fill_mw * use_overflow)
        course[0, t] = mw = min(mw, max_mw, max(level_mwh - min_mwh, 0.0) / h)
        level_mwh -= mw * h * (efficiency if mw < 0 else 1.0)
        course[2, t] = max(level_mwh - max_mwh, 0.0)
        course[1, t] = level_mwh = min(level_mwh, max_mwh)
    return course
