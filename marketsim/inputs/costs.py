"""The warning about thermal units that have no cost."""

import warnings
from collections.abc import Collection, Iterable

from marketsim.inputs.config.validation import ErrorFactory
from marketsim.model.errors import InputWarning
from marketsim.model.units.unit import Unit

_MAX_NAMED = 5
_MARGINAL_COST_KEYS = {"cost_linear", "cost_points", "fuel"}
_OTHER_COST_KEYS = {"cost_quadratic", "cost_fixed"}


def warn_of_missing_costs(
    units: Iterable[tuple[Unit, ErrorFactory]], empty_cells: Collection[str]
) -> None:
    """Give one warning for all the thermal units whose cost is not given. Zero counts as given.

    `empty_cells` names the units whose `cost_linear` is an empty cell of a table.
    """
    free = [
        (unit.name, make_error)
        for unit, make_error in units
        if unit.kind == "thermal"
        and not unit.model_fields_set & _MARGINAL_COST_KEYS
        and (unit.name in empty_cells or not unit.model_fields_set & _OTHER_COST_KEYS)
    ]
    if not free:
        return
    names = ", ".join(name for name, _ in free[:_MAX_NAMED])
    if len(free) > _MAX_NAMED:
        names += f" and {len(free) - _MAX_NAMED:,} more"
    cause = (
        f"no cost per MWh is given for the thermal unit{'s' * (len(free) > 1)} {names}, "
        "so it is taken as zero; give cost_linear, cost_points or fuel, "
        "or write cost_linear: 0 if the output is free"
    )
    warnings.warn(str(free[0][1]((), cause)), InputWarning, stacklevel=1)
