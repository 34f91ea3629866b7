"""Case files: one optimisation problem each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from marketsim.inputs import registry
from marketsim.inputs.balancing_case import BalancingUnit, group_rows, ladders_of
from marketsim.inputs.cascades import check_cascades
from marketsim.inputs.case_keys import (
    BalancingCaseKeys,
    CostCaseKeys,
    LossesKeys,
    ProfitCaseKeys,
    RedispatchCaseKeys,
)
from marketsim.inputs.case_series import MOST_ROLLED_PERIODS, CaseSeries
from marketsim.inputs.document import Document, Keys
from marketsim.inputs.grids import check_bus, read_grid
from marketsim.inputs.importers import pglib
from marketsim.inputs.reader import Reader, unit_of
from marketsim.inputs.validation import Complain, validated
from marketsim.model.arrays import Floats
from marketsim.model.errors import InfeasibleError, suggest
from marketsim.model.fleet import Fleet
from marketsim.model.kinds import UNIT_KEYS
from marketsim.model.problems import (
    BalancingProblem,
    CostProblem,
    Losses,
    ProfitProblem,
    RedispatchProblem,
    ReserveMarket,
)
from marketsim.model.unit import LONG_H, Unit
from marketsim.network.grid import Grid

# A month of half hours. A unit's dynamic program grows with the square of the horizon.
MOST_PERIODS = 1488
_MOST_UNROLLED_PERIODS = 336


@dataclass(frozen=True)
class Case:
    problem: ProfitProblem | CostProblem | BalancingProblem | RedispatchProblem
    grid: Grid = field(default_factory=Grid.single_bus)
    window: int = 0  # in periods, for a balancing problem
    look_ahead_h: float | None = None  # for a profit case that rolls day by day
    first_start: str | None = None  # where series come from files


class _CaseReader(Reader):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.files = CaseSeries(self)
        self.data = self.files.resolved(document.data)

    def unit_keys(
        self, data: Any, keys: Keys, known: Collection[str] = UNIT_KEYS
    ) -> list[tuple[Any, Complain]]:
        return [
            (self.files.of_unit(unit, complain), complain)
            for unit, complain in super().unit_keys(data, keys, known)
        ]

    def units(self, data: Any, keys: Keys) -> list[tuple[Unit, Complain]]:
        return [
            (unit_of(unit, complain), complain) for unit, complain in self.unit_keys(data, keys)
        ]


def read_case(source: str | Path | Mapping[str, Any]) -> Document:
    if isinstance(source, Mapping):
        return Document.of(source, "the case")
    document = Document.read(registry.locate("cases", str(source), Path(source)))
    return pglib.as_case(document) if pglib.is_instance(document) else document


def problem_name(document: Document) -> str:
    name = document.data.get("problem")
    if name is None:
        hint = "; this looks like a scenario, for `marketsim run`" * ("gencos" in document.data)
        raise document.error(("problem",), f"this key is required{hint}")
    if not isinstance(name, str) or name not in _BUILDERS:
        raise document.error(("problem",), f"'{name}' cannot be solved; {suggest(name, _BUILDERS)}")
    return name


def build_case(document: Document) -> Case:
    build = _BUILDERS[problem_name(document)]
    return replace(build(reader := _CaseReader(document)), first_start=reader.files.first_start())


def _profit(reader: _CaseReader) -> Case:
    case = reader.validate(ProfitCaseKeys, reader.data)
    units = _with_reservoirs(reader, case.units, case.reservoirs)
    series: dict[Keys, Any] = {("price",): case.price, ("demand_mw",): case.demand_mw}
    if case.reserve:
        series |= {("reserve", "mw"): case.reserve.mw, ("reserve", "price"): case.reserve.price}
    periods = _periods(
        reader, series, units, MOST_PERIODS if case.roll is False else MOST_ROLLED_PERIODS
    )
    fleet = _fleet(units, case.period_h, periods)
    look_ahead_h = None
    if case.roll or (case.roll is None and periods > _MOST_UNROLLED_PERIODS):
        look_ahead_h = 24.0 if case.look_ahead_h is None else case.look_ahead_h
        for unit, complain in units:
            if unit.slow_start:
                raise complain(("slow_start",), "a case that rolls cannot have it; set roll: false")
            if (store := unit.store) and store.spills and store.value_per_mwh is None:
                raise complain(
                    (), "in a case that rolls, give water_value, or each day would use all it could"
                )
    elif case.look_ahead_h is not None:
        raise reader.document.error(("look_ahead_h",), "this case does not roll; set roll: true")

    def by_period(values: Sequence[float]) -> Floats:
        return np.resize(np.array(values, dtype=float), fleet.periods)

    reserve = None
    if market := case.reserve:
        terms = market.call_probability, market.payment
        reserve = ReserveMarket(by_period(market.mw), by_period(market.price), *terms)
    demand_mw = by_period(case.demand_mw) if case.demand_mw else None
    losses = _losses(reader, case.losses, len(units)) if case.losses else None
    if demand_mw is not None and not losses:
        _check_cap(fleet, demand_mw)
    return Case(
        ProfitProblem(fleet, by_period(case.price), demand_mw, reserve, losses),
        look_ahead_h=look_ahead_h,
    )


def _losses(reader: Reader, losses: LossesKeys, units: int) -> Losses:
    if {len(losses.b), *map(len, losses.b)} != {units}:
        raise reader.document.error(("losses", "b"), f"{units} units need {units} rows of {units}")
    if len(losses.b0) not in (1, units):
        raise reader.document.error(
            ("losses", "b0"), f"give one value, or one for each of {units} units"
        )
    b = np.array(losses.b, dtype=float)
    if np.linalg.eigvalsh(b + b.T).min() < -1e-6 * np.abs(b).max():
        cause = "some outputs would give negative losses: it must be positive semidefinite"
        raise reader.document.error(("losses", "b"), cause)
    return Losses(b, np.resize(np.array(losses.b0, dtype=float), units), losses.b00, losses.paid_by)


def _check_cap(fleet: Fleet, demand_mw: Floats) -> None:
    least_mw = fleet.least_mw(fleet.must_on)
    least_mw[fleet.stores.units] -= fleet.stores.column("charge_mw")[:, None]
    for t in np.flatnonzero(least_mw.sum(axis=0) > demand_mw + 1e-6):
        names = ", ".join(fleet.units[i].name for i in np.flatnonzero(least_mw[:, t] > 0)[:10])
        raise InfeasibleError(
            f"period {t + 1}: the units that cannot be off ({names}) give at least "
            f"{least_mw[:, t].sum():g} MW, above demand_mw ({demand_mw[t]:g})"
        )


def _with_reservoirs(
    reader: _CaseReader, units: Any, reservoirs: Any
) -> list[tuple[Unit, Complain]]:
    found = [] if reservoirs and not units else reader.units(units, ("units",))
    for keys, complain in reader.unit_keys(reservoirs, ("reservoirs",)) if reservoirs else ():
        found.append(
            (
                unit_of({"kind": "hydro", **keys} if isinstance(keys, dict) else keys, complain),
                complain,
            )
        )
    return found


def _needs(case: CostCaseKeys | BalancingCaseKeys) -> dict[Keys, Any]:
    series: dict[Keys, Any] = {("demand_mw",): case.demand_mw, ("reserve_mw",): case.reserve_mw}
    for k, group in enumerate(case.groups):
        series |= {("groups", k, key): getattr(group, key) for key in ("min_mw", "max_mw")}
    return series


def _cost(reader: _CaseReader) -> Case:
    case = reader.validate(CostCaseKeys, reader.data)
    units = _with_reservoirs(reader, case.units, case.reservoirs)
    fleet = _fleet(units, case.period_h, _periods(reader, _needs(case), units))
    demand_mw, reserve_mw = (
        np.zeros(fleet.periods) + mw for mw in (case.demand_mw, case.reserve_mw)
    )
    _check_cap(fleet, demand_mw)
    climbing_mw = fleet.limits.p_min_mw * (fleet.limits.climb + fleet.limits.fall > 0)
    most_mw = np.where(fleet.must_off, climbing_mw[:, None], fleet.usable_mw).sum(axis=0)
    for t in np.flatnonzero(most_mw < demand_mw + reserve_mw - 1e-6):
        raise InfeasibleError(
            f"period {t + 1}: the units that can run have {most_mw[t]:g} MW, less than demand_mw "
            f"({demand_mw[t]:g}){f' and reserve_mw ({reserve_mw[t]:g})' * bool(reserve_mw[t])}"
        )
    rows = group_rows(case.groups, fleet, reader.document.error)
    return Case(CostProblem.firm(fleet, demand_mw, reserve_mw, rows, case.reserve_within_ramp))


def _balancing(reader: _CaseReader) -> Case:
    case = reader.validate(BalancingCaseKeys, reader.data)
    listed = reader.unit_keys(case.units, ("units",), BalancingUnit.model_fields)
    units = [(validated(BalancingUnit, keys, complain), complain) for keys, complain in listed]
    _check_plain(units, "balancing")
    fleet = _fleet(units, case.period_h, _periods(reader, _needs(case), units))
    zeros = np.zeros(fleet.available_mw.shape)
    problem = BalancingProblem(
        fleet,
        ladders_of(units, fleet.periods),
        demand_mw=zeros[0] + case.demand_mw,
        reserve_mw=zeros[0] + case.reserve_mw,
        footroom_mw=zeros[0],
        rows=group_rows(case.groups, fleet, reader.document.error),
        delivery_factor=zeros + 1,
        start_penalty=zeros,
        stop_penalty=zeros,
    )
    return Case(problem, window=case.window)


def _redispatch(reader: _CaseReader) -> Case:
    case = reader.validate(RedispatchCaseKeys, reader.data)
    units = reader.units(case.units, ("units",))
    _check_plain(units, "redispatch")
    grid = read_grid(case.grid, (), reader)
    running = []
    for unit, complain in units:
        if case.grid:
            check_bus(unit, grid, complain)
        if (unit.initial_h or 0) < 0:
            raise complain(("initial_h",), "in a redispatch problem every unit is on")
        update = {"initial_h": unit.initial_h or LONG_H, "bus": unit.bus if case.grid else None}
        running.append((unit.model_copy(update=update), complain))
    _periods(reader, {("demand_mw",): case.demand_mw}, [])
    uncovered = np.array(case.uncovered_load, dtype=float).reshape(-1, 2)
    fleet, levels_mw = _fleet(running, case.period_h, 1), np.array(case.demand_mw)
    return Case(
        RedispatchProblem(fleet, levels_mw, uncovered, case.alternatives, case.cost_band), grid
    )


def _check_plain(units: Sequence[tuple[Unit, Complain]], problem: str) -> None:
    for unit, complain in units:
        for key in ("kind", "slow_start"):
            if getattr(unit, key) != Unit.model_fields[key].default:
                raise complain((key,), f"a {problem} case takes thermal units, with no slow_start")


_BUILDERS = {"profit": _profit, "cost": _cost, "balancing": _balancing, "redispatch": _redispatch}
_UNIT_SERIES = ("must_run", "available_mw", "inflow_mw", "notified_mw", "offers", "bids")


def _periods(
    reader: Reader,
    series: dict[Keys, Any],
    units: Sequence[tuple[Unit, Complain]],
    most: int = MOST_PERIODS,
) -> int:
    """The length of the first series that is not a single value."""
    lengths = [len(values or ()) for values in series.values()]
    lengths += [len(getattr(unit, key, None) or ()) for unit, _ in units for key in _UNIT_SERIES]
    periods = next((length for length in lengths if length > 1), 1)
    for keys, values in series.items():
        if max(len(values or ()), periods) > most:
            raise reader.document.error(keys, f"this case can have at most {most} periods")
        if values and len(values) not in (1, periods):
            raise reader.document.error(keys, _wrong_length(len(values), periods))
    return periods


def _wrong_length(length: int, periods: int) -> str:
    return f"it has {length} values: give one, or one for each of the case's {periods} periods"


def _fleet(units: Sequence[tuple[Unit, Complain]], period_h: float, periods: int) -> Fleet:
    names: set[str] = set()
    for unit, complain in units:
        if unit.name in names:
            raise complain(("name",), "another unit has this name")
        names.add(unit.name)
        for key in _UNIT_SERIES:
            if (length := len(getattr(unit, key, None) or ())) not in (0, 1, periods):
                raise complain((key,), _wrong_length(length, periods))
        for key in unit.scenario_keys:
            if getattr(unit, key) not in (type(unit).model_fields[key].default, 0):
                raise complain((key,), "this key has a meaning only in a scenario")
    check_cascades(units)
    fleet = Fleet.of([unit for unit, _ in units], period_h, periods)
    never_out = np.logical_and.accumulate(~fleet.out, axis=1)
    for i, t in np.argwhere(fleet.must_run & fleet.must_off & never_out):
        if t < fleet.limits.climb[i]:
            raise InfeasibleError(
                f"period {t + 1}: {fleet.units[i].name} must run, but is still to climb"
            )
        raise InfeasibleError(
            f"period {t + 1}: {fleet.units[i].name} must run, but has not been off for its "
            f"min_down_h ({fleet.units[i].min_down_h:g})"
        )
    return fleet
