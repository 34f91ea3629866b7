"""The unit of measure of a series, and its conversion to MW."""

import re
import warnings
from dataclasses import replace

from marketsim.inputs.config.file_reference import POWER_UNITS, SeriesOptions
from marketsim.inputs.tables.table import Table, plain_name, split_unit
from marketsim.inputs.timeseries.clocks import HOUR_S
from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.model.errors import InputError, InputWarning

_PRICE = re.compile(
    r"(?i)pri(ce|x|js)|pre(is|cio|zzo|ço)|cost|tariff|[£€$¥₹]|\b(lb?mp|rrp|smp|mcp|cents?|pence"
    r"|(euros?|eur|gbp|usd|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|huf|jpy|inr|brl)([kmg]wh?)?)\b"
)
_QUANTITY = re.compile(r"(?i)volume|quantity|demand|\bload|consum|generation|output|capacity")


def convert_units(series: TimeSeries, options: SeriesOptions, is_power: bool) -> TimeSeries:
    """Apply `scale`, and convert a power series to MW. Energy per step becomes mean power."""
    values = series.values * (1 if options.scale is None else options.scale)
    if options.unit and not is_power:
        raise InputError(
            "`unit` is for power, and this series is not power; use `scale` to multiply it"
        )
    if not is_power and options.scale is None and _is_price_per_kwh(series.column):
        cause = "looks like a price per kWh, but is read as a price per MWh; set `scale`"
        warnings.warn(f"{series.path}: '{series.column}' {cause}", InputWarning, stacklevel=1)
    if is_power and series.ambiguous_unit and not options.unit:
        raise InputError(
            f"{series.path}: '{series.ambiguous_unit}' leaves the unit ambiguous; set `unit`, "
            "and `scale` if need be"
        )
    if is_power and (unit := (options.unit or unit_in(series.column) or "").lower()):
        per_step = HOUR_S / (series.end_s - series.start_s) if unit.endswith("h") else 1
        values = values * POWER_UNITS[unit.removesuffix("h")] * per_step
    return replace(series, values=values)


def unit_in(header: str) -> str | None:
    """Return the unit of power or energy in a header, if any. A price's unit does not count."""
    text = re.sub(
        r"(?i)([£€$]|\b(?:p|ct?|[a-z]{3})) ?(/|per[ _]) ?|per[ _]",
        "x",
        re.sub("(?<=[a-z]{2})(?=[KMG]W)", " ", header),
    )
    found = re.search(r"(?i)(?<![a-z])([kmgt]wh?|(?<=[(\[])wh?)(?![a-z])(/h)?", text)
    words = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", header)
    if found and _PRICE.search(words) and not _QUANTITY.search(words):
        return None
    return found and (found[1].removesuffix("h") if found[2] else found[1])


def ambiguous_unit(table: Table, header: str) -> str | None:
    """Return any text that suggests a unit other than MW, unless the header is unambiguous."""
    if re.search(r"\d{3} ?[kMG]W", split_unit(header)[1]):
        return header
    in_column = [
        table.rows[0].cells[k]
        for k, name in enumerate(table.header.cells)
        if plain_name(name) in ("unit", "units", "uom")
    ]
    others = (
        text
        for text in (*in_column, *table.notes.splitlines())
        if (unit_in(text) or "mw").lower() != "mw"
    )
    return None if unit_in(header) else next(others, None)


def _is_price_per_kwh(header: str) -> bool:
    return "kwh" in header.lower() and unit_in(header) is None
