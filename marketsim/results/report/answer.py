"""The page written by `solve --plot`: the schedule, and the convergence of the method."""

from pathlib import Path

from marketsim.results.case.answer import Answer
from marketsim.results.case.text import PROBLEM_NAMES, bound_sentence, objective_name, step_name
from marketsim.results.report.answer_panels import Problem, answer_panels
from marketsim.results.report.convergence import convergence
from marketsim.results.report.page import write_page
from marketsim.results.run.text import Figure


def write_answer_plot(answer: Answer, problem: Problem, case: str, path: Path) -> None:
    """Write the HTML page for the answer to the case named `case`."""
    step, (sentences, charts) = step_name(answer), convergence(answer)
    data = {
        "axis": {"count": len(answer.by_period), "step": step},
        "panels": answer_panels(answer, problem),
        "convergence": charts,
    }
    write_page(
        path,
        "answer",
        data,
        title=f"{case}: {PROBLEM_NAMES[answer.problem]}, solved by {answer.method}",
        answer=answer,
        step=step,
        figures=_figures(answer),
        sentences=sentences,
    )


def _figures(answer: Answer) -> list[Figure]:
    goal, used = (
        objective_name(answer).capitalize(),
        sum(any(mw) for mw in answer.output_mw.values()),
    )
    gap = "unknown" if answer.gap is None else f"{answer.gap:.3%}"
    return [
        Figure(goal, f"{answer.objective:z,.2f}", f"The schedule is {answer.status}"),
        Figure("Optimality gap", gap, bound_sentence(answer)),
        Figure("Units used", f"{used:,}", f"of {len(answer.output_mw):,}"),
        Figure("Solved in", f"{answer.seconds:.2f} s", f"by {answer.method}"),
    ]
