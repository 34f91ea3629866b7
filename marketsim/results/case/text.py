"""The answer to a case as text, for the terminal and the plot."""

from marketsim.results.case.answer import Answer

# The standard name for each value of a case's `problem` key.
PROBLEM_NAMES = {
    "profit": "price-based unit commitment",
    "cost": "least-cost unit commitment",
    "balancing": "balancing mechanism",
    "redispatch": "redispatch",
}


def objective_name(answer: Answer) -> str:
    """Return what the objective measures: "profit" or "cost"."""
    return "profit" if answer.problem == "profit" else "cost"


def step_name(answer: Answer) -> str:
    """Return what the answer's lists are indexed by: "period", or a demand "level"."""
    return "level" if answer.problem == "redispatch" else "period"


def bound_sentence(answer: Answer) -> str:
    """Return a sentence, without a full stop, that states the bound on the objective."""
    if answer.bound is None:
        return (
            "There is no bound on the whole case" if answer.solves else "The method gives no bound"
        )
    side = "can earn more" if answer.problem == "profit" else "can cost less"
    return f"No schedule {side} than {answer.bound:z,.2f}"
