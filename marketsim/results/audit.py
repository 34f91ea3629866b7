"""Checks results against every physical and money rule, from the tables alone."""

import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError

from marketsim.model.calendar import PERIOD, PERIOD_H
from marketsim.model.unit import Unit
from marketsim.model.unit_rules import TOLERANCE_MW, UnitRun

if TYPE_CHECKING:
    from marketsim.results.results import Results

_TOLERANCE_MONEY = 0.01
_MAY_BE_EMPTY = ("forecast_price", "vm_pu")


class Finding(NamedTuple):
    check: str
    start: Any  # None if it is about the whole run
    cause: str

    def __str__(self) -> str:
        when = "" if self.start is None else f" {self.start:%Y-%m-%dT%H:%MZ}"
        return f"{self.check}{when}: {self.cause}"


Findings = Iterator[tuple[Any, str]]


def audit(results: "Results") -> list[Finding]:
    findings = []
    for name, check in CHECKS.items():
        findings += [Finding(name, *found) for found in check(results)]
        if findings and check is _complete:
            break  # the other checks cannot line up tables with holes in them
    return findings


def _differences(
    what: str, found: pd.Series, expected: pd.Series | float, tolerance: float
) -> Findings:
    """Series are indexed by `start`, and perhaps a name too. A missing row counts as zero."""
    if isinstance(expected, pd.Series):
        found, expected = found.align(expected, fill_value=0)
    both = pd.DataFrame({"found": found, "expected": expected})
    wrong = both[~((both.found - both.expected).abs() <= tolerance + 1e-7 * both.expected.abs())]
    for key, value, wanted in wrong.itertuples():
        start, *names = key if isinstance(key, tuple) else (key,)
        yield (
            start,
            f"{''.join(f'{name}: ' for name in names)}{what} is {value:.4f}, not {wanted:.4f}",
        )


def _complete(results: "Results") -> Findings:
    starts, units = results.periods.start, results.units
    if len(starts) != results.summary.get("periods") or (starts.diff()[1:] != PERIOD).any():
        yield None, f"periods should have {results.summary.get('periods')} consecutive half hours"
        return
    parties = [*results.scenario.get("gencos", ()), *results.scenario.get("suppliers", ())]
    for name, key, members in (
        ("dispatch", "unit", units.name),
        ("positions", "party", parties),
        ("buses", "bus", results.buses.bus.unique()),
        ("flows", "branch", results.flows.branch.unique()),
    ):
        wanted = pd.MultiIndex.from_product([starts, members])
        found = pd.MultiIndex.from_frame(getattr(results, name)[["start", key]])
        for start, member in [
            *found[found.duplicated()],
            *wanted.symmetric_difference(found.unique()),
        ]:
            yield (
                start,
                f"{name} should have exactly one row for each {key}, but not so for {member}",
            )
    for name in ("periods", "dispatch", "positions", "acceptances", "ledger", "flows", "buses"):
        table = getattr(results, name).drop(columns=list(_MAY_BE_EMPTY), errors="ignore")
        for column in table.columns[table.isna().any()]:
            yield None, f"{name} has an empty {column}"


def _unit_runs(results: "Results") -> Iterator[tuple[UnitRun | str, pd.DataFrame]]:
    by_unit = results.dispatch.sort_values("start", kind="stable").groupby("unit")
    for row in results.units.to_dict("records"):
        rows = by_unit.get_group(row["name"])
        keys = {k: v for k, v in row.items() if k in Unit.model_fields and not pd.isna(v)}
        try:
            keys |= {
                k: json.loads(keys[k]) for k in ("cost_points", "start_cost_steps") if k in keys
            }
            unit = Unit.model_validate(keys)
        except (ValidationError, json.JSONDecodeError):
            yield f"{row['name']} is not a valid unit in the units table", rows
            continue
        series = (
            rows[key].tolist()
            for key in ("on", "output_mw", "reserve_mw", "available_mw", "must_run")
        )
        yield UnitRun(unit, PERIOD_H, *unit.initial_state, *series), rows


def _units(results: "Results") -> Findings:
    for run, rows in _unit_runs(results):
        if isinstance(run, str):
            yield None, run
            continue
        for t, cause in run.broken_rules():
            yield rows.start.iloc[t], f"{run.unit.name} {cause}"
        running = np.array([run.unit.cost_per_h(mw) for mw in run.output_mw])
        running = (running + rows.fuel_cost_per_mwh * rows.output_mw) * rows.on * PERIOD_H
        expected = (running + run.switching_costs()).set_axis(rows.start)
        found = rows.cost.set_axis(rows.start)
        yield from _differences(f"the cost of {run.unit.name}", found, expected, _TOLERANCE_MONEY)


def _energy(results: "Results") -> Findings:
    periods, buses = results.periods.set_index("start"), results.buses.groupby("start")
    output_mw = results.dispatch.groupby("start").output_mw.sum()
    supply_mw = output_mw - periods.spilled_mw + periods.unserved_mw
    flows = results.flows.groupby("start")
    for what, found, expected in (
        ("output - spilled + unserved", supply_mw, periods.demand_mw + periods.losses_mw),
        ("the sum of the buses' demand", buses.demand_mw.sum(), periods.demand_mw),
        ("the sum of the buses' unserved load", buses.unserved_mw.sum(), periods.unserved_mw),
        ("the sum of the branches' losses", flows.loss_mw.sum(), periods.losses_mw),
        ("the highest loading", flows.loading_percent.max(), periods.max_loading_percent),
        ("unserved_mw", periods.unserved_mw, periods.unserved_mw.clip(0, periods.demand_mw)),
        ("spilled_mw", periods.spilled_mw, periods.spilled_mw.clip(0, output_mw)),
    ):
        yield from _differences(what, found, expected, TOLERANCE_MW)
    yield from _differences(
        "the power left over at this bus", _left_at_buses(results), 0.0, TOLERANCE_MW
    )


def _left_at_buses(results: "Results") -> pd.Series:
    """Kirchhoff's current law, in MW."""
    dispatch, flows, buses = results.dispatch, results.flows, results.buses
    spilled_mw = dispatch.start.map(results.periods.set_index("start").spilled_mw)
    kept = 1 - spilled_mw / dispatch.groupby("start").output_mw.transform("sum").clip(1e-12)
    unit_bus = results.units.set_index("name").bus.fillna(buses.bus.iloc[0]).astype(int)
    parts = (
        (dispatch.output_mw * kept, dispatch.start, dispatch.unit.map(unit_bus)),
        (buses.unserved_mw - buses.demand_mw, buses.start, buses.bus),
        (-flows.p_mw, flows.start, flows.from_bus),
        (flows.p_mw - flows.loss_mw, flows.start, flows.to_bus),
    )
    sums = [mw.groupby([start, bus.rename("bus")]).sum() for mw, start, bus in parts if len(mw)]
    return pd.concat(sums).groupby(level=[0, 1]).sum()


def _acceptances(results: "Results") -> Findings:
    accepted, dispatch = results.acceptances, results.dispatch.set_index(["start", "unit"])
    of_units = accepted.unit.isin(results.units.name)
    moved_mw = dispatch.output_mw - np.minimum(dispatch.notified_mw, dispatch.available_mw)
    found_mw = accepted[of_units].groupby(["start", "unit"]).volume_mwh.sum() / PERIOD_H
    yield from _differences("the MW accepted", found_mw, moved_mw, TOLERANCE_MW)
    periods = results.periods.set_index("start")
    reduced_mw = accepted[~of_units].groupby("start").volume_mwh.sum() / PERIOD_H
    yield from _differences(
        "the accepted fall in demand", reduced_mw, periods.demand_reduced_mw, TOLERANCE_MW
    )
    cost = (accepted.price * accepted.volume_mwh).groupby(accepted.start).sum()
    yield from _differences("balancing_cost", periods.balancing_cost, cost, _TOLERANCE_MONEY)


def _positions(results: "Results") -> Findings:
    positions = results.positions.set_index(["start", "party"])
    accepted_mwh = results.acceptances.groupby(["start", "party"]).volume_mwh.sum()
    left_mwh = positions.metered_mwh - positions.contract_mwh - positions.accepted_mwh
    totals = positions.groupby("start")
    for what, found, expected in (
        ("accepted_mwh", positions.accepted_mwh, accepted_mwh),
        ("imbalance_mwh", positions.imbalance_mwh, left_mwh),
        ("the sum of all contracts", totals.contract_mwh.sum(), 0.0),
        ("the sum of all meters", totals.metered_mwh.sum(), 0.0),
        ("metered_mwh", *_genco_meters(results, positions.metered_mwh)),
    ):
        yield from _differences(what, found, expected, TOLERANCE_MW)


def _genco_meters(results: "Results", metered_mwh: pd.Series) -> tuple[pd.Series, pd.Series]:
    dispatch, periods = results.dispatch, results.periods.set_index("start")
    owner = dispatch.unit.map(results.units.set_index("name").genco).rename("party")
    output_mw = dispatch.output_mw.groupby([dispatch.start, owner]).sum()
    share = results.scenario.get("market", {}).get("generation_share", 0)
    lost_mw = periods.spilled_mw + share * periods.losses_mw
    kept = 1 - lost_mw / output_mw.groupby("start").sum().clip(1e-12)
    return metered_mwh.reindex(output_mw.index), output_mw.mul(kept, level="start") * PERIOD_H


def _ledger(results: "Results") -> Findings:
    ledger, accepted, positions = results.ledger, results.acceptances, results.positions
    periods, keys = results.periods.set_index("start"), ["start", "party"]
    of_parties = ledger[ledger.party.isin(positions.party)]

    def paid(kind: str) -> pd.Series:
        return of_parties[of_parties.kind == kind].groupby(keys).amount.sum()

    def at_each_position(column: str) -> pd.Series:
        return positions.start.map(periods[column])

    long = positions.imbalance_mwh > 0
    price = at_each_position("system_sell_price").where(long, at_each_position("system_buy_price"))
    by_position = pd.MultiIndex.from_frame(positions[keys])
    as_bid = (accepted.price * accepted.volume_mwh).groupby([accepted.start, accepted.party]).sum()
    checks = [
        ("the sum of all entries", ledger.groupby("start").amount.sum(), 0.0),
        ("what the operator keeps", of_parties.groupby("start").amount.sum(), 0.0),
        ("the payment for acceptances", paid("balancing"), as_bid),
        (
            "the payment for imbalance",
            paid("imbalance"),
            (positions.imbalance_mwh * price).set_axis(by_position),
        ),
        ("the payment for reserve", paid("reserve").groupby("start").sum(), periods.reserve_cost),
        (
            "the charge on demand",
            -paid("balancing_charge").groupby("start").sum(),
            periods.balancing_cost + periods.reserve_cost,
        ),
    ]
    # A party's bilateral volumes are in its contracts too, and the tables do not split them out.
    bilateral = {
        c[role] for c in results.scenario.get("contracts", ()) for role in ("seller", "buyer")
    }
    plain = ~positions.party.isin(bilateral).to_numpy()
    day_ahead = (positions.contract_mwh * at_each_position("day_ahead_price")).set_axis(
        by_position
    )[plain]
    checks.append(
        (
            "the day-ahead payment",
            paid("day_ahead").reindex(day_ahead.index, fill_value=0),
            day_ahead,
        )
    )
    for what, found, expected in checks:
        yield from _differences(what, found, expected, _TOLERANCE_MONEY)


def _summary(results: "Results") -> Findings:
    periods, summary = results.periods, results.summary
    owner = results.dispatch.unit.map(results.units.set_index("name").genco)
    cash, costs = (
        results.ledger.groupby("party").amount.sum(),
        results.dispatch.cost.groupby(owner).sum(),
    )
    names = ("demand", "unserved", "spilled", "losses")
    figures = {
        **{f"{name}_mwh": periods[f"{name}_mw"].sum() * PERIOD_H for name in names},
        "production_cost": costs.sum(),
        "balancing_cost": periods.balancing_cost.sum(),
        "consumer_cost": -cash.reindex(list(results.scenario.get("suppliers", ()))).sum(),
        "mean_day_ahead_price": periods.day_ahead_price.mean(),
        "max_loading_percent": periods.max_loading_percent.max(),
        "redispatches": periods.redispatched.sum(),
    }
    stated = {key: summary.get(key) for key in figures}
    for genco, cost in costs.items():
        figures[f"profit.{genco}"] = cash.get(genco, 0.0) - cost
        stated[f"profit.{genco}"] = summary.get("profit", {}).get(genco)
    for key, value in figures.items():
        if (
            not isinstance(stated[key], int | float)
            or not abs(stated[key] - value) <= _TOLERANCE_MONEY
        ):
            yield None, f"{key} is {stated[key]}, but the tables give {value:.4f}"


CHECKS: dict[str, Callable[["Results"], Findings]] = {
    "completeness": _complete,
    "units": _units,
    "energy": _energy,
    "acceptances": _acceptances,
    "positions": _positions,
    "ledger": _ledger,
    "summary": _summary,
}
