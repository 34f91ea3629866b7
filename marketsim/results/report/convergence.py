"""How a method came to its answer, in words and as the charts of assets/convergence.js."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.results.case import text as words
from marketsim.results.case.answer import Answer
from marketsim.results.report.colours import BLUE, INK, colours_of
from marketsim.results.run.text import counted

Chart = dict[str, Any]
Solve = dict[str, Any]  # an entry of `Answer.solves`

_PARTS = {"profit": "day", "balancing": "window", "redispatch": "level"}
_SEARCH_STEP = "A step is a generation, a subgradient step or a round of cuts or of rounding."
_STEPS = {
    "day": _SEARCH_STEP,
    "window": "A step is a generation.",
    "level": "A step is a generation of a GA, or a check of a dispatch against the AC flow. "
    "After each check the method starts again, on a new model of losses and lines.",
}
_ESTIMATES = "Figures before the end are the search's own estimates, with any penalties."
_CENT, _MOST_COLOURED, _MOST_TRACED = 0.01, 8, 400


def convergence(answer: Answer) -> tuple[list[str], list[Chart]]:
    goal, history = words.goal(answer), answer.history or []
    if answer.solves:
        part = _PARTS[answer.problem]
        ends, gaps = _gaps(answer.solves, part)
        ways, distances = _distances(answer.solves, part, goal, answer.method)
        opening = f"The case is solved as {counted(len(answer.solves), part)}."
        if answer.gap:
            opening += f" The gap above is to a bound on the whole case, not on each {part}."
        return [opening, ends, ways], gaps + distances
    if len(history) < 2:
        reason = "reached this schedule in one step" if history else "kept no record of its steps"
        return [f"There is no curve to draw: {answer.method} {reason}."], []
    lines = [
        _line("Best schedule", [step["objective"] for step in history], shape="hv"),
        _line("Bound", [step["bound"] for step in history], INK, shape="hv", dash="dash"),
    ]
    title, note = "The best schedule and bound after each step", f"{_SEARCH_STEP} {_ESTIMATES}"
    return [], [_chart(title, note, "Step", f"{goal.capitalize()} (money)", lines)]


def _gaps(solves: list[Solve], part: str) -> tuple[str, list[Chart]]:
    """Where each solve ended."""
    gaps = np.abs(_column(solves, "objective") - _column(solves, "bound"))
    if np.isnan(gaps).all():
        return "None has a bound.", []
    proven, widest = sum(solve["status"] == "optimal" for solve in solves), np.nanargmax(gaps)
    text = f"Proven optimal: {proven:,}."
    if gaps[widest] < _CENT:
        return f"{text} No gap is as wide as {_CENT}.", []
    share = solves[widest]["gap"]
    text += f" The widest gap is {gaps[widest]:,.2f}, or {share:.3%}, in {part} {widest + 1:,}."
    note = f"How far each {part} ended from its own bound."
    note += " A day includes its look-ahead." * (part == "day")
    chart = _chart(f"Gap by {part}", note, part.capitalize(), "Money", [_line("Gap", gaps)])
    return text, [chart | {"from_zero": True}]


def _distances(solves: list[Solve], part: str, goal: str, method: str) -> tuple[str, list[Chart]]:
    """How each solve got there."""
    distances = [np.abs(_column(s["history"], "objective") - s["objective"]) for s in solves]
    longest = max(map(len, distances))
    if longest < 2:
        return f"There is no curve within a {part}, because {method} recorded only its end.", []
    text = f"The longest took {longest:,} steps."
    moved = [k for k, own in enumerate(distances) if not (own <= _CENT).all()]
    if not moved:
        return f"{text} Each had its final {goal} from the first, so there is no curve to draw.", []
    if still := len(solves) - len(moved):
        text += f" Not drawn: {counted(still, part)} with the final {goal} from the first step."
    stride = -(-len(moved) // _MOST_TRACED)
    names = {f"{part.capitalize()} {k + 1}": k for k in moved[::stride]}
    is_crowd, colours = len(names) > _MOST_COLOURED, colours_of(names)
    lines = [
        _line(name, distances[k].clip(_CENT), BLUE if is_crowd else colours[name])
        for name, k in names.items()
    ]
    which = f"each {part}" if stride == 1 else f"one {part} in {stride:,}"
    note = f"A line for {which}. {_STEPS[part]} {_ESTIMATES}"
    chart = _chart(f"Distance from the final {goal}", note, "Step", "Money, on a log scale", lines)
    return text, [chart | {"floor": _CENT, "is_crowd": is_crowd}]


def _column(rows: list[dict[str, Any]], key: str) -> Floats:
    return np.array([row[key] for row in rows], float)


def _chart(title: str, note: str, x: str, y: str, lines: list[dict[str, Any]]) -> Chart:
    lines = [line for line in lines if set(line["y"]) != {None}]
    return {"title": title, "note": note, "x": x, "y": y, "lines": lines}


def _line(name: str, values: Any, colour: str = BLUE, **style: str) -> dict[str, Any]:
    """To the cent, or round-off would fill the chart of a search that began at its answer."""
    y = [round(v, 2) if np.isfinite(v) else None for v in np.array(values, float).tolist()]
    return {"name": name, "y": y, "colour": colour, **style}
