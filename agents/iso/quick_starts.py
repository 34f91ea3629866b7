"""The choice of idle quick-start units to start as a period is delivered, ignoring the grid."""

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.solvers.economic_dispatch.output_shifts import balance
from marketsim.solvers.redispatch.sources import Sources

_TOLERANCE_MW = 1e-4


def starts_in_merit(
    sources: Sources, idle: Bools, start_mw: Floats, supply_mw: float, mismatch_price: float
) -> Bools:
    """Choose the idle sources whose start lowers the cost of supplying `supply_mw`.

    `sources` has each source's range while on, and moves from `start_mw` in merit order. The search
    is greedy: it tries first the source that costs least per MW of dearer supply that it replaces.
    """
    low_edges_mw, step_mw = sources.edges_mw[:, :-1], np.diff(sources.edges_mw)

    def filled_mw(mw: Floats) -> Floats:
        return (mw[:, None] - low_edges_mw).clip(0, step_mw)

    def dispatch(on: Bools) -> tuple[float, Floats, float]:
        running = sources.within(sources.low_mw * on, sources.high_mw * on)
        mw = start_mw.clip(running.low_mw, running.high_mw)
        short_mw = balance(running.margins(np.ones(len(on))), mw, supply_mw)
        return sources.cost_per_h(mw) + mismatch_price * abs(short_mw), mw, short_mw

    first_price = np.where(step_mw > 0, sources.prices, np.inf).min(axis=1)
    on, untried = ~idle, idle.copy()
    cost, mw, short_mw = dispatch(on)
    while untried.any():
        added_mw = (filled_mw(mw) - filled_mw(start_mw)).clip(0)
        used = added_mw > 0
        dearer_mw = (sources.prices[used] > first_price[:, None]) @ added_mw[used]
        useful_mw = np.minimum(dearer_mw + max(short_mw, 0), sources.high_mw)
        untried &= useful_mw > _TOLERANCE_MW
        if not untried.any():
            break
        own_cost = (filled_mw(np.maximum(useful_mw, sources.low_mw)) * sources.prices).sum(axis=1)
        i = np.where(untried, own_cost / useful_mw.clip(_TOLERANCE_MW), np.inf).argmin()
        untried[i], on[i] = False, True
        if (trial := dispatch(on))[0] < cost:
            cost, mw, short_mw = trial
        else:
            on[i] = False
    return on & idle
