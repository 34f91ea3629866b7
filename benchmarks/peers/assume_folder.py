"""Simulates the first days of a study case in the ASSUME scenario folder market/."""

import json
import time
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import yaml
from assume import World
from assume.scenario.loader_csv import load_scenario_folder


def simulate(case: str, days: int) -> float:
    """Run ASSUME, and return the seconds taken, including writing output but not loading input."""
    path = Path("market/config.yaml")
    config = yaml.safe_load(path.read_text())[case]
    # The first auction is for the day that begins 24 hours after it opens.
    config["end_date"] = str(pd.Timestamp(config["start_date"]) + pd.Timedelta(days=days + 1))
    path.write_text(yaml.safe_dump({case: config}))
    world = World(export_csv_path="output", log_level="ERROR")
    load_scenario_folder(world, str(Path.cwd()), "market", case)
    began = time.perf_counter()
    world.run()
    return time.perf_counter() - began


def main() -> None:
    """Time the job in job.json, and write the result to answer.json."""
    job = json.loads(Path("job.json").read_text())
    simulate(job["case"], 1)  # to warm up
    seconds = simulate(job["case"], job["days"])
    hours = len(pd.read_csv(f"output/market_{job['case']}/market_meta.csv"))
    answer = {"seconds": seconds, "hours": hours, "version": version("assume-framework")}
    Path("answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
