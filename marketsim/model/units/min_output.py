"""A minimum output that varies in time, such as the power that comes with a plant's heat."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.units.fleet import Limits


def with_ramps(limits: Limits, min_output_mw: Floats) -> tuple[Floats, Bools]:
    """Add the output that units need to ramp up to their minimum outputs, and down to a stop.

    Returns the raised minimum outputs, and where they make a unit run, by unit and period.
    """
    least_mw, must_run = min_output_mw.copy(), min_output_mw > 0
    k = np.flatnonzero(must_run.any(axis=1))
    mw, on = least_mw[k].T.copy(), must_run[k].T.copy()
    for order, ramp_mw, switching_mw in (
        (slice(None, None, -1), limits.ramp_up_mw[k], limits.first_output_mw[k]),
        (slice(None), limits.ramp_down_mw[k], limits.shutdown_mw[k]),
    ):
        own_mw, own_on = mw[order], on[order]
        for t in range(1, len(mw)) if (mw > switching_mw).any() else ():
            is_held = own_mw[t - 1] > switching_mw
            own_mw[t] = np.maximum(own_mw[t], (own_mw[t - 1] - ramp_mw) * is_held)
            own_on[t] |= is_held
    least_mw[k], must_run[k] = mw.T, on.T
    return least_mw, must_run
