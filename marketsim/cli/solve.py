"""The `marketsim solve` command."""

import re
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from marketsim.cli import common

if TYPE_CHECKING:
    from marketsim.inputs.case import Case
    from marketsim.results.case.answer import Answer

_PERIODS_PER_BLOCK, _MOST_SHOWN = 12, 48


def command(
    case: Annotated[
        str, typer.Argument(metavar="CASE", help="A case file, or a name from `marketsim list`.")
    ],
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Solution method, from `marketsim list`. Default: ga, or bnb for balancing.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Random seed of the method.")] = 1,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a key of the case or an option of the method, such as population=20. "
            "May be repeated.",
        ),
    ] = None,
    plot: Annotated[
        bool,
        typer.Option("--plot", help="Write charts of the schedule and convergence to results/."),
    ] = False,
    as_json: common.AsJson = False,
) -> None:
    """Solve one optimisation case, without a market.

    A case is a price-based unit commitment (profit), least-cost unit commitment (cost), balancing
    mechanism (balancing) or redispatch problem. The exit code is 1 if no feasible schedule is
    found.
    """
    with common.reporting_failures(as_json):
        from marketsim.engine.solve_case import prepare_solve

        read, solve = prepare_solve(case, method, seed, common.overrides_of(settings))
        with common.waiting(f"Solving {case} (a method's first use compiles it: under a minute)"):
            answer = solve()
        if not as_json:
            _print_answer(answer)
        path = _plot(answer, read, Path(case).stem) if plot else None
        if as_json:
            common.print_json(answer.to_dict() | ({"plot": str(path)} if path else {}))
        elif path:
            typer.echo(f"Open {path} for charts")


def _plot(answer: "Answer", case: "Case", name: str) -> Path:
    """Write the plot to `results/CASE-METHOD.html`, adding a number if that name is taken."""
    from marketsim.results.report import write_answer_plot

    stem = re.sub(r"[^\w.-]+", "-", f"{name}-{answer.method}")
    paths = (Path("results", f"{stem}{f'-{n}' * (n > 1)}.html") for n in count(1))
    path = next(path for path in paths if not path.exists())
    path.parent.mkdir(exist_ok=True)
    write_answer_plot(answer, case.problem, name, path)
    return path


def _print_answer(answer: "Answer") -> None:
    from marketsim.results.case.text import bound_sentence, objective_name

    goal = objective_name(answer)
    running = {name: zip(answer.on[name], mw, strict=True) for name, mw in answer.output_mw.items()}
    rows = {
        name: [f"{mw:z,.1f}" if on or mw else "-" for on, mw in own]
        for name, own in running.items()
    }
    extras = {"losses": answer.losses_mw, "unserved": answer.unserved_mw}
    extras["reserve"] = [sum(column) for column in zip(*answer.reserve_mw.values(), strict=True)]
    table = [[name, *cells] for name, cells in rows.items()]
    table += [
        [f"({name})", *(f"{v:,.1f}" for v in mw)] for name, mw in extras.items() if mw and any(mw)
    ]
    table.append([f"({goal})", *(f"{value:,.0f}" for value in answer.by_period)])
    if prices := answer.marginal_price:
        table.append(["(marginal price)", *("-" if p is None else f"{p:,.2f}" for p in prices)])
    table += [
        [f"({name}, MWh)", *(f"{v:z,.1f}" for v in mwh)]
        for name, mwh in (answer.level_mwh or {}).items()
    ]
    _print_by_period(answer, "Output in MW (- means off)", table)
    if answer.alternatives:
        held = [
            [name, *("-" if cost is None else f"{cost:,.2f}" for cost in costs)]
            for name, costs in answer.alternatives.items()
        ]
        _print_by_period(
            answer,
            "Cost with one unit held at its initial output (- means no dispatch was found)",
            held,
        )

    totals = [(name, f"{value:,.2f}") for name, value in answer.by_unit.items()]
    if abs(rest := answer.objective - sum(answer.by_unit.values())) >= 0.005:
        totals.append(("(losses)" if goal == "profit" else "(uncovered load)", f"{rest:,.2f}"))
    typer.echo(f"\n{goal.capitalize()} by unit")
    common.print_columns([*totals, ("Total", f"{answer.objective:,.2f}")], numeric=True)
    if outside := [str(k) for k, is_out in enumerate(answer.outside_cost_band or (), 1) if is_out]:
        typer.echo(f"\nOutside the cost band: level {', '.join(outside)}")
    bound = bound_sentence(answer) + (
        "." if answer.gap is None else f": a gap of {answer.gap:.3%}."
    )
    typer.echo(
        f"\nThe schedule is {answer.status} ({answer.method}, {answer.seconds:.2f} s). {bound}"
    )


def _print_by_period(answer: "Answer", heading: str, table: list[list[str]]) -> None:
    from marketsim.results.case.text import step_name

    table = [[step_name(answer), *map(str, range(1, len(answer.by_period) + 1))], *table]
    cut = f" (the first {_MOST_SHOWN}; --json gives all)" * (len(answer.by_period) > _MOST_SHOWN)
    typer.echo(f"\n{heading}{cut}")
    for first in range(1, min(len(table[0]), _MOST_SHOWN + 1), _PERIODS_PER_BLOCK):
        if first > 1:
            typer.echo()
        common.print_columns(
            [[row[0], *row[first : first + _PERIODS_PER_BLOCK]] for row in table], numeric=True
        )
