"""The grid as the window sees it: losses and line limits, linear around expected AC flows."""

from collections.abc import Sequence
from itertools import chain, repeat

import numpy as np

from marketsim.model.arrays import Bools, Complexes, Floats, Ints
from marketsim.model.problems.output_rows import OutputRows
from marketsim.model.units.fleet import Fleet
from marketsim.network.flow import Flow, PowerFlow
from marketsim.network.grid import Grid

# Leaves room for the forecast's error and for the linear model's own.
_PLANNED_LOADING = 0.99
# A later period keeps its AC flow until injections have moved by this share of demand.
_STALE_SHARE = 0.02
_NEW_ROWS_A_PERIOD = 3
_LEAST_RELIEF = 0.02
INTACT = -1

# A branch, and the branch whose outage it must survive, or INTACT.
Row = tuple[int, int]


class NetworkConstraints:
    """AC solvers for the grids met so far, and the rows that have had to be held."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.expected: list[Flow] = []  # in each period of the last window
        self._power_flows: dict[Grid, PowerFlow] = {}

    def power_flow(self, grid: Grid) -> PowerFlow:
        if grid not in self._power_flows:
            self._power_flows[grid] = PowerFlow(grid)
        return self._power_flows[grid]

    def linear(
        self, grids: Sequence[Grid], fleet: Fleet, demand_mw: Floats, near_mw: Floats
    ) -> "WindowGrid":
        load_mva = np.array([grid.live_load_share for grid in grids]) * demand_mw[:, None]
        live_mw, buses = load_mva.real.sum(axis=1), grids[0].positions_of(fleet.units)
        near_mw = np.minimum(near_mw, fleet.usable_mw)
        # Only a gross mismatch is spread: the slack bus takes the rest, as it does the losses.
        total_mw, generated_mw = near_mw.sum(axis=0), near_mw.clip(0)
        lacking_mw = total_mw.clip(live_mw, 1.05 * live_mw) - total_mw
        near_mw += lacking_mw * generated_mw / generated_mw.sum(axis=0).clip(1e-9)
        later = chain(self.expected[1:], repeat(self.expected[-1] if self.expected else None))
        self.expected = []
        for t, (grid, flow) in enumerate(zip(grids, later, strict=False)):
            injection_mva = np.bincount(buses, near_mw[:, t], load_mva.shape[1]) - load_mva[t]
            if not (t and flow and flow.grid is grid and _holds(flow, injection_mva, live_mw[t])):
                flow = self.power_flow(grid).solve(injection_mva, near=flow)
            self.expected.append(flow)
        return WindowGrid(self.expected, buses, load_mva.real)

    def add_broken(self, grid: "WindowGrid", output_mw: Floats, after_outages: bool) -> bool:
        self.rows += (broken := grid.broken(output_mw, self.rows, after_outages))
        return bool(broken)


def _holds(flow: Flow, injection_mva: Complexes, demand_mw: float) -> bool:
    moved_mw = np.abs(injection_mva.real - flow.injection_mw)
    moved_mw[flow.grid.slack_bus] = 0
    return flow.converged and moved_mw.sum() <= _STALE_SHARE * demand_mw


def _limits_mw(flows: Sequence[Flow]) -> tuple[Floats, Floats]:
    """By period: the least and most MW into each branch's from end, beside its reactive flow."""
    capacity_mva = _PLANNED_LOADING * np.array([flow.capacity_mva for flow in flows]).swapaxes(0, 1)
    branch_mva = np.array([flow.branch_mva for flow in flows]).swapaxes(0, 1)
    room_mw = np.sqrt(np.maximum(capacity_mva**2 - branch_mva.imag**2, 0))
    loss_mw = branch_mva.real.sum(axis=0)
    high_mw = np.minimum(room_mw[0], loss_mw + room_mw[1])
    return np.minimum(np.maximum(-room_mw[0], loss_mw - room_mw[1]), high_mw), high_mw


class WindowGrid:
    def __init__(self, flows: Sequence[Flow], buses: Ints, load_mw: Floats) -> None:
        """`flows` are by period, and `load_mw` is by period and bus."""
        self._flows, self._buses, self._load_mw = flows, buses, load_mw
        self.live_mw = load_mw.sum(axis=1)
        # From each flow to the state with this load and no output.
        change_mw = -load_mw - np.array([flow.injection_mw for flow in flows])
        factors = np.array([flow.loss_factors for flow in flows])
        self.delivery_factor = (1 - factors[:, buses].T).clip(0.05)
        losses_mw = np.array([flow.losses_mw for flow in flows])
        # What is left of the losses once each unit bears its marginal share.
        self.fixed_losses_mw = losses_mw + (factors.clip(max=0.95) * change_mw).sum(axis=1)
        at_units = {grid: grid.ptdf[:, buses] for grid in {flow.grid for flow in flows}}
        self._ptdf = np.array([at_units[flow.grid] for flow in flows]).T  # by unit, branch, period
        offset_mw = np.array([flow.branch_mva[0].real for flow in flows])
        offset_mw += [flow.grid.ptdf @ mw for flow, mw in zip(flows, change_mw, strict=True)]
        self._min_mw, self._max_mw = ((mw - offset_mw).T for mw in _limits_mw(flows))

    def rows(self, rows: Sequence[Row]) -> OutputRows:
        branches = [branch for branch, _ in rows]
        weights = self._ptdf[:, branches]
        min_mw = self._min_mw[branches]
        max_mw = self._max_mw[branches]
        for k, (branch, lost) in enumerate(rows):
            for t, flow in enumerate(self._flows if lost != INTACT else ()):
                grid = flow.grid
                ptdf = grid.ptdf[branch] + grid.outage_factors[branch, lost] * grid.ptdf[lost]
                rating_mw = _PLANNED_LOADING * grid.dc_rating_mw[branch]
                offset_mw = ptdf @ self._load_mw[t]
                weights[:, k, t] = ptdf[self._buses]
                min_mw[k, t], max_mw[k, t] = offset_mw - rating_mw, offset_mw + rating_mw
        return OutputRows(tuple(map(str, rows)), weights, min_mw, max_mw)

    def broken(self, output_mw: Floats, known: Sequence[Row], after_outages: bool) -> list[Row]:
        """Rows that are not known yet, and that these outputs break."""
        sums_mw = (self._ptdf.T @ output_mw.T[..., None])[..., 0].T
        over = (sums_mw > self._max_mw + 1e-3) | (sums_mw < self._min_mw - 1e-3)
        found = {(branch, INTACT) for branch in np.flatnonzero(over.any(axis=1)).tolist()}
        for t, flow in enumerate(self._flows if after_outages else ()):
            grid, load_mw = flow.grid, self._load_mw[t]
            injection_mw = np.bincount(self._buses, output_mw[:, t], len(load_mw)) - load_mw
            loading = np.abs(grid.flows_after_outages_mw(injection_mw)) / grid.dc_rating_mw[:, None]
            loading[:, np.setdiff1d(np.arange(len(loading)), grid.contingencies)] = 0
            # The worst few often relieve the rest.
            pairs = map(tuple, np.argwhere(loading > _PLANNED_LOADING + 1e-4).tolist())
            new = [(branch, lost) for branch, lost in pairs if (branch, lost) not in known]
            found.update(sorted(new, key=lambda row: -loading[row])[:_NEW_ROWS_A_PERIOD])
        return sorted(found - set(known))


def relieving(pressure: Floats, output_mw: Floats) -> Bools:
    """Whether raising, and whether lowering, each unit relieves a binding line.

    `pressure` is by unit and binding line: the MW added to the line's flow per MW of output. A
    unit's move is made up by the others, so it counts against their mean.
    """
    if not pressure.size:
        return np.zeros((2, len(output_mw)), bool)
    generated_mw = output_mw.clip(0)
    relative = pressure - generated_mw @ pressure / max(generated_mw.sum(), 1e-9)
    return np.array(
        [(relative < -_LEAST_RELIEF).any(axis=1), (relative > _LEAST_RELIEF).any(axis=1)]
    )
