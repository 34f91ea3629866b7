"""Actual demand before any event, from a file, a list or a synthetic profile."""

import numpy as np

from marketsim.inputs.config.file_reference import SeriesFile
from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.keys import Demand
from marketsim.inputs.timeseries.alignment import list_by_period, non_negative
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import Calendar
from marketsim.network.grid import Grid

# Demand as a share of the peak, by local hour, on a winter working day at northern latitudes.
_SHAPE = {
    0: 0.62,
    4: 0.55,
    5.5: 0.59,
    8: 0.85,
    10: 0.88,
    14: 0.84,
    16: 0.91,
    17.5: 1.0,
    19: 0.97,
    22: 0.76,
}
_BY_WEEKDAY = np.array([0.99, 1.0, 1.0, 0.99, 0.96, 0.88, 0.86])


def read_demand(demand: Demand, calendar: Calendar, grid: Grid, reader: Reader) -> Floats:
    """Return demand in MW for each planned period, scaled to `peak_mw` if that is given."""
    keys = ("demand",)
    if demand.file or demand.csv:
        series = reader.series_at(
            demand.model_dump(include=set(SeriesFile.model_fields)), keys, calendar.zone.key
        )
        with reader.errors_at((*keys, "file")):
            demand_mw, peak_mw = non_negative(series, calendar), float(series.values.max())
    elif demand.mw:
        with reader.errors_at((*keys, "mw")):
            demand_mw, peak_mw = list_by_period(demand.mw, calendar), max(demand.mw)
    elif demand.peak_mw or grid.branch_names:
        return _synthetic(calendar) * (demand.peak_mw or grid.load_mva.real.sum())
    else:
        raise reader.document.error(keys, "give file, mw or peak_mw, or name a grid")
    return demand_mw * (demand.peak_mw / peak_mw if demand.peak_mw and peak_mw else 1)


def _synthetic(calendar: Calendar) -> Floats:
    """Return the synthetic profile for each planned period, as a share of peak demand."""
    daily = np.interp(calendar.half_hours / 2, list(_SHAPE), list(_SHAPE.values()), period=24)
    # Interpolate the weekday factors between evening peaks, so that demand has no step at midnight.
    days = calendar.start.weekday() + calendar.day_indices + (calendar.half_hours - 35) / 48
    return daily * np.interp(days, np.arange(7), _BY_WEEKDAY, period=7)
