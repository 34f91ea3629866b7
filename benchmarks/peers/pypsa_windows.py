"""Solves balancing windows in PyPSA.

Arrays are by unit, period and step, and times are in periods.
"""

import json
import logging
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr


def network_of(window: dict[str, Any]) -> Any:
    """Build a one-bus PyPSA network with the window's demand and committable generators."""
    units = pd.DataFrame(window["units"]).set_index("name")
    network = pypsa.Network()
    network.set_snapshots(range(len(window["demand_mw"])))
    network.add("Bus", "bus")
    demand_mw = pd.Series(window["demand_mw"], network.snapshots)
    network.add("Load", "demand", bus="bus", p_set=demand_mw)
    network.add(
        "Generator",
        units.index,
        bus="bus",
        committable=True,
        p_nom=units.p_max_mw,
        p_min_pu=units.p_min_mw / units.p_max_mw,
        ramp_limit_up=units.ramp_up_mw / units.p_max_mw,
        ramp_limit_start_up=units.startup_mw / units.p_max_mw,
        min_up_time=units.min_up,
        min_down_time=units.min_down,
        up_time_before=units.initial_periods.clip(lower=0),
        down_time_before=(-units.initial_periods).clip(lower=0),
        p_init=units.initial_mw,
        # PyPSA requires a cost. This is the first step's price, and add_rules adds the rest.
        marginal_cost=pd.DataFrame(
            np.array(window["step_cost"])[..., 0].T, network.snapshots, units.index
        ),
    )
    return network


def add_rules(network: Any, window: dict[str, Any]) -> None:
    """Add what a PyPSA generator cannot express: offer steps, ramp down, reserve and groups."""
    model, units = network.model, pd.DataFrame(window["units"]).set_index("name").to_xarray()
    output_mw, is_on = model["Generator-p"], model["Generator-status"]
    periods = {"snapshot": network.snapshots}

    step_mw, step_cost = (
        xr.DataArray(window[key], {"name": units.name, **periods}, ("name", "snapshot", "step"))
        for key in ("step_mw", "step_cost")
    )
    accepted_mw = model.add_variables(0, step_mw, name="accepted")
    model.add_constraints(accepted_mw.sum("step") == output_mw, name="ladders")
    model.objective += (accepted_mw * (step_cost - step_cost.isel(step=0))).sum()

    # PyPSA's own ramp-down constraint makes a starting unit give its shut-down limit less one ramp.
    # In this case that is above the start-up limit, so no unit could start.
    is_first = xr.DataArray(network.snapshots == 0, periods)
    fall_mw = output_mw.to_linexpr().shift(snapshot=1).fillna(0) - output_mw
    model.add_constraints(
        fall_mw + (units.shutdown_mw - units.ramp_down_mw) * is_on
        <= units.shutdown_mw - units.initial_mw * is_first,
        name="ramp down",
    )

    needed_mw = xr.DataArray(np.add(window["demand_mw"], window["reserve_mw"]), periods)
    model.add_constraints((units.p_max_mw * is_on).sum("name") >= needed_mw, name="reserve")

    groups = {"group": range(len(window["group_min_mw"])), **periods}
    weights = xr.DataArray(window["group_weights"], {"name": units.name, **groups})
    total_mw = (weights * output_mw).sum("name")
    model.add_constraints(total_mw >= xr.DataArray(window["group_min_mw"], groups), name="least")
    model.add_constraints(total_mw <= xr.DataArray(window["group_max_mw"], groups), name="most")


def solve(window: dict[str, Any], gap: float) -> dict[str, float]:
    """Build and solve one window, and return its objective, total time and time in HiGHS."""
    began = time.perf_counter()
    network = network_of(window)
    _, condition = network.optimize(
        extra_functionality=lambda built, _: add_rules(built, window),
        solver_name="highs",
        solver_options={"threads": 1, "mip_rel_gap": gap},
        io_api="direct",  # faster than the default, which goes through a file
        log_to_console=False,
        include_objective_constant=False,
    )
    seconds = time.perf_counter() - began
    if condition != "optimal":
        raise RuntimeError(f"PyPSA found a window {condition}")
    highs_seconds = network.model.solver_model.getRunTime()
    return {"objective": network.objective, "seconds": seconds, "highs_seconds": highs_seconds}


def main() -> None:
    """Solve the windows in job.json, and write the results to answer.json."""
    logging.disable(logging.WARNING)
    job = json.loads(Path("job.json").read_text())
    solve(job["windows"][0], job["gap"])  # to warm up
    answer = {
        "windows": [solve(window, job["gap"]) for window in job["windows"]],
        "version": f"PyPSA {version('pypsa')} with HiGHS {version('highspy')}",
    }
    Path("answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
