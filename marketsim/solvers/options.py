"""Options that several methods take."""

from typing import Annotated

from pydantic import Field

from marketsim.model.schema import Positive

Plain = Annotated[bool, Field(description="Run the paper's algorithm alone.")]
TimeLimit = Annotated[
    Positive | None,
    Field(description="Stop then, with the best so far. A seed may then not repeat."),
]
