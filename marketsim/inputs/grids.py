"""Grids by name."""

import functools

from marketsim.inputs import registry
from marketsim.inputs.validation import Complain
from marketsim.model.unit import Unit
from marketsim.network.grid import Grid

Ratings = tuple[tuple[int, int, float], ...]


@functools.cache
def load_grid(name: str | None, ratings_mva: Ratings = ()) -> Grid:
    """With no name, a single bus. Each rating replaces those of the branches between two buses."""
    if name is None:
        if ratings_mva:
            raise ValueError("there is no grid to rate")
        return Grid.single_bus()
    build = registry.find("grids", name)
    from marketsim.network import pandapower_nets  # slow, and not needed without a grid

    net = build()
    if ratings_mva:
        grid, mva = load_grid(name), pandapower_nets.ratings_mva(net)
        for one, other, rating in ratings_mva:
            mva[grid.branches_between(one, other)] = rating
        pandapower_nets.set_ratings(net, mva)
    return pandapower_nets.grid_of(net, name)


def check_bus(unit: Unit, grid: Grid, complain: Complain) -> None:
    numbers = grid.bus_numbers.tolist()
    if unit.bus in numbers or (unit.bus is None and len(numbers) == 1):
        return
    if len(numbers) == 1:
        raise complain(("bus",), f"there is no bus {unit.bus} without a grid; name one with `grid`")
    cause = "this key is required on a grid" if unit.bus is None else f"there is no bus {unit.bus}"
    raise complain(("bus",), f"{cause}; {grid.name} has buses {min(numbers)} to {max(numbers)}")
