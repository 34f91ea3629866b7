"""The IEEE test grids from pandapower, with corrections and branch ratings.

docs/concepts/grids.md gives the reason for each change.
"""

from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks as cases

from marketsim.model.arrays import Floats
from marketsim.network.pandapower_nets import ratings_mva, set_ratings

_RATING_MARGIN = 1.25
_MIN_RATING_MVA = 30.0
_RATING_STEP_MVA = 5.0


def ieee9() -> Any:
    """9 buses and 315 MW of load, with generators at buses 1, 2 and 3."""
    return cases.case9()


def ieee30() -> Any:
    """30 buses and 283.4 MW of load, with generators at buses 1, 2, 5, 8, 11 and 13."""
    net, rated = _updated(cases.case_ieee30()), cases.case30()
    net.bus["name"] = net.bus.index + 1
    # case_ieee30's ratings are placeholders. case30 has the same branches, all modelled as lines.
    by_ends = dict(zip(_ends(rated), ratings_mva(rated).round(), strict=True))
    set_ratings(net, np.array([by_ends[ends] for ends in _ends(net)]))
    # Voltage set points reach 1.082 pu, which is above the case's own upper limit.
    net.bus["max_vm_pu"] = 1.1
    return net


def ieee57() -> Any:
    """57 buses and 1,250.8 MW of load, with generators at buses 1, 2, 3, 6, 8, 9 and 12."""
    net = _updated(cases.case57())
    net.trafo["tap_side"] = "lv"  # pandapower has the taps on the wrong side
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1  # the base case falls to 0.936 pu
    standard_mw, standard_mva = net.gen.p_mw.copy(), _flows_mva(net)
    capacity_mw = net.gen.max_p_mw.sum() + net.ext_grid.max_p_mw.sum()
    net.gen["p_mw"] = net.gen.max_p_mw * net.load.p_mw.sum() / capacity_mw
    needed_mva = _RATING_MARGIN * np.maximum(standard_mva, _flows_mva(net))
    net.gen["p_mw"] = standard_mw
    rounded_mva = np.ceil(needed_mva / _RATING_STEP_MVA) * _RATING_STEP_MVA
    set_ratings(net, np.maximum(rounded_mva, _MIN_RATING_MVA))
    return net


def _updated(net: Any) -> Any:
    """Add a column that pandapower's stored cases lack, and that its power flow warns about."""
    net.trafo["tap_dependency_table"] = False
    return net


def _ends(net: Any) -> list[frozenset[int]]:
    pairs = [*net.line[["from_bus", "to_bus"]].values, *net.trafo[["hv_bus", "lv_bus"]].values]
    return [frozenset(pair) for pair in pairs]


def _flows_mva(net: Any) -> Floats:
    """The current in each line and then each transformer, as MVA at nominal voltage."""
    pp.runpp(net, numba=False)
    percent = np.concatenate([net.res_line.loading_percent, net.res_trafo.loading_percent])
    return ratings_mva(net) * percent / 100
