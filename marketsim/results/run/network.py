"""The network of one settlement period, as it was delivered, rebuilt as a pandapower net."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from marketsim.markets.settlement import after_spill_mw
from marketsim.model.errors import InputError
from marketsim.network.pandapower_nets import net_of, set_ratings
from marketsim.results.run.data import RunTables


def delivered_net(results: RunTables, grid: dict[str, Any], start: Any) -> Any:
    """Build the pandapower net of the period that begins at `start`.

    Each unit becomes the ext_grid, gen or sgen element that has the unit's name.
    """
    moment, starts = pd.Timestamp(start), results.periods.start
    moment = moment.tz_localize("UTC") if moment.tz is None else moment
    if not grid:
        raise InputError("this run had no grid")
    if not (starts == moment).any():
        raise InputError(
            f"no period starts at {moment}: the starts range from {starts.min()} to {starts.max()}"
        )
    period, flows, buses, dispatch = (
        table[table.start == moment]
        for table in (results.periods, results.flows, results.buses, results.dispatch)
    )
    net = net_of(grid)
    position = {int(name): index for index, name in net.bus.name.items()}
    set_ratings(net, flows.rating_mva.to_numpy())
    in_service = flows.in_service.to_numpy()
    net.line["in_service"], net.trafo["in_service"] = (
        in_service[: len(net.line)],
        in_service[len(net.line) :],
    )
    net.bus["in_service"] = (buses.vm_pu != 0).to_numpy()

    _set_loads(net.load, buses)
    # Demand by bus can lie where the grid has no load.
    unplaced_mw = (buses.demand_mw - buses.unserved_mw).to_numpy(copy=True)
    unplaced_mw[net.load.bus[net.load.p_mw != 0]] = 0
    for bus in np.flatnonzero(unplaced_mw):
        pp.create_load(net, bus, unplaced_mw[bus])

    _move_slack(net, position[int(period.slack_bus.iloc[0])])
    net.gen["p_mw"] = net.sgen["p_mw"] = 0.0
    metered_mw = after_spill_mw(dispatch.output_mw.to_numpy(), period.spilled_mw.iloc[0])
    bus_of = results.units.set_index("name").bus
    for name, output_mw in zip(dispatch.unit, metered_mw, strict=True):
        _assign_unit(net, name, position[int(bus_of[name])], output_mw)
    for bus in np.flatnonzero(buses.dc_link_mw):
        pp.create_sgen(net, bus, buses.dc_link_mw.iloc[bus], name="DC links")
    return net


def _set_loads(loads: Any, buses: pd.DataFrame) -> None:
    """Scale the base-case loads to what was served at each bus."""
    base = loads.groupby("bus")[["p_mw", "q_mvar"]].transform("sum")
    served_mw = buses.demand_mw - buses.unserved_mw
    scale = (served_mw.to_numpy()[loads.bus] / base.p_mw).where(base.p_mw != 0)
    # Results of format 1 have no served_mvar. There, a load with no MW follows the system's load.
    estimate = scale.fillna(served_mw.sum() / loads.p_mw.sum())
    served_mvar = buses.served_mvar.to_numpy(float)[loads.bus]
    loads["p_mw"] *= scale.fillna(0)
    loads["q_mvar"] *= (served_mvar / base.q_mvar).where(base.q_mvar != 0).fillna(estimate)


def _move_slack(net: Any, bus: int) -> None:
    """Move the slack to another generator's bus, if the usual slack bus was disconnected."""
    if bus != net.ext_grid.bus.iloc[0]:
        net.ext_grid[["bus", "vm_pu"]] = net.ext_grid[["bus", "vm_pu"]].assign(
            bus=bus, vm_pu=net.gen.vm_pu[net.gen.bus == bus].iloc[0]
        )
        net.gen = net.gen[net.gen.bus != bus].copy()


def _assign_unit(net: Any, name: str, bus: int, output_mw: float) -> None:
    """Assign a unit to an unused ext_grid or gen element at its bus, or else to a new sgen."""
    for kind in ("ext_grid", "gen"):
        table = net[kind]
        if len(free := table.index[(table.bus == bus) & table.name.isna()]):
            table.loc[free[0], "name"] = name
            if kind == "gen":
                table.loc[free[0], "p_mw"] = output_mw
            return
    pp.create_sgen(net, bus, output_mw, name=name)
