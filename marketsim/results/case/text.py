"""An answer in words, for the terminal and the plot."""

from marketsim.results.case.answer import Answer


def goal(answer: Answer) -> str:
    return "profit" if answer.problem == "profit" else "cost"


def step(answer: Answer) -> str:
    """What the answer's lists are by."""
    return "level" if answer.problem == "redispatch" else "period"


def proof(answer: Answer) -> str:
    if answer.bound is None:
        return "There is no bound on the whole case" if answer.solves else "It gives no bound"
    side = "earns more" if answer.problem == "profit" else "costs less"
    return f"No schedule {side} than {answer.bound:z,.2f}"
