"""The resources that can meet demand in one period: running units, and load reduction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from marketsim.model.arrays import Complexes, Floats, Ints
from marketsim.model.units.unit import Unit
from marketsim.network.grid import Grid
from marketsim.solvers.economic_dispatch.output_shifts import SupplyCurves, cost_per_h


@dataclass(frozen=True)
class Sources:
    """Generators, and fictitious generators that stand for load reduction, with their costs.

    Each source has a marginal-cost curve of one or more steps. Marginal cost begins each step at
    its price, and rises through the step at its slope. `len(sources)` counts the sources,
    `sources[indices]` selects some, and `+` joins two sets.

    Attributes:
        edges_mw: Output at the boundaries of the steps, shape (sources, steps + 1).
        prices: Marginal cost per MWh at the start of each step, shape (sources, steps).
        slopes: Rise in marginal cost per MW within each step, shape (sources, steps).
        low_mw: Lower limit on output, shape (sources,).
        high_mw: Upper limit on output, shape (sources,).
        injection: Complex power injected at each bus per MW of output, shape (sources, buses).
    """

    edges_mw: Floats
    prices: Floats
    slopes: Floats
    low_mw: Floats
    high_mw: Floats
    injection: Complexes

    @classmethod
    def on_ladders(cls, edges_mw: Floats, prices: Floats, injection: Complexes) -> "Sources":
        """Build sources from stepwise prices, such as bid-offer pairs.

        The arguments are the attributes of the same names. The limits are the outer edges.
        """
        return cls(edges_mw, prices, 0 * prices, edges_mw[:, 0], edges_mw[:, -1], injection)

    @classmethod
    def on_costs(cls, units: Sequence[Unit], injection: Complexes) -> "Sources":
        """Build sources from the cost curves of `units`, with `injection` by unit and bus."""
        curves = [unit.cost_pieces() for unit in units]
        steps = max(map(len, curves))
        padded = [c + [c[-1]._replace(from_mw=c[-1].to_mw)] * (steps - len(c)) for c in curves]
        from_mw, to_mw, quadratic, linear, _ = np.moveaxis(np.array(padded), -1, 0)
        edges_mw = np.column_stack([from_mw, to_mw[:, -1]])
        prices = linear + 2 * quadratic * from_mw
        return cls(edges_mw, prices, 2 * quadratic, from_mw[:, 0], to_mw[:, -1], injection)

    @classmethod
    def uncovered_by_bus(cls, ladder: Floats, grid: Grid, demand_mw: float) -> "Sources":
        """Build a fictitious generator for load shedding at each energised load bus.

        Args:
            ladder: System-wide steps of (MW, price per MWh), shape (steps, 2). Each bus gets its
                share of every step.
            grid: The grid, which gives each bus's share of demand and its power factor.
            demand_mw: System demand, which caps the total of the steps.
        """
        buses = load_buses(grid)
        share, edges_mw = grid.load_share[buses], _edges_mw(ladder, demand_mw)
        injection = at_buses(grid, buses) * (share / share.real)[:, None]
        prices = np.tile(ladder[:, 1], (len(buses), 1))
        return cls.on_ladders(share.real[:, None] * edges_mw, prices, injection)

    @classmethod
    def demand_reduction(cls, ladder: Floats, grid: Grid, most_mw: float) -> "Sources":
        """Build one source that reduces every energised load in proportion.

        Args:
            ladder: Steps of (MW, price per MWh), shape (steps, 2).
            grid: The grid, which gives each bus's share of demand.
            most_mw: Cap on the total reduction.
        """
        share = grid.live_load_share
        injection = share / max(share.real.sum(), 1e-9)
        return cls.on_ladders(_edges_mw(ladder, most_mw)[None], ladder[None, :, 1], injection[None])

    def within(self, low_mw: Floats, high_mw: Floats) -> "Sources":
        """Return the same sources with new lower and upper limits on output."""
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
        """Return the total hourly cost of the outputs `mw`, above that at each lowest edge."""
        return cost_per_h(self.margins(np.ones(len(self))), np.array(mw))

    def margins(
        self, factor: Floats, rows: tuple[Floats, Floats, Floats] | None = None
    ) -> SupplyCurves:
        """Return the sources as the contiguous arrays that the dispatch kernels take.

        Args:
            factor: Delivery factors, shape (sources,).
            rows: Linear constraints, as weights by source and row and then the lower and upper
                bounds by row. The default is no constraints.
        """
        rows = rows or (np.zeros((len(self), 0)), np.zeros(0), np.zeros(0))
        arrays = self.edges_mw, self.prices, self.slopes, self.low_mw, self.high_mw, factor, *rows
        return SupplyCurves(*(np.array(array, dtype=float, order="C") for array in arrays))


def load_buses(grid: Grid) -> Ints:
    """Return the positions of the energised buses that have load."""
    return np.flatnonzero(grid.live & (grid.load_share.real > 0))


def at_buses(grid: Grid, buses: Ints) -> Complexes:
    """Return the injection matrix, by source and bus, of sources at the given bus positions."""
    return (buses[:, None] == np.arange(len(grid.bus_numbers))).astype(complex)


def _edges_mw(ladder: Floats, most_mw: float) -> Floats:
    return np.minimum(np.append(0.0, np.cumsum(ladder[:, 0])), most_mw)
