"""Times two summer days of RTS-GMLC, and two days of ieee57 for comparison."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import marketsim
from benchmarks.common import print_table
from marketsim.engine.run_scenario import prepare
from marketsim.inputs.scenario.template import write_new


def days(source: str) -> Iterator[list[object]]:
    """Yield each system's seconds a day, ratio to ieee57, unserved share and audit findings."""
    with TemporaryDirectory() as folder:
        write_new(Path(folder), source)
        rts = marketsim.load(folder, {"start": "2020-07-06", "days": 2})
    first_s = 0.0
    for name, scenario in (("ieee57", marketsim.load("ieee57", {"days": 2})), ("RTS-GMLC", rts)):
        prepare(scenario)
        began = time.perf_counter()
        results = marketsim.run(scenario)
        seconds = (time.perf_counter() - began) / 2
        first_s, summary = first_s or seconds, results.summary
        unserved = f"{summary['unserved_mwh'] / summary['demand_mwh']:.3%}"
        yield [name, f"{seconds:.1f}", f"{seconds / first_s:.1f}x", unserved, len(results.audit())]


def main() -> None:
    """Run the benchmark and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="The folder that holds the RTS-GMLC data.")
    header = ["System", "Seconds a day", "Over ieee57's", "Unserved", "Audit findings"]
    print_table("Two days", header, days(parser.parse_args().folder))


if __name__ == "__main__":
    main()
