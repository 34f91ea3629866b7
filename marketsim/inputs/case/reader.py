"""A loaded case, and the reader of a case's units and files."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from marketsim.inputs.case.series import CaseSeries
from marketsim.inputs.config.document import Document, Keys
from marketsim.inputs.config.validation import ErrorFactory
from marketsim.inputs.costs import warn_of_missing_costs
from marketsim.inputs.reader import Reader, unit_of
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.redispatch import RedispatchProblem
from marketsim.model.problems.unit_commitment import CostProblem, ProfitProblem
from marketsim.model.units.kinds import LATER_UNIT_KEYS, UNIT_KEYS
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid


@dataclass(frozen=True)
class Case:
    """An optimisation problem read from a case file, with its grid and its solution horizon."""

    problem: ProfitProblem | CostProblem | BalancingProblem | RedispatchProblem
    grid: Grid = field(default_factory=Grid.single_bus)
    window: int = 0  # in periods, for a balancing problem
    look_ahead_h: float | None = None  # for a profit case with a daily rolling horizon
    first_start: str | None = None  # UTC start of the first period, if series come from files


# A table that is older than these keys may use their names for something else.
_NOT_COLUMNS = set(LATER_UNIT_KEYS) & set(Unit.scenario_keys)


class CaseReader(Reader):
    """A reader that replaces each file reference in a case with a list of values by period."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.files = CaseSeries(self)
        self.data = self.files.resolved(document.data)

    def unit_keys(
        self, data: Any, keys: Keys, known: Collection[str] = UNIT_KEYS
    ) -> list[tuple[Any, ErrorFactory]]:
        """Read units without validating them, replacing their file references with lists."""
        known = [key for key in known if key not in _NOT_COLUMNS]
        return [
            (self.files.of_unit(unit, make_error), make_error)
            for unit, make_error in super().unit_keys(data, keys, known)
        ]

    def units(self, data: Any, keys: Keys) -> list[tuple[Unit, ErrorFactory]]:
        """Read and validate units, pairing each with a factory for errors that point to it."""
        return [
            (unit_of(unit, make_error), make_error)
            for unit, make_error in self.unit_keys(data, keys)
        ]


def with_reservoirs(
    reader: CaseReader, units: Any, reservoirs: Any
) -> list[tuple[Unit, ErrorFactory]]:
    """Read a case's `units`, followed by its `reservoirs`, whose kind defaults to hydro."""
    found = [] if reservoirs and not units else reader.units(units, ("units",))
    for keys, make_error in reader.unit_keys(reservoirs, ("reservoirs",)) if reservoirs else ():
        found.append(
            (
                unit_of({"kind": "hydro", **keys} if isinstance(keys, dict) else keys, make_error),
                make_error,
            )
        )
    warn_of_missing_costs(found, reader.empty_costs)
    return found
