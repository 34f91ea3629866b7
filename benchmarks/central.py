"""Compares the production cost of the bundled markets with the central planner's."""

import argparse
from collections.abc import Iterator

import marketsim
from benchmarks.common import print_table


def excesses(days: int, seeds: int) -> Iterator[list[object]]:
    """Yield each scenario's lowest and highest excess cost over the seeds."""
    for name in ("ieee9", "ieee30", "ieee57", "ieee57-hydro"):
        scenarios = (
            marketsim.load(name, {"days": days, "seed": seed + 1, "benchmark": True})
            for seed in range(seeds)
        )
        percent = [marketsim.run(scenario).summary["excess_cost_percent"] for scenario in scenarios]
        yield [name, f"{min(percent):.2f}%", f"{max(percent):.2f}%"]


def main() -> None:
    """Run the benchmark and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    title = "The market's production cost over the central planner's"
    print_table(title, ["Scenario", "Least", "Most"], excesses(arguments.days, arguments.seeds))


if __name__ == "__main__":
    main()
