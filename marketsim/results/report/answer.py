"""The page of `solve --plot`: a schedule, and how the method came to it."""

from pathlib import Path
from typing import Any

import numpy as np

from marketsim.results import words
from marketsim.results.answer import Answer
from marketsim.results.report.colours import ALARM, colours_of
from marketsim.results.report.page import write_page
from marketsim.results.report.panels import Series, panel
from marketsim.results.report.run_panels import steadiest_first

_DOT = {"symbol": "circle"}


def write_answer_plot(answer: Answer, case: str, path: Path) -> None:
    step = "level" if answer.problem == "redispatch" else "period"
    goal = "Profit" if answer.problem == "profit" else "Cost"
    history = answer.history or []
    convergence = {
        "goal": goal,
        **{key: [_rounded(each[key]) for each in history] for key in ("objective", "bound")},
    }
    data = {
        "axis": {"count": len(answer.by_period), "step": step},
        "panels": [each for each in _panels(answer, goal, step) if each["series"]],
        "convergence": convergence if len(history) > 1 else None,
    }
    title = f"{case}: the {answer.problem} problem by {answer.method}"
    write_page(
        path, "answer", data, title=title, answer=answer, step=step, figures=_figures(answer, goal)
    )


def _rounded(value: float | None) -> float | None:
    """To the cent, or round-off would fill the chart of a search that began at its answer."""
    return round(value, 2) if value is not None and np.isfinite(value) else None


def _figures(answer: Answer, goal: str) -> list[words.Figure]:
    bound = words.Figure("Bound", "none", "this method gives none")
    if answer.bound is not None:
        side = "earns more" if answer.problem == "profit" else "costs less"
        bound = words.Figure(
            "Bound", f"{answer.bound:,.2f}", f"no schedule {side}: a gap of {answer.gap:.3%}"
        )
    used = sum(any(mw) for mw in answer.output_mw.values())
    return [
        words.Figure(goal, f"{answer.objective:,.2f}", f"the schedule is {answer.status}"),
        bound,
        words.Figure("Units used", f"{used:,}", f"of {len(answer.output_mw):,}"),
        words.Figure("Solved in", f"{answer.seconds:.2f} s", f"by {answer.method}"),
    ]


def _panels(answer: Answer, goal: str, step: str) -> list[dict[str, Any]]:
    names, output_mw = list(answer.output_mw), np.array(list(answer.output_mw.values()))
    used = [names[i] for i in steadiest_first(output_mw)]
    colours = colours_of(dict.fromkeys([*used, *names]))

    def by_unit(values: dict[str, Any], order: list[str], **keys: Any) -> list[Series]:
        return [
            Series(name, np.array(values[name], float), colour=colours[name], label=name, **keys)
            for name in order
        ]

    output = by_unit(answer.output_mw, used, shape="stack", is_detail=True)
    if any(unserved_mw := answer.unserved_mw or []):
        output.append(Series("Unserved", unserved_mw, "stack", ALARM, style={"hatched": True}))
    if any(losses_mw := answer.losses_mw or []):
        output.append(Series("Losses", losses_mw, "readout"))
    holders = [name for name in colours if any(answer.reserve_mw[name])]
    reserve = by_unit(answer.reserve_mw, holders, shape="stack", is_detail=True)
    # A re-dispatch starts and stops nothing.
    on = by_unit(answer.on, names * (step == "period"), shape="row", is_detail=True)
    levels = by_unit(answer.level_mwh or {}, list(answer.level_mwh or ()), shape="level")
    objective = [Series(goal, answer.by_period, "stack", "#B9C0C8")]
    held = [
        Series(name, np.array(costs, float) - answer.by_period, "point", colours[name], style=_DOT)
        for name, costs in (answer.alternatives or {}).items()
    ]
    price = [Series("Marginal price", np.array(p, float)) for p in [answer.marginal_price] if p]
    return [
        panel("dispatch", "Output by unit", "MW", output, height=340),
        panel("commitment", "Commitment", "", on, "When each unit is running."),
        panel("reserve", "Reserve by unit", "MW", reserve, height=180),
        panel("storage", "Reservoirs and storage", "MWh", levels, height=200),
        panel("prices", "Marginal price", "Money per MWh", price, height=180, clip=True),
        panel("objective", f"{goal} by {step}", "Money", objective, height=200),
        panel("held", "Extra cost with one unit held where it was", "Money", held, height=200),
    ]
