"""Validation of hydro cascades."""

from collections.abc import Sequence

from marketsim.inputs.config.validation import ErrorFactory
from marketsim.model.errors import suggest
from marketsim.model.units.unit import Unit


def check_cascades(units: Sequence[tuple[Unit, ErrorFactory]], whose: str = "") -> None:
    """Check that each `downstream` key names a reservoir, and that the links form no cycle.

    `whose` names the owner in error messages, as in "of north ".
    """
    downstream = {u.name: u.store.downstream for u, _ in units if u.store and u.store.spills}
    for unit, make_error in units:
        if (name := downstream.get(unit.name)) is not None and name not in downstream:
            cause = f"no reservoir {whose}is named '{name}'; {suggest(name, downstream)}"
            raise make_error(("downstream",), cause)
    for unit, make_error in units:
        river = [unit.name]
        while (name := downstream.get(river[-1])) is not None:
            if name in river:
                raise make_error(
                    ("downstream",), f"water would flow in a circle: {', '.join([*river, name])}"
                )
            river.append(name)
