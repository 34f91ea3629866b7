"""Simulates a day-ahead and a redispatch market in ASSUME, from the tables in market/."""

import json
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from assume import World
from assume.scenario.loader_csv import load_scenario_folder

HOUR = pd.Timedelta(hours=1)


def market(first_day: pd.Timestamp, hours_ahead: int, mechanism: str) -> dict[str, Any]:
    """Configure a market that opens once a day, and clears the next day's half hours together."""
    return {
        "operator": f"{mechanism}_operator",
        "market_mechanism": mechanism,
        "product_type": "energy",
        "start_date": str(first_day - hours_ahead * HOUR),
        "opening_frequency": "24h",
        "opening_duration": "30min",
        "products": [{"duration": "30min", "count": 48, "first_delivery": f"{hours_ahead}h"}],
    }


def simulate(first_day: pd.Timestamp, days: int) -> float:
    """Run ASSUME, and return the seconds taken, including writing output but not loading input."""
    redispatch = market(first_day, 1, "redispatch") | {
        "additional_fields": ["node", "min_power", "max_power"],
        "param_dict": {"network_path": ".", "solver": "highs", "backup_marginal_cost": 10_000},
    }
    config = {
        "start_date": str(first_day - 2 * HOUR),
        "end_date": str(first_day + 24 * days * HOUR),
        "time_step": "30min",
        # This leaves out a congestion forecast that no strategy here reads, and that needs a load
        # at every bus. The redispatch market reads the buses for itself.
        "buses": None,
        "markets_config": {"EOM": market(first_day, 2, "pay_as_clear"), "redispatch": redispatch},
    }
    Path("market/config.yaml").write_text(yaml.safe_dump({"run": config}))
    world = World(export_csv_path="output", log_level="ERROR")
    load_scenario_folder(world, str(Path.cwd()), "market", "run")
    began = time.perf_counter()
    world.run()
    return time.perf_counter() - began


def outcome() -> dict[str, Any]:
    """Read prices, served demand and redispatch by period from the files that ASSUME wrote."""
    meta = pd.read_csv("output/market_run/market_meta.csv")
    orders = pd.read_csv("output/market_run/market_orders.csv")
    day_ahead = meta[meta.market_id == "EOM"].sort_values("product_start")
    redispatch = meta[meta.market_id == "redispatch"].groupby("product_start")
    moved = orders[orders.market_id == "redispatch"]
    raised_mw = moved.accepted_volume.clip(lower=0).groupby(moved.start_time).sum()
    return {
        "price": day_ahead.price.tolist(),
        "served_mw": day_ahead.demand_volume.tolist(),
        "redispatch_periods": redispatch.ngroups,
        "raised_mw": raised_mw.tolist(),
    }


def main() -> None:
    """Time the job in job.json, and write the result to answer.json."""
    job = json.loads(Path("job.json").read_text())
    first_day = pd.Timestamp(job["first_day"])
    simulate(first_day, 1)  # to warm up
    seconds = simulate(first_day, job["days"])
    answer = {"seconds": seconds, "version": f"ASSUME {version('assume-framework')}", **outcome()}
    Path("answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
