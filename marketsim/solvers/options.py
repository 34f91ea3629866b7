"""Options that several solution methods share."""

from typing import Annotated

from pydantic import Field

from marketsim.model.schema import Positive

Plain = Annotated[
    bool,
    Field(description="Run the paper's algorithm as published, without marketsim's improvements."),
]
TimeLimit = Annotated[
    Positive | None,
    Field(
        description="Time limit in seconds, after which the best solution so far is returned. With "
        "a limit, the same seed may give different results."
    ),
]
