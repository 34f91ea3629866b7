"""Conversion of a grid file's generators to a scenario's units and price-responsive demand."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from marketsim.inputs.importers.cost_curves import Points, cost_points
from marketsim.inputs.importers.grid_file import Generator, GridFile, Record, listed
from marketsim.model.errors import InputError

_SEGMENTS = 10
# The capacity of a generator that has no limit, as a multiple of the file's load.
_UNLIMITED_TO_LOAD = 2


class FileFleet(NamedTuple):
    """A grid file's generators, in a scenario's terms."""

    units: list[Record]
    price_response: list[list[float]]  # as `demand.price_response`
    omissions: list[str]


def fleet_of(file: GridFile) -> FileFleet:
    """Convert a file's generators. Raises InputError if none of them has a cost."""
    producers = [generator for generator in file.generators if generator.high_mw > 0]
    if not any(generator.polynomial or generator.points for generator in producers):
        raise InputError(
            f"{file.path}: the file has no generator with a quadratic or piecewise cost, so write "
            "a scenario with this file as `grid`, and its units under `gencos`"
        )
    noted: dict[str, list[str]] = defaultdict(list)
    units = []
    for generator in producers:
        low_mw, high_mw = max(generator.low_mw, 0.0), generator.high_mw
        if math.isinf(high_mw):
            high_mw = max(round(_UNLIMITED_TO_LOAD * file.load_mw, 6), low_mw)
            noted["no maximum output is given, so twice the load is used"].append(generator.label)
        if low_mw > high_mw:
            raise InputError(
                f"{file.path}: {generator.label} has a minimum output of {low_mw:g} MW, above its "
                f"maximum of {high_mw:g} MW"
            )
        if generator.low_mw < 0:
            noted["a negative minimum output is raised to 0"].append(generator.label)
        unit: Record = {"name": generator.name, "bus": generator.bus}
        unit |= {"p_min_mw": low_mw, "p_max_mw": high_mw}
        unit |= {"start_cost": generator.start_cost, "stop_cost": generator.stop_cost}
        if generator.points or any(generator.polynomial[3:]):
            unit["cost_points"] = _curve(generator, low_mw, high_mw)
            if not generator.points:
                cause = f"a cost above the second degree becomes {_SEGMENTS} straight segments"
                noted[cause].append(generator.label)
        elif generator.polynomial:
            keys = "cost_fixed", "cost_linear", "cost_quadratic"
            unit |= dict(zip(keys, generator.polynomial, strict=False))
        else:
            noted["no cost is given, so the output is free"].append(generator.label)
        units.append(unit)
    shares: dict[float, float] = defaultdict(float)
    for load in (generator for generator in file.generators if generator.is_load):
        if not (load.polynomial or load.points):
            noted["no value is given, so the load is firm"].append(load.label)
            continue
        points = _curve(load, load.low_mw, load.high_mw)
        for (from_mw, from_cost), (to_mw, to_cost) in pairwise(points):
            if (step_mw := min(to_mw, load.high_mw) - max(from_mw, load.low_mw)) > 0:
                price = round((to_cost - from_cost) / (to_mw - from_mw), 6)
                shares[price] += step_mw / file.load_mw
    omissions = [f"{cause}: {listed(labels)}" for cause, labels in noted.items()]
    response = [[round(share, 10), price] for price, share in sorted(shares.items())]
    return FileFleet(units, response, [*file.fleet_omissions, *omissions])


def _curve(generator: Generator, low_mw: float, high_mw: float) -> Points:
    """Return the generator's cost as points that cover an output range."""
    if generator.points:
        return cost_points(generator.points, low_mw, high_mw)
    outputs_mw = np.unique(np.linspace(low_mw, high_mw, _SEGMENTS + 1))
    return np.column_stack([outputs_mw, polyval(outputs_mw, generator.polynomial)]).tolist()
