"""Times ASSUME on the closest market to a scenario that ASSUME can express."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.scripts import run_script
from marketsim import Scenario, run
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.fleet import Limits
from marketsim.network.grid import Grid


def time_assume(python: str, scenario: Scenario) -> tuple[float, str]:
    """Return ASSUME's seconds per day, and a note that compares its results with marketsim's.

    ASSUME is given the demand of marketsim's own run.
    """
    periods, days = run(scenario).periods, scenario.system.calendar.days
    demand_mw = periods.set_index(periods.start.dt.tz_localize(None)).demand_mw
    tables = (
        _plants(scenario)
        | _network(scenario.system.grid)
        | _demand(scenario.system.grid, demand_mw)
    )
    with TemporaryDirectory() as name:
        (market := Path(name) / "market").mkdir()
        for table, frame in tables.items():
            frame.to_csv(market / f"{table}.csv", index_label="name")
        job = {"first_day": str(demand_mw.index[0]), "days": days}
        theirs = run_script([python], "peers/assume_days.py", job, Path(name))
    if not len(theirs["price"]) == theirs["redispatch_periods"] == len(periods):
        raise RuntimeError("ASSUME did not clear both of its markets in every period")
    raised_mw = np.array(theirs["raised_mw"])
    # ASSUME's plants all begin off, so the first day's prices are far too high.
    price, our_price = theirs["price"][48:], periods.day_ahead_price[48:]
    return theirs["seconds"] / days, (
        f"{theirs['version']}: over {days} days its auction served "
        f"{sum(theirs['served_mw']) / demand_mw.sum():.2%} of demand. After the first day its mean "
        f"price was {np.mean(price):.2f} (marketsim: {our_price.mean():.2f}; correlation "
        f"{np.corrcoef(price, our_price)[0, 1]:.2f}). Its redispatch raised units by "
        f"{raised_mw.sum() * PERIOD_H:,.0f} MWh, in {(raised_mw > 1e-3).sum()} of {len(periods)} "
        "periods."
    )


def _plants(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """ASSUME counts ramps and minimum times in periods, and start costs per MW of capacity."""
    units, limits = scenario.system.units, Limits.of(scenario.system.units, PERIOD_H)
    start_cost = [unit.cost_to_start(np.inf) / unit.p_max_mw for unit in units]
    plants = {
        "unit_operator": scenario.system.owners,
        "node": [f"bus{unit.bus}" for unit in units],
        "technology": "thermal",
        "bidding_EOM": "powerplant_energy_heuristic_flexable",
        "bidding_redispatch": "powerplant_energy_naive_redispatch",
        "min_power": limits.p_min_mw,
        "max_power": limits.p_max_mw,
        "ramp_up": limits.ramp_up_mw,
        "ramp_down": limits.ramp_down_mw,
        "min_operating_time": limits.min_up,
        "min_down_time": limits.min_down,
        **{f"{warmth}_start_cost": start_cost for warmth in ("hot", "warm", "cold")},
        # An ASSUME plant has one cost per MWh, so it gets the full-load average cost.
        "additional_cost": [unit.cost_per_h(unit.p_max_mw) / unit.p_max_mw for unit in units],
        "fuel_type": "other",
        "efficiency": 1,
        "emission_factor": 0,
    }
    return {
        "powerplant_units": pd.DataFrame(plants, [unit.name for unit in units]),
        "fuel_prices_df": pd.DataFrame({"other": 0, "co2": 0}, ["price"]),
    }


def _network(grid: Grid) -> dict[str, pd.DataFrame]:
    """At 1 kV, ohms equal per unit on a 1 MVA base. A DC flow treats a transformer as a line."""
    buses = np.array([f"bus{number}" for number in grid.bus_numbers])
    lines = {
        "bus0": buses[grid.ends[0]],
        "bus1": buses[grid.ends[1]],
        "x": grid.impedance_pu.imag / grid.base_mva,
        "r": grid.impedance_pu.real / grid.base_mva,
        "s_nom": grid.dc_rating_mw,
    }
    return {
        "buses": pd.DataFrame({"v_nom": 1.0}, buses),
        "lines": pd.DataFrame(lines, [f"line{name}" for name in grid.branch_names]),
    }


def _demand(grid: Grid, demand_mw: pd.Series) -> dict[str, pd.DataFrame]:
    has_load = grid.load_share.real > 0
    numbers, shares = grid.bus_numbers[has_load], grid.load_share.real[has_load]
    names = [f"load{number}" for number in numbers]
    loads = {
        "unit_operator": "supplier",
        "node": [f"bus{number}" for number in numbers],
        "technology": "inflex_demand",
        "bidding_EOM": "demand_energy_naive",
        "bidding_redispatch": "demand_energy_naive_redispatch",
        "min_power": 0,
        "max_power": np.ceil(shares * demand_mw.max()),
    }
    # ASSUME's clock starts when its first auction opens, and includes the end of the last day.
    first, last = demand_mw.index[[0, -1]]
    clock = pd.date_range(
        first - pd.Timedelta(hours=2), last + pd.Timedelta(minutes=30), freq="30min"
    )
    by_bus_mw = np.outer(demand_mw.reindex(clock, method="nearest"), shares)
    return {
        "demand_units": pd.DataFrame(loads, names),
        "demand_df": pd.DataFrame(by_bus_mw, clock, names),
    }
