"""For units that give no initial state, one that suits the first period's demand."""

from collections.abc import Sequence

import numpy as np

from marketsim.model.arrays import Bools, Floats
from marketsim.model.units.unit import Unit

_LOSSES_SHARE = 0.02
_SPARE_SHARE = 0.1


def with_initial_state(
    units: Sequence[Unit],
    priced: Sequence[Unit],
    available_mw: Floats,
    must_run: Bools,
    demand_mw: float,
    reserve_mw: float,
) -> list[Unit]:
    """Commit in merit order, and load the units alike. `priced` has the first day's fuel costs."""
    top_mw = np.minimum(available_mw, [unit.p_max_mw for unit in units])
    is_committed = np.array([unit.is_committed for unit in units])
    demand_mw = max(demand_mw - top_mw[~is_committed].sum(), 0.0)
    p_min_mw = np.array([unit.p_min_mw for unit in units]) * is_committed
    top_mw = top_mw * is_committed
    can_run = (top_mw >= p_min_mw) & (top_mw > 0)
    is_given = np.array([u.initial_h is not None or u.initial_mw is not None for u in units])
    on = np.where(is_given, [unit.initial_state[0] > 0 for unit in units], must_run & can_run)
    for i in np.argsort([unit.full_load_cost_per_mwh for unit in priced], kind="stable"):
        is_needed = (
            top_mw[on].sum() < demand_mw * (1 + _SPARE_SHARE * (reserve_mw > 0)) + reserve_mw
        )
        fits = p_min_mw[on].sum() + p_min_mw[i] <= demand_mw
        on[i] |= is_needed and fits and can_run[i] and not is_given[i]

    output_mw = np.where(is_given, [unit.initial_state[1] for unit in units], p_min_mw * on)
    room_mw = (top_mw - p_min_mw) * (on & ~is_given)
    short_mw = demand_mw * (1 + _LOSSES_SHARE) - output_mw.sum()
    output_mw += room_mw * np.clip(short_mw / max(room_mw.sum(), 1e-9), 0, 1)
    resolved = []
    for unit, given, is_on, mw in zip(units, is_given, on, output_mw.tolist(), strict=True):
        free_h = max(24.0, unit.min_up_h + 1, unit.min_down_h + 1)
        hours = unit.initial_state[0] if given else free_h if is_on else -free_h
        mw = mw if given or not is_on else min(max(round(mw, 3), unit.p_min_mw), unit.p_max_mw)
        state = {"initial_h": hours, "initial_mw": mw} if unit.is_committed else {}
        resolved.append(unit.model_copy(update=state))
    return resolved
