"""Default initial states for units, chosen to meet the first period's demand."""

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
    min_output_mw: Floats,
    demand_mw: float,
    reserve_mw: float,
) -> list[Unit]:
    """Return the units with `initial_h` and `initial_mw` filled in where the scenario omits them.

    Units are committed in merit order until demand and reserve are covered. They are then loaded to
    the same fraction of their operating range. `priced` holds the same units with the first day's
    fuel costs.
    """
    max_mw = np.minimum(available_mw, [unit.p_max_mw for unit in units])
    is_committed = np.array([unit.is_committed for unit in units])
    demand_mw = max(demand_mw - max_mw[~is_committed].sum(), 0.0)
    p_min_mw = np.array([unit.p_min_mw for unit in units]) * is_committed
    max_mw = max_mw * is_committed
    p_min_mw = np.maximum(p_min_mw, np.minimum(min_output_mw, max_mw))
    can_run = (max_mw >= p_min_mw) & (max_mw > 0)
    is_given = np.array([u.initial_h is not None or u.initial_mw is not None for u in units])
    on = np.where(is_given, [unit.initial_state[0] > 0 for unit in units], must_run & can_run)
    for i in np.argsort([unit.full_load_cost_per_mwh for unit in priced], kind="stable"):
        is_needed = (
            max_mw[on].sum() < demand_mw * (1 + _SPARE_SHARE * (reserve_mw > 0)) + reserve_mw
        )
        fits = p_min_mw[on].sum() + p_min_mw[i] <= demand_mw
        on[i] |= is_needed and fits and can_run[i] and not is_given[i]

    output_mw = np.where(is_given, [unit.initial_state[1] for unit in units], p_min_mw * on)
    headroom_mw = (max_mw - p_min_mw) * (on & ~is_given)
    shortfall_mw = demand_mw * (1 + _LOSSES_SHARE) - output_mw.sum()
    output_mw += headroom_mw * np.clip(shortfall_mw / max(headroom_mw.sum(), 1e-9), 0, 1)
    resolved = []
    for unit, given, is_on, mw in zip(units, is_given, on, output_mw.tolist(), strict=True):
        unconstrained_h = max(24.0, unit.min_up_h + 1, unit.min_down_h + 1)
        hours = unit.initial_state[0] if given else unconstrained_h if is_on else -unconstrained_h
        mw = mw if given or not is_on else min(max(round(mw, 3), unit.p_min_mw), unit.p_max_mw)
        state = {"initial_h": hours, "initial_mw": mw} if unit.is_committed else {}
        resolved.append(unit.model_copy(update=state))
    return resolved
