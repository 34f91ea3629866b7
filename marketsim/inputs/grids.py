"""Loading a grid by its registered name, or from a MATPOWER or pandapower file."""

import functools
from pathlib import Path
from typing import Any

from marketsim.inputs.config.validation import ErrorFactory
from marketsim.inputs.importers.grid_file import GridFile
from marketsim.inputs.importers.matpower import read_matpower
from marketsim.inputs.importers.pandapower_json import read_pandapower
from marketsim.inputs.reader import Reader
from marketsim.inputs.text import read_text
from marketsim.model.errors import InputError
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid
from marketsim.plugins import registry

Ratings = tuple[tuple[int, int, float], ...]
_DEFAULT_GENCOS = ("north", "south", "east", "west")


def read_grid(name: str | None, ratings_mva: Ratings, reader: Reader) -> Grid:
    """Load the named grid, or a single bus if there is no name.

    Each (bus, bus, MVA) entry of `ratings_mva` sets the rating of every branch between the two
    buses.
    """
    with reader.errors_at(("grid",)):
        file = _file_named(name, reader) if name else None
        grid = load_grid(name) if file is None else _grid_of(file.tables(), file.path.name)
    if not ratings_mva:
        return grid
    with reader.errors_at(("ratings_mva",)):
        if name is None:
            raise ValueError("there is no grid to rate")
        mva = grid.rating_mva.copy()
        for one, other, rating in ratings_mva:
            mva[grid.branches_between(one, other)] = rating
    return grid.with_ratings(mva)


@functools.cache
def load_grid(name: str | None) -> Grid:
    """Build a registered grid, or a single bus if there is no name."""
    if name is None:
        return Grid.single_bus()
    build = registry.find("grids", name)
    from marketsim.network import pandapower_nets  # slow to import, and only grids need it

    return pandapower_nets.grid_of(build(), name)


def grid_gencos(name: str, reader: Reader) -> dict[str, Any]:
    """Share a grid file's generators among four GENCOs, in rotation by capacity.

    The result is a value for the scenario's `gencos` key. It is empty for a registered grid.
    """
    with reader.errors_at(("grid",)):
        if (file := _file_named(name, reader)) is None:
            return {}
        live = file.live_buses()
        units = sorted(
            (unit for unit in file.units if unit["bus"] in live), key=lambda unit: -unit["p_max_mw"]
        )
        for unit in units or [{"bus": live[0]}]:
            if not {"cost_linear", "cost_points"} & unit.keys():
                cause = (
                    "the file has no generator with a quadratic or piecewise cost "
                    f"at bus {unit['bus']}"
                )
                raise InputError(
                    f"{file.path}: {cause}, so write a scenario with this file as `grid`, "
                    "and its units under `gencos`"
                )
    portfolios = (
        (owner, units[k :: len(_DEFAULT_GENCOS)]) for k, owner in enumerate(_DEFAULT_GENCOS)
    )
    return {
        owner: {"units": [{k: v for k, v in unit.items() if v or k == "bus"} for unit in own]}
        for owner, own in portfolios
        if own
    }


def _file_named(name: str, reader: Reader) -> GridFile | None:
    """Read the grid file that `name` refers to, or return None if `name` is not a file."""
    if name in registry.registered("grids") or not (
        Path(name).suffix or reader.document.path(("grid",), name).is_file()
    ):
        return None
    text = read_text(path := reader.path(("grid",), name))
    reader.record_hash(path)
    return (read_pandapower if text.lstrip().startswith("{") else read_matpower)(text, path)


def _grid_of(tables: dict[str, Any], name: str) -> Grid:
    from marketsim.network import pandapower_nets

    try:
        return pandapower_nets.grid_of(pandapower_nets.net_of(tables), name)
    except (UserWarning, TypeError, FloatingPointError, KeyError) as error:
        raise InputError(f"pandapower cannot build the grid of {name}: {error}") from None


def check_bus(unit: Unit, grid: Grid, make_error: ErrorFactory) -> None:
    """Check that a unit's bus exists. The bus may be omitted only on a single-bus grid."""
    numbers = grid.bus_numbers.tolist()
    if unit.bus in numbers or (unit.bus is None and len(numbers) == 1):
        return
    if len(numbers) == 1:
        raise make_error(
            ("bus",), f"there is no bus {unit.bus} without a grid; name one with `grid`"
        )
    cause = "this key is required on a grid" if unit.bus is None else f"there is no bus {unit.bus}"
    raise make_error(
        ("bus",),
        f"{cause}; {grid.name} has {len(numbers)} buses, from {min(numbers)} to {max(numbers)}",
    )
