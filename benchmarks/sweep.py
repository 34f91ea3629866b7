"""Times the same sweep on one worker and then on two. It needs two idle cores."""

import argparse
import time

import marketsim
from benchmarks.common import print_table

VARY = {"gencos.*.scheduler": ["ga", "lr-ep"]}


def main() -> None:
    """Run both sweeps, check that their results are equal, and print the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="ieee30")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--seeds", type=int, default=16)
    arguments = parser.parse_args()
    scenario = marketsim.load(arguments.scenario, {"days": arguments.days})
    # Warm up, so that neither timing includes this process's imports or any compilation.
    marketsim.sweep(marketsim.load(arguments.scenario, {"days": 1}), VARY, 1, progress=False)

    seconds, runs = {}, {}
    for workers in (1, 2):
        began = time.perf_counter()
        results = marketsim.sweep(scenario, VARY, arguments.seeds, workers=workers, progress=False)
        seconds[workers], runs[workers] = time.perf_counter() - began, results.runs
    if runs[1].error.notna().any() or not runs[1].equals(runs[2]):
        raise SystemExit("a run failed, or the two sweeps' rows differ")
    print_table(
        f"{len(runs[1])} runs of {scenario.name}, with days: {arguments.days}",
        ["Workers", "Seconds", "Times as fast as one"],
        ([workers, f"{own:.1f}", f"{seconds[1] / own:.2f}"] for workers, own in seconds.items()),
    )


if __name__ == "__main__":
    main()
