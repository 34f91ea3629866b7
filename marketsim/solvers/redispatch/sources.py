"""What can cover demand in one period: running units, and load that is left uncovered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from marketsim.model.arrays import Complexes, Floats, Ints
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid
from marketsim.solvers.economic_dispatch.output_shifts import SupplyCurves, cost_per_h


@dataclass(frozen=True)
class Sources:
    """Arrays by source. Marginal cost starts each step at its price, and rises by its slope."""

    edges_mw: Floats
    prices: Floats
    slopes: Floats
    low_mw: Floats
    high_mw: Floats
    injection: Complexes  # by source and bus, per MW

    @classmethod
    def on_ladders(cls, edges_mw: Floats, prices: Floats, injection: Complexes) -> "Sources":
        return cls(edges_mw, prices, 0 * prices, edges_mw[:, 0], edges_mw[:, -1], injection)

    @classmethod
    def on_costs(cls, units: Sequence[Unit], injection: Complexes) -> "Sources":
        curves = [unit.cost_pieces() for unit in units]
        steps = max(map(len, curves))
        padded = [c + [c[-1]._replace(from_mw=c[-1].to_mw)] * (steps - len(c)) for c in curves]
        from_mw, to_mw, quadratic, linear, _ = np.moveaxis(np.array(padded), -1, 0)
        edges_mw = np.column_stack([from_mw, to_mw[:, -1]])
        prices = linear + 2 * quadratic * from_mw
        return cls(edges_mw, prices, 2 * quadratic, from_mw[:, 0], to_mw[:, -1], injection)

    @classmethod
    def uncovered_by_bus(cls, ladder: Floats, grid: Grid, demand_mw: float) -> "Sources":
        """A fictitious generator at each live load, with the load's share of a ladder's steps."""
        buses = load_buses(grid)
        share, edges_mw = grid.load_share[buses], _edges_mw(ladder, demand_mw)
        injection = at_buses(grid, buses) * (share / share.real)[:, None]
        prices = np.tile(ladder[:, 1], (len(buses), 1))
        return cls.on_ladders(share.real[:, None] * edges_mw, prices, injection)

    @classmethod
    def demand_reduction(cls, ladder: Floats, grid: Grid, most_mw: float) -> "Sources":
        """One source that lowers every live load alike."""
        share = grid.live_load_share
        injection = share / max(share.real.sum(), 1e-9)
        return cls.on_ladders(_edges_mw(ladder, most_mw)[None], ladder[None, :, 1], injection[None])

    def within(self, low_mw: Floats, high_mw: Floats) -> "Sources":
        return replace(self, low_mw=low_mw, high_mw=high_mw)

    def __len__(self) -> int:
        return len(self.low_mw)

    def __getitem__(self, sources: Ints) -> "Sources":
        return Sources(*(array[sources] for array in vars(self).values()))

    def __add__(self, other: "Sources") -> "Sources":
        def stacked(one: Floats, another: Floats) -> Floats:
            """Repeating the last column adds empty steps."""
            columns = np.arange(max(one.shape[1], another.shape[1]))
            return np.vstack([part.take(columns, axis=1, mode="clip") for part in (one, another)])

        return Sources(
            stacked(self.edges_mw, other.edges_mw),
            stacked(self.prices, other.prices),
            stacked(self.slopes, other.slopes),
            np.append(self.low_mw, other.low_mw),
            np.append(self.high_mw, other.high_mw),
            np.vstack([self.injection, other.injection]),
        )

    def cost_per_h(self, mw: Floats) -> float:
        """Above the cost at each source's lowest edge."""
        return cost_per_h(self.margins(np.ones(len(self))), np.array(mw))

    def margins(
        self, factor: Floats, rows: tuple[Floats, Floats, Floats] | None = None
    ) -> SupplyCurves:
        """`rows` are weights by source and row, and the least and the most of each sum."""
        rows = rows or (np.zeros((len(self), 0)), np.zeros(0), np.zeros(0))
        arrays = self.edges_mw, self.prices, self.slopes, self.low_mw, self.high_mw, factor, *rows
        return SupplyCurves(*(np.array(array, dtype=float, order="C") for array in arrays))


def load_buses(grid: Grid) -> Ints:
    return np.flatnonzero(grid.live & (grid.load_share.real > 0))


def at_buses(grid: Grid, buses: Ints) -> Complexes:
    return (buses[:, None] == np.arange(len(grid.bus_numbers))).astype(complex)


def _edges_mw(ladder: Floats, most_mw: float) -> Floats:
    return np.minimum(np.append(0.0, np.cumsum(ladder[:, 0])), most_mw)
