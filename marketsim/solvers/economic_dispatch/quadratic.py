"""The exact dispatch of a commitment, by interior-point quadratic programming."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from marketsim.model.arrays import Bools, Floats, Ints, before
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CommitmentProblem
from marketsim.model.units.fleet import Fleet
from marketsim.solvers.backends.linear_program import NO_VARIABLE, Program, earlier, values_of
from marketsim.solvers.backends.piqp import Solved, solve_quadratic
from marketsim.solvers.formulation.commitment_arrays import CommitmentArrays, loss_tangent
from marketsim.solvers.formulation.system_constraints import Prices, Requirements

_LOSS_ROUNDS = 25
_SETTLED_MW = 1e-3
# Where burning energy gains nothing, this keeps an interior point from doing it.
_WEAR_PER_MW = 1e-4


class _Range(NamedTuple):
    low_mw: Floats
    high_mw: Floats
    rise_mw: Floats  # from the period before, where the unit is on in both
    fall_mw: Floats


class Dispatched(NamedTuple):
    schedule: Schedule
    prices: Prices


def dispatch_exactly(
    problem: CommitmentProblem, portfolio: CommitmentArrays, rough: Schedule
) -> Dispatched | None:
    """The best schedule with `rough`'s commitment, and its prices. None if there is none.

    Losses are linearised at `rough` and then at each result, until it settles. Where a derate
    overrides a ramp in `rough`, it does so here too. A firm problem has a fictitious generator.
    """
    schedule, worth, result = rough, portfolio.periods["loss_price"], None
    limits = _range(problem.fleet, portfolio, rough)
    rounds = _LOSS_ROUNDS if portfolio.loss_b.size else 1
    while rounds:
        dispatch = DispatchProgram(problem, portfolio, schedule, worth, limits)
        if (solved := solve_quadratic(dispatch.matrices, dispatch.hessian)) is None:
            break
        found = dispatch.result(solved)
        if narrower := _one_way(
            problem.fleet, limits, found.schedule, dispatch.charged_mw(solved.x)
        ):
            limits = narrower
            continue
        moved_mw = np.abs(found.schedule.output_mw - schedule.output_mw).max()
        result, schedule, worth = found, found.schedule, found.prices.multipliers[0]
        rounds = 0 if moved_mw < _SETTLED_MW else rounds - 1
    return result


def _one_way(
    fleet: Fleet, limits: "_Range", schedule: Schedule, charged_mw: Floats
) -> "_Range | None":
    """Where a store burns energy by charging as it discharges, each period must choose one.

    They take turns in the shares that the program gave them, which burns nearly as much.
    """
    stores, low_mw, high_mw = fleet.stores, limits.low_mw.copy(), limits.high_mw.copy()
    net_mw = schedule.output_mw[stores.units]
    if not charged_mw.any():
        return None
    kept_mw = stores.follow(net_mw, fleet.usable_mw[stores.units]).output_mw
    for k in np.flatnonzero((kept_mw - net_mw).max(axis=1) > 1e-4):
        i, owed = stores.units[k], 0.0
        released_mw = net_mw[k] + charged_mw[k]
        is_open = (low_mw[i] < 0) & (high_mw[i] > 0)
        for t in np.flatnonzero(is_open & (np.minimum(released_mw, charged_mw[k]) > 1e-5)):
            out, into = released_mw[t] / high_mw[i, t], -charged_mw[k, t] / low_mw[i, t]
            owed += out / (out + into)
            if owed >= 0.5:
                owed, low_mw[i, t] = owed - 1, 0.0
            else:
                high_mw[i, t] = 0.0
    is_new = (low_mw != limits.low_mw).any() or (high_mw != limits.high_mw).any()
    return limits._replace(low_mw=low_mw, high_mw=high_mw) if is_new else None


def _range(fleet: Fleet, portfolio: CommitmentArrays, rough: Schedule) -> _Range:
    units, slots, on = portfolio.units[:, None], portfolio.slots, rough.on
    was_on = before(on, fleet.state.on)
    before_mw = before(rough.output_mw, fleet.state.output_mw)
    forced = on & was_on & (before_mw - rough.output_mw > units["ramp_down_mw"] + 1e-4)
    stops_next = np.column_stack([~on[:, 1:] & ~slots["out"][:, 1:], np.zeros(len(on), bool)])
    high_mw = np.minimum(slots["usable_mw"], np.where(was_on, np.inf, units["startup_mw"]))
    high_mw = np.minimum(high_mw, np.where(stops_next, units["shutdown_mw"], np.inf))
    low_mw = np.where(forced, slots["usable_mw"], units["p_min_mw"])
    rise_mw = np.where(on & was_on, units["ramp_up_mw"], np.inf)
    fall_mw = np.where(on & was_on & ~forced, units["ramp_down_mw"], np.inf)
    high_mw[:, 0] = np.minimum(high_mw[:, 0], before_mw[:, 0] + rise_mw[:, 0])
    low_mw[:, 0] = np.maximum(low_mw[:, 0], before_mw[:, 0] - fall_mw[:, 0])
    rise_mw[:, 0] = fall_mw[:, 0] = np.inf
    off_mw = fleet.transition_mw(on)
    low_mw, high_mw = (np.where(on, mw, off_mw) for mw in (np.minimum(low_mw, high_mw), high_mw))
    return _Range(low_mw, high_mw, rise_mw, fall_mw)


class DispatchProgram:
    def __init__(
        self,
        problem: CommitmentProblem,
        portfolio: CommitmentArrays,
        near: Schedule,
        worth: Floats | float = 0.0,
        limits: _Range | None = None,
    ) -> None:
        """For `near`'s commitment. `worth` is that of net output, which prices curving losses."""
        periods = portfolio.periods
        r = portfolio.call_probability
        on = near.on
        h = portfolio.period_h
        self._on, self._usable_mw = on, portfolio.slots["usable_mw"]
        self._limits = limits = limits or _range(problem.fleet, portfolio, near)
        program = Program()
        self.needs = needs = Requirements(program, problem, portfolio, strict=False)
        lost, constant_mw = loss_tangent(portfolio, near.output_mw)
        # Losses that cost money add their curvature. Those that earn it are only linearised.
        curvature = np.maximum(worth - periods["loss_price"], 0) * h
        pull = 2 * curvature * (portfolio.loss_b @ near.output_mw) if portfolio.loss_b.size else 0

        holds = on & needs.may_hold & (not needs.pools_reserve)
        weight, linear = (1 - r * holds) * h * on, -periods["loss_price"] * lost * h - pull
        gives = on | (limits.high_mw > 0)
        self._output = output = _add_costed(program, portfolio, gives, weight, linear, *limits[:2])
        top_mw: Floats = limits.high_mw if needs.within_ramp else self._usable_mw
        self._top = top = _add_costed(
            program, portfolio, holds, r * h * holds, 0 * lost, limits.low_mw, top_mw
        )
        self._add_ramps(program, portfolio, holds)

        needs.add_output([(1, output)], "relaxed")
        self._keep_directions(program, problem.fleet)
        # Under a cap with losses, a surplus has a price too, so high that only a failure pays it.
        needs.add_balance(
            [(needs.factor - lost, output)], constant_mw, may_pass_cap=portfolio.loss_b.size > 0
        )
        if needs.pools_reserve:
            capacity_mw = needs.factor * np.where(on, self._usable_mw, limits.high_mw)
            needs.add_pooled_reserve([], capacity_mw.sum(axis=0))
        else:
            needs.add_held_reserve([(needs.factor, top), (-needs.factor * holds, output)])
        self.hessian = _hessian(
            program, portfolio, curvature, (output, weight), (top, r * h * holds)
        )
        self.matrices = program.matrices()

    def result(self, solved: Solved) -> Dispatched:
        limits, needs = self._limits, self.needs
        output_mw = np.clip(values_of(solved.x, self._output), limits.low_mw, limits.high_mw)
        reserve_mw: Floats = np.clip(
            solved.x[self._top] - output_mw, 0, self._usable_mw - output_mw
        )
        reserve_mw = np.where(self._top == NO_VARIABLE, 0.0, reserve_mw)
        if needs.pools_reserve:
            reserve_mw = needs.pooled_reserve_mw(self._on, output_mw)
        return Dispatched(Schedule(self._on, output_mw, reserve_mw), needs.prices(solved.duals))

    def charged_mw(self, x: Floats) -> Floats:
        return values_of(x, self.needs.stores.charged)

    def _add_ramps(self, program: Program, portfolio: CommitmentArrays, holds: Bools) -> None:
        limits, output, top = self._limits, self._output, self._top
        span_mw = limits.high_mw.max(axis=1, keepdims=True) - portfolio.units["p_min_mw"][:, None]
        k = np.minimum(limits.rise_mw, limits.fall_mw) < span_mw
        change = (1, output[k]), (-1, earlier(output)[k])
        program.constrain((k.sum(),), *change, lower=-limits.fall_mw[k], upper=limits.rise_mw[k])
        program.constrain((holds.sum(),), (1, top[holds]), (-1, output[holds]), lower=0)
        if self.needs.within_ramp:
            k = holds & (limits.rise_mw < span_mw)
            program.constrain(
                (k.sum(),), (1, top[k]), (-1, earlier(output)[k]), upper=limits.rise_mw[k]
            )

    def _keep_directions(self, program: Program, fleet: Fleet) -> None:
        """A store held to one side of zero must not burn energy behind its net output."""
        parts = self.needs.stores
        (low_mw, high_mw) = (mw[fleet.stores.units] for mw in self._limits[:2])
        can_charge = parts.charged != NO_VARIABLE
        barred = np.append(
            parts.charged[can_charge & (low_mw >= 0)], parts.released[can_charge & (high_mw <= 0)]
        )
        program.constrain(barred.shape, (1, barred), upper=0)
        program.add_cost(parts.charged[can_charge], _WEAR_PER_MW)


def _add_costed(
    program: Program,
    portfolio: CommitmentArrays,
    where: Bools,
    weight: Floats,
    linear: Floats,
    low_mw: Floats,
    high_mw: Floats,
) -> Ints:
    """Variables that pay `linear` and `weight` times the unit's running cost."""
    curves, pieces = portfolio.curves, portfolio.units["pieces"]
    is_plain = (pieces == 1)[:, None]
    cost = linear + weight * is_plain * curves["linear"][:, :1]
    mw = program.variables_where(where, low_mw, high_mw, cost)
    for i in np.flatnonzero(pieces > 1):
        own, t = curves[i, : pieces[i], None], np.flatnonzero(where[i] & (weight[i] > 0))
        # The cost is counted in MW at the steepest slope. In yen, it would stall the solver.
        slope = max(np.abs(own["linear"]).max(), 1.0)
        cost_mw = program.variables(t.shape, lower=-np.inf, cost=weight[i, t] * slope)
        lines = (1, cost_mw), (-own["linear"] / slope, mw[i, t])
        program.constrain((len(own), len(t)), *lines, lower=own["fixed"] / slope)
    return mw


def _hessian(
    program: Program, portfolio: CommitmentArrays, curvature: Floats, *weighted: tuple[Ints, Floats]
) -> Any:
    quadratic = portfolio.curves["quadratic"][:, :1]
    entries = [(mw, mw, 2 * weight * quadratic) for mw, weight in weighted]
    if portfolio.loss_b.size:
        output = weighted[0][0]
        cross = 2 * portfolio.loss_b[:, :, None] * curvature
        rows, columns, cross = np.broadcast_arrays(output[:, None], output[None], cross)
        entries.append((rows, columns, cross))
    rows, columns, values = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
    kept = (rows != NO_VARIABLE) & (rows <= columns)
    size = program.column_count
    return sparse.csc_matrix((values[kept], (rows[kept], columns[kept])), shape=(size, size))
