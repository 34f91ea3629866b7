"""The IEEE test grids from pandapower, corrected and rated. docs/concepts/grids.md gives the reasons."""

from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks as cases

from marketsim.model.arrays import Floats
from marketsim.network.pandapower_nets import ratings_mva, set_ratings

_HEADROOM = 1.25
_LEAST_RATING_MVA = 30.0
_RATING_STEP_MVA = 5.0


def ieee9() -> Any:
    """9 buses and 315 MW, with generators at buses 1, 2 and 3."""
    return cases.case9()


def ieee30() -> Any:
    """30 buses and 283.4 MW, with generators at buses 1, 2, 5, 8, 11 and 13."""
    net, rated = _updated(cases.case_ieee30()), cases.case30()
    net.bus["name"] = net.bus.index + 1
    # Its own ratings are placeholders. case30 has the same branches, all as lines.
    by_ends = dict(zip(_ends(rated), ratings_mva(rated).round(), strict=True))
    set_ratings(net, np.array([by_ends[ends] for ends in _ends(net)]))
    # Its generators hold up to 1.082 pu, which is above the band that it comes with.
    net.bus["max_vm_pu"] = 1.1
    return net


def ieee57() -> Any:
    """57 buses and 1,250.8 MW, with generators at buses 1, 2, 3, 6, 8, 9 and 12."""
    net = _updated(cases.case57())
    net.trafo["tap_side"] = "lv"  # pandapower has the taps on the wrong side
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1  # the standard flow has 0.936 pu
    standard_mw, standard_mva = net.gen.p_mw.copy(), _flows_mva(net)
    capacity_mw = net.gen.max_p_mw.sum() + net.ext_grid.max_p_mw.sum()
    net.gen["p_mw"] = net.gen.max_p_mw * net.load.p_mw.sum() / capacity_mw
    needed_mva = _HEADROOM * np.maximum(standard_mva, _flows_mva(net))
    net.gen["p_mw"] = standard_mw
    rounded_mva = np.ceil(needed_mva / _RATING_STEP_MVA) * _RATING_STEP_MVA
    set_ratings(net, np.maximum(rounded_mva, _LEAST_RATING_MVA))
    return net


def _updated(net: Any) -> Any:
    """pandapower's stored cases lack a column that its own flow warns about."""
    net.trafo["tap_dependency_table"] = False
    return net


def _ends(net: Any) -> list[frozenset[int]]:
    pairs = [*net.line[["from_bus", "to_bus"]].values, *net.trafo[["hv_bus", "lv_bus"]].values]
    return [frozenset(pair) for pair in pairs]


def _flows_mva(net: Any) -> Floats:
    """Current, as MVA at nominal voltage, in lines and then transformers."""
    pp.runpp(net, numba=False)
    percent = np.concatenate([net.res_line.loading_percent, net.res_trafo.loading_percent])
    return ratings_mva(net) * percent / 100
