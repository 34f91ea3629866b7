"""The system constraints of cost and balancing cases: demand, reserve and group limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from marketsim.inputs.case.keys import (
    BalancingCaseKeys,
    CostCaseKeys,
    Group,
)
from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.validation import ErrorFactory
from marketsim.model.errors import suggest
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.units.fleet import Fleet


def requirements(case: CostCaseKeys | BalancingCaseKeys) -> dict[Keys, Any]:
    """Return the demand, reserve and group limit series, by their keys in the case."""
    series: dict[Keys, Any] = {("demand_mw",): case.demand_mw, ("reserve_mw",): case.reserve_mw}
    for k, group in enumerate(case.groups):
        series |= {("groups", k, key): getattr(group, key) for key in ("min_mw", "max_mw")}
    return series


def group_rows(groups: Sequence[Group], fleet: Fleet, make_error: ErrorFactory) -> OutputRows:
    """Express the groups' limits as linear constraints on the units' output."""
    names = [unit.name for unit in fleet.units]
    weights = np.zeros((len(names), len(groups), fleet.periods))
    min_mw, max_mw = np.zeros((2, len(groups), fleet.periods))
    for k, group in enumerate(groups):
        for name in group.units:
            if name not in names:
                raise make_error(
                    ("groups", k, "units"), f"no unit is named '{name}'; {suggest(name, names)}"
                )
            weights[names.index(name), k] = 1
        min_mw[k], max_mw[k] = group.min_mw or -np.inf, group.max_mw or np.inf
        if (min_mw[k] > max_mw[k]).any():
            raise make_error(("groups", k), "min_mw is above max_mw")
    labels = (f"the limit of group {k + 1} ({', '.join(g.units)})" for k, g in enumerate(groups))
    return OutputRows(tuple(labels), weights, min_mw, max_mw)
