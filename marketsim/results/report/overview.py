"""The overview of a long or large run: what set the price, who ran and who earned."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from marketsim.model.time.calendar import PERIOD_H, PERIODS_A_DAY
from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.charts import Chart, Row, Table, chart, duration_curve, trace
from marketsim.results.report.colours import ALARM, GREY, PALE
from marketsim.results.report.earnings import earnings_tables, output_tables
from marketsim.results.report.marginal import AT_A_LIMIT, Marginal, marginal
from marketsim.results.report.panels import steadiest_first
from marketsim.results.run.text import energy_scale

# A shorter run of a small fleet can be read period by period.
_LEAST_DAYS = 8
_LEAST_DAYS_FOR_MONTHS = 45
_MOST_POINTS = 4000


class Section(NamedTuple):
    """One question about a run, and the charts and tables that answer it."""

    key: str
    title: str
    charts: list[Chart]
    tables: list[Table]


def overview(run: RunArrays) -> list[Section]:
    """Return the overview's sections, or none if the run is short and its fleet is small."""
    if not (run.is_grouped or run.has_many_gencos or run.summary["days"] >= _LEAST_DAYS):
        return []
    setters = marginal(run)
    prices = [_duration_curves(run), _against_residual_demand(run, setters)]
    sections = [
        Section("setters", "What set the price", prices, [_marginal_table(run, setters)]),
        Section("output", "Who ran", [], output_tables(run)),
        Section("earnings", "Who earned", [], earnings_tables(run)),
    ]
    if run.summary["days"] >= _LEAST_DAYS_FOR_MONTHS:
        sections.append(Section("months", "By month", _by_month(run, setters), []))
    return sections


def _price_setters(run: RunArrays, setters: Marginal) -> list[tuple[str, str, np.ndarray]]:
    """The name, colour and periods of each group that was ever marginal, the most often first."""
    groups = [*enumerate(run.groups), (AT_A_LIMIT, ("None: price cap or floor", ALARM))]
    found = [(name, colour, setters.group == k) for k, (name, colour) in groups]
    return sorted((each for each in found if each[2].any()), key=lambda each: -each[2].sum())


def _duration_curves(run: RunArrays) -> Chart:
    periods = run.periods
    traces = [duration_curve("Day-ahead price", periods.day_ahead_price)]
    if (periods.system_buy_price == periods.system_sell_price).all():
        traces.append(duration_curve("Imbalance price", periods.system_buy_price, PALE))
    else:
        traces.append(duration_curve("System buy price", periods.system_buy_price, PALE))
        traces.append(
            duration_curve("System sell price", periods.system_sell_price, PALE, dash="dash")
        )
    note = "The share of the time for which each price was at least this high."
    if below := int((periods.day_ahead_price < 0).sum()):
        note += f" The day-ahead price was below zero for {below * PERIOD_H:,g} h."
    return chart(
        "duration",
        "Price duration curves",
        note,
        "% of the time",
        run.price_unit,
        traces,
        clip=True,
    )


def _against_residual_demand(run: RunArrays, setters: Marginal) -> Chart:
    is_weathered = run.units.kind.isin(["wind", "solar"]).to_numpy()
    weather_mw = run.dispatch["available_mw"][is_weathered].sum(axis=0, dtype=float)
    residual_mw = run.periods.demand_mw.to_numpy() - weather_mw
    price = run.periods.day_ahead_price.to_numpy()
    # A stride with no factor in common with a day visits every time of day.
    strides = count(math.ceil(run.count / _MOST_POINTS))
    stride = next(n for n in strides if math.gcd(n, PERIODS_A_DAY) == 1)
    is_drawn = np.arange(run.count) % stride == 0
    is_drawn[[price.argmin(), price.argmax()]] = True
    traces = [
        trace(name, residual_mw[own & is_drawn], price[own & is_drawn], "points", colour)
        for name, colour, own in _price_setters(run, setters)
    ]
    note = f"Each point is a period, in the colour of its marginal {run.groups.noun}."
    note += f" One period in {stride} is drawn, with the highest and lowest price." * (stride > 1)
    demand = "residual demand" if is_weathered.any() else "demand"
    axis = "Demand less available wind and solar, MW" if is_weathered.any() else "Demand, MW"
    return chart(
        "residual", f"Price against {demand}", note, axis, run.price_unit, traces, clip=True
    )


def _marginal_table(run: RunArrays, setters: Marginal) -> Table:
    price, rows = run.periods.day_ahead_price.to_numpy(), []
    for name, colour, own in _price_setters(run, setters):
        at_cost = own & setters.is_at_cost
        cells = [f"{own.mean():.1%}", f"{at_cost.mean():.1%}", f"{price[own].mean():z,.2f}"]
        rows.append(Row(name, cells, own.mean(), colour, at_cost.sum() / own.sum()))
    note = (
        "This is an estimate. It names the running unit whose marginal cost was nearest to the "
        "day-ahead price. A bar is solid where the two were equal. In the other periods, start "
        "costs, mark-ups or storage moved the price, and a partly loaded store is named if "
        "there was one, which tends to overstate storage's share."
    )
    headings = [
        run.groups.noun,
        "Share of the time",
        "With cost equal to price",
        f"Mean price, {run.price_unit}",
    ]
    return Table(f"The marginal {run.groups.noun}", note, headings, rows)


def _by_month(run: RunArrays, setters: Marginal) -> list[Chart]:
    month, labels = run.months

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(month, values)

    periods, price = np.bincount(month), run.periods.day_ahead_price.groupby(month)
    prices = [
        trace("Mean", None, price.mean()),
        trace("90th percentile", None, price.quantile(0.9), colour=GREY, dash="dash"),
        trace("10th percentile", None, price.quantile(0.1), colour=GREY, dash="dot"),
    ]
    shares = [
        trace(name, None, 100 * sums(own) / periods, "stack", colour)
        for name, colour, own in _price_setters(run, setters)
    ]
    demand_mwh = sums(run.periods.demand_mw) * PERIOD_H
    unit, size = energy_scale(10 * demand_mwh.max())
    names, colours, output_mw = run.groups.names, run.groups.colours, run.group_output_mw
    output = [
        trace(names[k], None, sums(output_mw[k]) * PERIOD_H / size, "stack", colours[k])
        for k in steadiest_first(output_mw)
    ]
    output.append(trace("Demand", None, demand_mwh / size))
    noun = run.groups.noun
    return [
        chart("monthly-output", f"Net output by {noun}", "", labels, unit, output, is_wide=True),
        chart("monthly-price", "Day-ahead price", "", labels, run.price_unit, prices),
        chart("monthly-marginal", f"The marginal {noun}", "", labels, "% of the time", shares),
    ]
