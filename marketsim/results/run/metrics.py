"""Named metrics, computed period by period from a run's tables.

Expectations, baselines and the audit use these. The audit compares them with the summary, which is
computed separately.
"""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from marketsim.model.time.calendar import PERIOD_H
from marketsim.results.run.data import RunTables
from marketsim.results.run.genco_totals import REVENUES
from marketsim.results.run.summary import OVERLOADED_PERCENT
from marketsim.results.run.tables import SCHEMAS

EACH = "each"
# The central planner's metrics are only in the summary, and have no value by period.
CENTRAL = ("central_cost", "central_unserved_mwh", "excess_cost", "excess_cost_percent")


class Metric(NamedTuple):
    """How a metric is computed for each period, and how its periods are aggregated."""

    by_period: Callable[[RunTables, str], pd.Series]  # takes the name after the dot
    over_time: str  # sum, mean, min or max; or EACH, if periods are not aggregated
    of: str | None = None  # what the name after the dot is: a genco, party, unit, and so on


def _periods(values: Callable[[pd.DataFrame], pd.Series], over_time: str = "sum") -> Metric:
    return Metric(lambda results, _: values(results.periods.set_index("start")) * 1.0, over_time)


def _column(name: str, over_time: str = "sum", scale: float = 1.0) -> Metric:
    return _periods(lambda periods: periods[name] * scale, over_time)


def _sum_by_period(results: RunTables, rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values.groupby(rows.start).sum().reindex(results.periods.start, fill_value=0.0)


def _cash(results: RunTables, parties: list[str], kind: str | None = None) -> pd.Series:
    ledger = results.ledger
    own = ledger.party.isin(parties) & (ledger.kind == kind if kind else True)
    return _sum_by_period(results, ledger, ledger.amount * own)


def _dispatch(results: RunTables, values: pd.Series, units: pd.Series | None = None) -> pd.Series:
    """Sum a column of dispatch by period, over the units that the mask `units` selects."""
    names = results.units.name if units is None else results.units.name[units]
    return _sum_by_period(results, results.dispatch, values * results.dispatch.unit.isin(names))


def _dispatch_total(column: str) -> Metric:
    return Metric(lambda results, _: _dispatch(results, results.dispatch[column]), "sum")


def _of_interconnectors(column: str, scale: float = 1.0, wanted: bool = True) -> Metric:
    """Sum a column of dispatch over the interconnectors, or over all the other units."""

    def by_period(results: RunTables, _: str) -> pd.Series:
        is_link = results.units.kind == "interconnector"
        return _dispatch(results, results.dispatch[column] * scale, is_link == wanted)

    return Metric(by_period, "sum")


def _generation_mwh(results: RunTables, technology: str) -> pd.Series:
    units = results.units.technology == technology
    return _dispatch(results, results.dispatch.output_mw * PERIOD_H, units)


def _co2_t(results: RunTables, technology: str) -> pd.Series:
    dispatch, units = results.dispatch, results.units
    per_mwh = dispatch.unit.map(units.set_index("name").co2_t_per_mwh)
    own = units.technology == technology if technology else None
    return _dispatch(results, dispatch.output_mw * PERIOD_H * per_mwh, own)


def _profit(results: RunTables, genco: str) -> pd.Series:
    cost = _dispatch(results, results.dispatch.cost, results.units.genco == genco)
    return _cash(results, [genco]) - cost


def _consumer_cost(results: RunTables, _: str) -> pd.Series:
    return -_cash(results, list(results.scenario["suppliers"]))


def _lost_load_cost(results: RunTables, _: str) -> pd.Series:
    return by_period(results, "unserved_mwh") * results.scenario["market"]["value_of_lost_load"]


def _demand_response_cost(results: RunTables, _: str) -> pd.Series:
    accepted = results.acceptances
    worth = (
        accepted.price * accepted.volume_mwh * accepted.party.isin(results.scenario["suppliers"])
    )
    return by_period(results, "priced_out_cost") + _sum_by_period(results, accepted, worth)


def _with_lost_demand(*costs: str, sign: int) -> Metric:
    """The sum of some costs and the worth of all demand that was not served, times `sign`."""
    parts = *costs, "lost_load_cost", "demand_response_cost"
    return Metric(lambda results, _: sign * sum(by_period(results, p) for p in parts), "sum")


def _curtailed_mwh(results: RunTables, _: str) -> pd.Series:
    unused_mw = results.dispatch.available_mw - results.dispatch.output_mw
    return _dispatch(results, unused_mw, results.units.forecast_error.notna()) * PERIOD_H


def _capped(results: RunTables, _: str) -> pd.Series:
    price = results.periods.set_index("start").day_ahead_price
    return (price >= results.scenario["market"]["price_cap"]) * 1.0


def _member_column(table: str, key: str, column: str) -> Metric:
    def by_period(results: RunTables, name: str) -> pd.Series:
        rows = getattr(results, table)
        return rows[rows[key] == name].set_index("start")[column] * 1.0

    return Metric(by_period, EACH, key)


def _revenue(kind: str) -> Metric:
    return Metric(lambda results, genco: _cash(results, [genco], kind), "sum", "genco")


def _genco_total(column: str, scale: float = 1.0) -> Metric:
    def by_period(results: RunTables, genco: str) -> pd.Series:
        return _dispatch(results, results.dispatch[column] * scale, results.units.genco == genco)

    return Metric(by_period, "sum", "genco")


def _forecast_error(results: RunTables, genco: str) -> pd.Series:
    forecast = by_period(results, f"forecast_price.{genco}")
    return (forecast - by_period(results, "day_ahead_price")).abs()


def _hhi(results: RunTables, _: str) -> pd.Series:
    output_mw = results.dispatch.output_mw.clip(lower=0)
    owned = (results.units.genco == genco for genco in results.scenario["gencos"])
    by_genco = pd.concat([_dispatch(results, output_mw, units) for units in owned], axis=1)
    return (100 * by_genco.div(by_genco.sum(axis=1), axis=0)).pow(2).sum(axis=1, min_count=1)


def _numeric_columns(table: str) -> list[str]:
    kinds = pa.float64(), pa.int64(), pa.bool_()
    return [field.name for field in SCHEMAS[table] if field.type in kinds]


# A summary of format 1 has none of these.
LATER_METRICS: dict[str, Metric] = {
    "lost_load_cost": Metric(_lost_load_cost, "sum"),
    "demand_response_cost": Metric(_demand_response_cost, "sum"),
    "total_cost": _with_lost_demand("production_cost", "net_import_cost", sign=1),
    "consumer_surplus": _with_lost_demand("consumer_cost", sign=-1),
    "producer_surplus.": Metric(_profit, "sum", "genco"),
    "support_cost": Metric(lambda r, _: _cash(r, list(r.scenario["gencos"]), "support"), "sum"),
    "support_revenue.": _revenue("support"),
    "net_import_cost": _of_interconnectors("cost"),
    "net_import_mwh": _of_interconnectors("output_mw", PERIOD_H),
    "co2_t": Metric(_co2_t, "sum"),
    "co2_t_by_technology.": Metric(_co2_t, "sum", "technology"),
    "generation_mwh_by_technology.": Metric(_generation_mwh, "sum", "technology"),
}
SUMMARY_METRICS: dict[str, Metric] = {
    **LATER_METRICS,
    **{
        f"{n}_mwh": _column(f"{n}_mw", scale=PERIOD_H)
        for n in ("demand", "unserved", "spilled", "losses")
    },
    **{name: _column(name) for name in ("balancing_cost", "reserve_cost")},
    **{f"{how}_day_ahead_price": _column("day_ahead_price", how) for how in ("mean", "min", "max")},
    "max_loading_percent": _column("max_loading_percent", "max"),
    "periods": _periods(lambda periods: periods.demand_mw * 0 + 1),
    "redispatches": _column("redispatched"),
    "insecure_periods": _column("insecure"),
    "overloaded_periods": _periods(
        lambda periods: periods.max_loading_percent > OVERLOADED_PERCENT
    ),
    "unconverged_periods": _periods(lambda periods: ~periods.converged),
    "out_of_band_periods": _periods(lambda periods: periods.buses_out_of_band > 0),
    "reserve_short_periods": _periods(lambda periods: periods.reserve_short_mw > 0),
    "capped_periods": Metric(_capped, "sum"),
    "curtailed_mwh": Metric(_curtailed_mwh, "sum"),
    "water_spilled_mwh": _dispatch_total("water_spilled_mwh"),
    "production_cost": _of_interconnectors("cost", wanted=False),
    "consumer_cost": Metric(_consumer_cost, "sum"),
    "genco_imbalance_charges": Metric(
        lambda r, _: -_cash(r, list(r.scenario["gencos"]), "imbalance"), "sum"
    ),
    "hhi": Metric(_hhi, "mean"),
    "profit.": Metric(_profit, "sum", "genco"),
    **{f"{kind}_revenue.": _revenue(kind) for kind in REVENUES},
    "generation_cost.": _genco_total("cost"),
    "generation_mwh.": _genco_total("output_mw", PERIOD_H),
    "forecast_error.": Metric(_forecast_error, "mean", "genco"),
    "markup.": _member_column("positions", "party", "markup")._replace(
        over_time="mean", of="genco"
    ),
    "regret.": _member_column("positions", "party", "regret")._replace(over_time="sum", of="genco"),
}
# A key that ends with a dot is followed by the name of a GENCO, a party, a unit or a branch.
METRICS: dict[str, Metric] = {
    **{name: _column(name, EACH) for name in _numeric_columns("periods")},
    **{
        f"{column}.": _member_column(table, key, column)
        for table, key in (("dispatch", "unit"), ("positions", "party"), ("flows", "branch"))
        for column in _numeric_columns(table)
    },
    **SUMMARY_METRICS,
}


def split(metric: str) -> tuple[str, str]:
    """Split a name such as `profit.north` into its key in `METRICS` and the name after the dot."""
    head, dot, name = metric.partition(".")
    return head + dot, name


def by_period(results: RunTables, metric: str) -> pd.Series:
    """Return the value of a named metric in each period, indexed by the period's start."""
    key, name = split(metric)
    return METRICS[key].by_period(results, name)
