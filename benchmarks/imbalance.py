"""Compares the imbalance price with the day-ahead price in the bundled markets."""

import argparse

import marketsim
from benchmarks.common import print_table

_HEADER = ["Scenario", "Seed", "Mean over day-ahead", "Periods above twice it", "MWh shed"]


def measure(name: str, days: int, seed: int, *, central: bool) -> list[object]:
    """Return one run's row of the table."""
    overrides = {"days": days, "seed": seed, "benchmark": central}
    results = marketsim.run(marketsim.load(name, overrides))
    imbalance, day_ahead = results.periods.system_buy_price, results.periods.day_ahead_price
    row = [
        name,
        seed,
        f"{imbalance.mean() / day_ahead.mean() - 1:+.1%}",
        f"{(imbalance > 2 * day_ahead).mean():.1%}",
        f"{results.summary['unserved_mwh']:.1f}",
    ]
    return [*row, f"{results.summary['excess_cost_percent']:+.2f}%"] if central else row


def main() -> None:
    """Run the benchmark and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-planner", action="store_true", help="skip the central planner's run")
    arguments = parser.parse_args()
    central = not arguments.no_planner
    rows = (
        measure(name, arguments.days, seed + 1, central=central)
        for seed in range(arguments.seeds)
        for name in ("ieee30", "ieee57")
    )
    print_table("The imbalance price", _HEADER + ["Cost over the planner's"] * central, rows)


if __name__ == "__main__":
    main()
