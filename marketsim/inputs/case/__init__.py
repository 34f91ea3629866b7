"""Case files, each of which states one optimisation problem without the market around it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from marketsim.inputs.case.balancing import balancing_case
from marketsim.inputs.case.cost import cost_case
from marketsim.inputs.case.profit import profit_case
from marketsim.inputs.case.reader import Case, CaseReader
from marketsim.inputs.case.redispatch import redispatch_case
from marketsim.inputs.config.document import Document
from marketsim.inputs.importers import pglib
from marketsim.model.errors import suggest
from marketsim.plugins import registry

__all__ = ["Case", "build_case", "problem_name", "read_case"]


_BUILDERS = {
    "profit": profit_case,
    "cost": cost_case,
    "balancing": balancing_case,
    "redispatch": redispatch_case,
}


def read_case(source: str | Path | Mapping[str, Any]) -> Document:
    """Read a case from a path, a bundled name or a mapping. A pglib-uc instance is converted."""
    if isinstance(source, Mapping):
        return Document.of(source, "the case")
    document = Document.read(registry.locate("cases", str(source), Path(source)))
    return pglib.as_case(document) if pglib.is_instance(document) else document


def problem_name(document: Document) -> str:
    """Return the value of the case's `problem` key, after checking that it is a known problem."""
    name = document.data.get("problem")
    if name is None:
        hint = "; this looks like a scenario, for `marketsim run`" * ("gencos" in document.data)
        raise document.error(("problem",), f"this key is required{hint}")
    if not isinstance(name, str) or name not in _BUILDERS:
        raise document.error(("problem",), f"'{name}' cannot be solved; {suggest(name, _BUILDERS)}")
    return name


def build_case(document: Document) -> Case:
    """Validate a case document, and build its optimisation problem."""
    build = _BUILDERS[problem_name(document)]
    return replace(build(reader := CaseReader(document)), first_start=reader.files.first_start())
