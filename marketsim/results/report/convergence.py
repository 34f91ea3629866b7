"""The convergence of a case's method, as sentences and as charts for assets/convergence.js."""

from typing import Any

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.results.case.answer import Answer
from marketsim.results.case.text import objective_name
from marketsim.results.report.colours import BLUE, INK, colours_of
from marketsim.results.run.text import counted

Chart = dict[str, Any]
Solve = dict[str, Any]  # an entry of `Answer.solves`

_PARTS = {"profit": "day", "balancing": "window", "redispatch": "level"}
_SEARCH_STEP = (
    "A step is a generation of a genetic algorithm, a subgradient iteration, or a round of cuts "
    "or of rounding."
)
_STEPS = {
    "day": _SEARCH_STEP,
    "window": "A step is a generation of the genetic algorithm.",
    "level": "A step is a generation of a genetic algorithm, or a check of a dispatch against the "
    "AC power flow. After each check, the method restarts with a new model of losses and flows.",
}
_ESTIMATES = "Values before the last step are the method's estimates, with any penalties."
_CENT, _MOST_COLOURED, _MOST_TRACED = 0.01, 8, 400


def convergence(answer: Answer) -> tuple[list[str], list[Chart]]:
    """Return the sentences and charts of the page's convergence section."""
    goal, history = objective_name(answer), answer.history or []
    if answer.solves:
        part = _PARTS[answer.problem]
        gap_text, gaps = _gaps(answer.solves, part)
        step_text, distances = _distances(answer.solves, part, goal, answer.method)
        opening = f"The case is solved as {counted(len(answer.solves), part)}."
        if answer.gap:
            opening += f" The gap above is for the whole case, not for each {part}."
        return [opening, gap_text, step_text], gaps + distances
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
    """Describe and chart the final optimality gap of each solve."""
    gaps = np.abs(_column(solves, "objective") - _column(solves, "bound"))
    if np.isnan(gaps).all():
        return f"No {part} has a bound.", []
    proven, widest = sum(solve["status"] == "optimal" for solve in solves), np.nanargmax(gaps)
    text = f"Proven optimal: {proven:,}."
    if gaps[widest] < _CENT:
        return f"{text} Every gap is below {_CENT}.", []
    share = solves[widest]["gap"]
    text += f" The widest gap is {gaps[widest]:,.2f}, or {share:.3%}, in {part} {widest + 1:,}."
    note = f"The difference between each {part}'s final objective and its bound."
    note += " A day includes its look-ahead." * (part == "day")
    chart = _chart(f"Gap by {part}", note, part.capitalize(), "Money", [_line("Gap", gaps)])
    return text, [chart | {"from_zero": True}]


def _distances(solves: list[Solve], part: str, goal: str, method: str) -> tuple[str, list[Chart]]:
    """Describe and chart each solve's distance from its final objective, step by step."""
    distances = [np.abs(_column(s["history"], "objective") - s["objective"]) for s in solves]
    longest = max(map(len, distances))
    if longest < 2:
        return f"No curve is drawn: for each {part}, {method} recorded only its final result.", []
    text = f"The longest solve took {longest:,} steps."
    improved = [k for k, own in enumerate(distances) if not (own <= _CENT).all()]
    if not improved:
        return f"{text} Every {part} reached its final {goal} in one step, so none is drawn.", []
    if unchanged := len(solves) - len(improved):
        text += f" Not drawn: {counted(unchanged, part)} that reached the final {goal} in one step."
    stride = -(-len(improved) // _MOST_TRACED)
    names = {f"{part.capitalize()} {k + 1}": k for k in improved[::stride]}
    is_crowded, colours = len(names) > _MOST_COLOURED, colours_of(names)
    lines = [
        _line(name, distances[k].clip(_CENT), BLUE if is_crowded else colours[name])
        for name, k in names.items()
    ]
    which = f"each {part}" if stride == 1 else f"one {part} in {stride:,}"
    note = f"There is a line for {which}. {_STEPS[part]} {_ESTIMATES}"
    chart = _chart(f"Distance from the final {goal}", note, "Step", "Money, on a log scale", lines)
    return text, [chart | {"floor": _CENT, "is_crowded": is_crowded}]


def _column(rows: list[dict[str, Any]], key: str) -> Floats:
    return np.array([row[key] for row in rows], float)


def _chart(title: str, note: str, x: str, y: str, lines: list[dict[str, Any]]) -> Chart:
    lines = [line for line in lines if set(line["y"]) != {None}]
    return {"title": title, "note": note, "x": x, "y": y, "lines": lines}


def _line(name: str, values: Any, colour: str = BLUE, **style: str) -> dict[str, Any]:
    """Return one line of a chart, rounded to 0.01 so that round-off cannot fill a flat chart."""
    y = [round(v, 2) if np.isfinite(v) else None for v in np.array(values, float).tolist()]
    return {"name": name, "y": y, "colour": colour, **style}
