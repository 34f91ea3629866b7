"""Charts of a run over the outcomes that were observed in the real market."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim.inputs.scenario.observed import (
    GENERATION,
    IMBALANCE_PRICE,
    NET_IMBALANCE,
    PRICE,
    Quantity,
)
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIOD
from marketsim.model.time.intervals import Intervals
from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.charts import Chart, chart, duration_curve, trace
from marketsim.results.report.colours import INK
from marketsim.results.report.panels import Panel, Series, panel
from marketsim.results.run.outcomes import Counterparts, stored_outcomes
from marketsim.results.run.score_text import generation_mwh
from marketsim.results.run.text import energy_scale

_OBSERVED_COLOUR = "#E69F00"
_TITLES = {
    PRICE: "Day-ahead price",
    IMBALANCE_PRICE: "Imbalance price",
    NET_IMBALANCE: "Net imbalance",
    GENERATION: "Generation",
}


class Comparison(NamedTuple):
    """The charts that have no time axis, and the panels that join the timeline."""

    charts: list[Chart]
    panels: list[Panel]


def comparison(run: RunArrays) -> Comparison:
    """Return the comparison with observed outcomes, which is empty if the run has none."""
    found = Comparison([], [])
    if not (section := run.results.scenario.get("observed")):
        return found
    counterparts = Counterparts(section, list(run.units.technology), list(run.units.kind))
    simulated = counterparts.of(run.periods, run.dispatch["output_mw"])
    for k, (quantity, real) in enumerate(stored_outcomes(run.results.observed).items()):
        own = Intervals.by_period(run.origin_s, simulated[quantity])
        unit = "MW" if quantity.key.endswith("_mw") else run.price_unit
        found.panels.append(_in_time(f"observed-{k}", quantity, unit, own, real))
        if quantity.key != GENERATION:
            found.charts.append(_duration_curves(quantity, unit, own.over(real), real))
        if quantity.key == PRICE:
            found.charts.extend(_profiles(run, own.over(real), real))
    return Comparison(found.charts + _generation(run), found.panels)


def _in_time(key: str, quantity: Quantity, unit: str, own: Intervals, real: Intervals) -> Panel:
    is_generation = quantity.key == GENERATION
    name = _TITLES[quantity.key] + f" of {quantity.technology}" * is_generation
    decimals = 1 if unit == "MW" else 2
    series = [
        Series("Simulated", own.values, decimals=decimals),
        Series("Observed", real.over(own), colour=_OBSERVED_COLOUR, decimals=decimals),
    ]
    title = f"{name}, simulated and observed"
    return panel(key, title, unit, series, clip=unit != "MW", fold=title if is_generation else None)


def _duration_curves(quantity: Quantity, unit: str, own: Floats, real: Intervals) -> Chart:
    traces = [
        duration_curve("Simulated", own, INK, real.hours),
        duration_curve("Observed", real.values, _OBSERVED_COLOUR, real.hours),
    ]
    title = f"{_TITLES[quantity.key]}: duration curves"
    return chart(f"duration-{quantity.key}", title, "", "% of the time", unit, traces, clip=True)


def _profiles(run: RunArrays, own: Floats, real: Intervals) -> list[Chart]:
    """The mean price by local hour and by month, if the observed steps tell those apart."""
    period = (real.start_s - run.origin_s) // PERIOD.seconds
    month, months = run.months
    charts = []
    for noun, of_period, labels, longest_h in (
        ("hour of the day", run.local.hour, [f"{hour:02}" for hour in range(24)], 1),
        ("month", month, months, 25),
    ):
        group = np.asarray(of_period)[period]
        if real.hours.max() > longest_h or len(set(group)) < 2:
            continue
        weighted = pd.DataFrame({"own": own, "real": real.values, "hours": 1.0})
        sums = weighted.mul(real.hours, axis=0).groupby(group).sum().reindex(range(len(labels)))
        traces = [
            trace("Simulated", None, sums.own / sums.hours),
            trace("Observed", None, sums["real"] / sums.hours, colour=_OBSERVED_COLOUR),
        ]
        key, title = f"price-by-{noun.split()[0]}", f"Mean day-ahead price by {noun}"
        charts.append(chart(key, title, "", labels, run.price_unit, traces))
    return charts


def _generation(run: RunArrays) -> list[Chart]:
    if not (pairs := generation_mwh(run.summary)):
        return []
    own_mwh, real_mwh = np.transpose(list(pairs.values()))
    unit, size = energy_scale(*own_mwh, *real_mwh)
    traces = [
        trace("Simulated", None, own_mwh / size, "bars"),
        trace("Observed", None, real_mwh / size, "bars", _OBSERVED_COLOUR),
    ]
    return [chart("generation", "Generation by technology", "", list(pairs), unit, traces)]
