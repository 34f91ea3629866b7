"""Checks on how reservoirs are joined."""

from collections.abc import Sequence

from marketsim.inputs.config.validation import ErrorFactory
from marketsim.model.errors import suggest
from marketsim.model.units.unit import Unit


def check_cascades(units: Sequence[tuple[Unit, ErrorFactory]], whose: str = "") -> None:
    below = {u.name: u.store.downstream for u, _ in units if u.store and u.store.spills}
    for unit, make_error in units:
        if (name := below.get(unit.name)) is not None and name not in below:
            cause = f"no reservoir {whose}is named '{name}'; {suggest(name, below)}"
            raise make_error(("downstream",), cause)
    for unit, make_error in units:
        river = [unit.name]
        while (name := below.get(river[-1])) is not None:
            if name in river:
                raise make_error(
                    ("downstream",), f"water would flow in a circle: {', '.join([*river, name])}"
                )
            river.append(name)
