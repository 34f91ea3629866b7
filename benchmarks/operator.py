"""The system operator's problems: balancing (Dahal et al.) and re-dispatch (Sen et al.)."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import marketsim
from benchmarks.common import print_table, trial

# The mean gap of Dahal et al.'s GA, on their own systems of three and of seven units.
DAHAL_GAPS = {3: "2.4%", 7: "1.8%"}
# Sen et al., Table IV: the cost at each level. Table VI: at the last, with G1 to G6 held in turn.
SEN_LEVELS = (2058.9, 2095.9, 2133.9, 2178.3, 2233.2, 2371.7)
SEN_HELD = (2337.71, 2465.71, 2393.71, 2410.71, 2383.71, 2408.69)


def balancing(cases: list[str], seeds: int) -> Iterator[list[object]]:
    """Yield each case's row: the GA's gaps and time, relative to branch and bound."""
    for case in cases:
        best = marketsim.solve(case, "bnb")
        row: list[object] = [
            Path(case).stem,
            f"{best.objective:,.2f}",
            DAHAL_GAPS.get(len(best.on), ""),
        ]
        for method in ("ga", "ga plain"):
            own = trial(case, method, seeds)
            gaps = [objective / best.objective - 1 for objective in own.objectives] or [
                float("nan")
            ]
            failed = f", {own.failures} found none" if own.failures else ""
            row.append(
                f"{fmean(gaps):z.3%}, {max(gaps):z.3%}, {own.seconds / best.seconds:.2g}x{failed}"
            )
        yield row


def redispatch() -> Iterator[list[object]]:
    """Yield the published cost and each method's, by level of demand and then by held unit."""
    methods = (("exact", None), ("ga", None), ("ga", {"plain": True}))
    answers = [marketsim.solve("redispatch-6", method, 1, options) for method, options in methods]
    for level, published in enumerate(SEN_LEVELS):
        yield [
            f"Load +{2 * level}%",
            f"{published:,.2f}",
            *(f"{a.by_period[level]:,.2f}" for a in answers),
        ]
    for unit, published in zip(answers[0].on, SEN_HELD, strict=True):
        costs = ((answer.alternatives or {})[unit][-1] for answer in answers)
        yield [f"+10%, {unit} held", f"{published:,.2f}", *(f"{cost:,.2f}" for cost in costs)]


def main() -> None:
    """Run the benchmark and print its tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["balancing-3", "balancing-7"])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    print_table(
        "Balancing: each GA's mean and worst gap to branch and bound, and its time over bnb's",
        ["Case", "bnb", "Published mean gap", "ga", "ga plain"],
        balancing(arguments.cases, arguments.seeds),
    )
    print_table(
        "Re-dispatch: cost per hour",
        ["Schedule", "Published", "exact", "ga", "ga plain"],
        redispatch(),
    )


if __name__ == "__main__":
    main()
