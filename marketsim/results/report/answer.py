"""The page of `solve --plot`: a schedule, and how the method came to it."""

from pathlib import Path

from marketsim.results.case import text as words
from marketsim.results.case.answer import Answer
from marketsim.results.report.answer_panels import Problem, answer_panels
from marketsim.results.report.convergence import convergence
from marketsim.results.report.page import write_page
from marketsim.results.run.text import Figure


def write_answer_plot(answer: Answer, problem: Problem, case: str, path: Path) -> None:
    step, (sentences, charts) = words.step(answer), convergence(answer)
    data = {
        "axis": {"count": len(answer.by_period), "step": step},
        "panels": answer_panels(answer, problem),
        "convergence": charts,
    }
    write_page(
        path,
        "answer",
        data,
        title=f"{case}: the {answer.problem} problem by {answer.method}",
        answer=answer,
        step=step,
        figures=_figures(answer),
        sentences=sentences,
    )


def _figures(answer: Answer) -> list[Figure]:
    goal, used = words.goal(answer).capitalize(), sum(any(mw) for mw in answer.output_mw.values())
    gap = "unknown" if answer.gap is None else f"{answer.gap:.3%}"
    return [
        Figure(goal, f"{answer.objective:z,.2f}", f"The schedule is {answer.status}"),
        Figure("Gap", gap, words.proof(answer)),
        Figure("Units used", f"{used:,}", f"of {len(answer.output_mw):,}"),
        Figure("Solved in", f"{answer.seconds:.2f} s", f"by {answer.method}"),
    ]
