"""The `marketsim series` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from marketsim.cli import common
from marketsim.model.errors import InputError

if TYPE_CHECKING:
    from marketsim.inputs.timeseries.series import TimeSeries

_PREVIEW = 4


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV, TSV, Excel or Parquet file.")
    ],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of values to read.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Keep only the rows with this value. May be repeated."
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="Time zone of time stamps that have no UTC offset."),
    ] = None,
    stamps: Annotated[
        str | None,
        typer.Option(
            metavar="start|end",
            help="Whether a time stamp marks the start or the end of its interval.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set any other key of a file reference, such as unit=kW. May be repeated.",
        ),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Show how a time series file will be read.

    Prints the time span, step, range and unit that marketsim finds, and anything that it inferred.
    """
    with common.reporting_failures(as_json):
        from marketsim.inputs.config.file_reference import SeriesOptions
        from marketsim.inputs.config.validation import validated
        from marketsim.inputs.timeseries.files import SeriesFiles
        from marketsim.inputs.timeseries.measures import convert_units, unit_in

        if any("=" not in condition for condition in where or ()):
            raise InputError("--where: write it as COLUMN=VALUE")
        conditions = dict(condition.split("=", 1) for condition in where or ())
        given = {
            "column": column,
            "where": conditions or None,
            "timezone": timezone,
            "stamps": stamps,
        }
        given |= common.overrides_of(settings)
        options = validated(
            SeriesOptions, given, lambda keys, cause: InputError(f"{keys[0]}: {cause}")
        )
        series = SeriesFiles().read(file, options, None)
        if gaps := series.gaps():
            in_total = f" ({len(gaps):,} gaps in total)" * (len(gaps) > 1)
            common.tell(f"warning: a run cannot span a gap{in_total}: {series.gap_error(*gaps[0])}")
        unit = options.unit or unit_in(series.column)
        found = _description(series) | {
            "unit": unit,
            "mean_as_used": float(convert_units(series, options, bool(unit)).values.mean()),
        }
    if as_json:
        common.print_json(found)
    else:
        _print(series, found)


def _description(series: "TimeSeries") -> dict[str, Any]:
    from marketsim.model.time.calendar import utc_stamp

    return {
        "column": series.column,
        "first_start": utc_stamp(series.start_s[0]),
        "last_end": utc_stamp(series.end_s[-1]),
        "step_min": series.step_s / 60 if series.step_s % 60 else series.step_s // 60,
        "values": len(series.values),
        **{key: round(float(getattr(series.values, key)()), 6) for key in ("sum", "min", "max")},
        "gaps": len(series.gaps()),
        "timezone": str(series.zone),
        "inferred": series.notes,
    }


def _print(series: "TimeSeries", found: dict[str, Any]) -> None:
    unit = found["unit"]
    as_power = "not stated; values used as power are taken as MW"
    if unit:
        per_step = " per step" * unit.lower().endswith("h")
        as_power = f"{unit}{per_step}: a mean of {found['mean_as_used']:,.6g} MW"
    typer.echo(f"{series.path}: {series.column}\n")
    common.print_columns(
        [
            ("Span", f"{found['first_start']} to {found['last_end']}"),
            ("Values", f"{found['values']:,}, every {found['step_min']:g} min"),
            (
                "Range",
                f"{found['min']:,.10g} to {found['max']:,.10g}, and a sum of {found['sum']:,.12g}",
            ),
            ("Unit", as_power),
            ("Local time", found["timezone"]),
            *(("Inferred" * (k == 0), note) for k, note in enumerate(series.notes)),
        ]
    )
    rows = [
        (series.local(s), f"{v:,.10g}") for s, v in zip(series.start_s, series.values, strict=True)
    ]
    shown = (
        rows if len(rows) <= 2 * _PREVIEW else [*rows[:_PREVIEW], ("...", ""), *rows[-_PREVIEW:]]
    )
    typer.echo()
    common.print_columns([("Local start", "Value"), *shown], numeric=True)
