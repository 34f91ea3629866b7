"""Reservoirs and batteries in a linear program. Every solver adds them through this module."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from marketsim.model.arrays import Floats, Ints
from marketsim.model.errors import InfeasibleError
from marketsim.model.problems.solution import Schedule
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.stores import NOWHERE, Stores
from marketsim.model.validation.validator import validate_stores
from marketsim.solvers.backends.highs import Highs
from marketsim.solvers.backends.linear_program import NO_VARIABLE, Program, Term, earlier

# A linear program would charge and discharge at once, to burn energy when that pays.
# "binary" forbids it exactly. "cautious" forbids it with no binary, but leaves some room unused
# after a discharge. "relaxed" allows it, for a bound or for a caller that deals with it.
Exclusion = Literal["binary", "cautious", "relaxed"]


class StoreParts(NamedTuple):
    """Variables and rows, by store and period."""

    released: Ints
    charged: Ints
    link: Ints  # its dual is minus what a MW of output costs the store
    balance: Ints  # its dual is minus what a MWh in the store is worth


def add_stores(
    program: Program, fleet: Fleet, output: Sequence[Term], exclusion: Exclusion
) -> StoreParts:
    """`output` holds the terms of every unit's output, by unit and period."""
    stores, h = fleet.stores, fleet.period_h
    shape, usable_mw = stores.inflow_mw.shape, fleet.usable_mw[stores.units]
    if not len(stores):
        return StoreParts(*np.zeros((4, *shape), int))
    charge_mw = stores.column("charge_mw")[:, None] * (usable_mw > 0)
    released = program.variables(shape, lower=stores.least_mw)
    charged = program.variables_where(charge_mw > 0)
    own = [(np.broadcast_to(c, v.shape)[stores.units], v[stores.units]) for c, v in output]
    link = program.constrain(shape, *own, (-1, released), (1, charged), lower=0, upper=0)

    floor_mwh = stores.column("min_mwh")[:, None] + np.zeros(shape)
    floor_mwh[:, -1] = np.maximum(floor_mwh[:, -1], stores.column("final_mwh"))
    level = program.variables(shape, floor_mwh, stores.column("max_mwh")[:, None])
    spilled = program.variables_where(stores.column("spills")[:, None] + np.zeros(shape) > 0)
    known_mwh = (
        stores.inflow_mw * h + np.pad(stores.arriving_mwh, ((0, 0), (0, shape[1])))[:, : shape[1]]
    )
    known_mwh[:, 0] += stores.level_mwh
    stored = -h * stores.column("efficiency")[:, None], charged
    change = (1, level), (-1, earlier(level)), (h, released), stored, (1, spilled)
    balance = program.constrain(
        shape, *change, (-h, _arrivals(stores, released)), lower=known_mwh, upper=known_mwh
    )
    if charge_mw.any():
        _exclude(program, fleet, released, charged, level, exclusion)
    _add_valuations(program, stores, released, level)
    return StoreParts(released, charged, link, balance)


def _arrivals(stores: Stores, released: Ints) -> Ints:
    """By upstream store, store and period."""
    arrivals = np.full((len(stores), *released.shape), NO_VARIABLE)
    for k in np.flatnonzero(stores.downstream != NOWHERE):
        arrivals[k, stores.downstream[k]] = earlier(released[k], stores.delay[k])
    return arrivals


def _exclude(
    program: Program, fleet: Fleet, released: Ints, charged: Ints, level: Ints, exclusion: Exclusion
) -> None:
    stores, h = fleet.stores, fleet.period_h
    k = np.flatnonzero(stores.column("charge_mw"))
    out, into, before, shape = released[k], charged[k], earlier(level[k]), level[k].shape
    charge_mw, efficiency, min_mwh, max_mwh = (
        stores.column(key)[k, None] for key in ("charge_mw", "efficiency", "min_mwh", "max_mwh")
    )
    if exclusion == "cautious":
        so_far = np.tri(shape[1]).T[:, None] * h * efficiency
        net = (so_far, into.T[..., None]), (-so_far, out.T[..., None])
        program.constrain(shape, *net, upper=max_mwh - stores.level_mwh[k, None])
        return
    charging = program.variables(shape, upper=1, integer=exclusion == "binary")
    usable_mw = fleet.usable_mw[stores.units[k]]
    program.constrain(shape, (1, into), (-charge_mw, charging), upper=0)
    program.constrain(shape, (1, out), (usable_mw, charging), upper=usable_mw)
    # Implied by the binary, but they keep a relaxation from burning energy when full or empty.
    first_mwh = stores.level_mwh[k, None] * (np.arange(shape[1]) == 0)
    program.constrain(shape, (h * efficiency, into), (1, before), upper=max_mwh - first_mwh)
    program.constrain(shape, (-h, out), (1, before), lower=min_mwh - first_mwh)


def _add_valuations(program: Program, stores: Stores, released: Ints, level: Ints) -> None:
    periods = np.arange(level.shape[1])
    for valuation in stores.valuations:
        t = periods[valuation.period]
        steps = program.variables(
            valuation.mwh.T.shape, upper=valuation.mwh.T, cost=-valuation.prices.T
        )
        on_the_way = (periods <= t) & (periods + stores.delay[:, None] > t)
        bound_for = stores.downstream[:, None] == np.arange(len(stores))
        transit = -stores.period_h * on_the_way[..., None] * bound_for[:, None], released[..., None]
        known_mwh = stores.arriving_mwh[:, t + 1 :].sum(axis=1) - stores.column("min_mwh")
        program.constrain((len(stores),), (1, steps), (-1, level[:, t]), transit, upper=known_mwh)
        program.constant -= float(valuation.worth(0 * valuation.base_mwh).sum())


def worth_gained(fleet: Fleet, output_mw: Floats) -> float:
    """By the stores' holdings, as their valuations see it."""
    stores, total = fleet.stores, 0.0
    for valuation in stores.valuations:
        span = stores.units, slice(valuation.period % fleet.periods + 1)
        later = stores.after(stores.follow(output_mw[span], fleet.usable_mw[span]))
        total += float(valuation.worth(later.holdings_mwh).sum())
    return total


class StorePlan(NamedTuple):
    profit: float
    output_mw: Floats
    output_cost: Floats  # of one more MWh of output
    held_value: Floats  # of one more MWh in the store


class StorePlanner:
    """The stores alone, taking prices. One warm program serves a search's many prices."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._highs, program = fleet, Highs(), Program()
        usable_mw = fleet.usable_mw[fleet.stores.units]
        output = np.full(fleet.usable_mw.shape, NO_VARIABLE)
        output[fleet.stores.units] = self._output = program.variables(
            usable_mw.shape, -np.inf, usable_mw
        )
        self._parts = add_stores(program, fleet, [(1, output)], "relaxed")
        self._highs.load(program.matrices())

    def plan(self, price: Floats) -> StorePlan:
        """`price` is by store and period. The profit is an upper bound."""
        highs, parts, period_h = self._highs, self._parts, self._fleet.period_h
        highs.set_costs(self._output.ravel(), -price.ravel() * period_h)
        if (outcome := highs.solve()) is None:
            raise InfeasibleError(_why_not(self._fleet))
        duals = highs.row_duals()
        # Where nothing is released, the link's dual is only the price, and the bound has the rest.
        release_cost = highs.reduced_costs()[parts.released] - duals[parts.link]
        costs = release_cost / period_h, -duals[parts.balance]
        return StorePlan(-outcome.objective, outcome.x[self._output], *costs)


def _why_not(fleet: Fleet) -> str:
    """What fails if every plant keeps all the water that it may."""
    stores, output_mw = fleet.stores, np.zeros(fleet.usable_mw.shape)
    filling = stores.follow(
        stores.least_mw - np.inf, fleet.usable_mw[stores.units], use_overflow=True
    )
    output_mw[stores.units] = filling.output_mw
    violation = min(validate_stores(fleet, Schedule(~fleet.out, output_mw, 0 * output_mw))[0])
    return f"no use of the water keeps every limit; in {violation}"
