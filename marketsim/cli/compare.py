"""The `marketsim compare` command."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from marketsim.cli import common, sweep
from marketsim.model.errors import InputError

_MOST_SETTINGS_SHOWN = 20


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR", help="Results folders, either of runs or of sweeps."),
    ],
    as_json: common.AsJson = False,
) -> None:
    """Compare the results of runs, or of sweeps.

    Shows the settings that differ, and each metric's difference from the first folder.
    """
    with common.reporting_failures(as_json):
        from marketsim.experiments.comparison import compare_runs, compare_sweeps
        from marketsim.results.run.folder import is_run, is_sweep

        sweeps, runs = list(filter(is_sweep, folders)), list(filter(is_run, folders))
        if sweeps and runs:
            raise InputError(
                f"{sweeps[0]} holds a sweep, and {runs[0]} a single run; compare like with like"
            )
        joined, comparison = compare_sweeps(folders) if sweeps else (None, compare_runs(folders))
        for warning in comparison["warnings"]:
            common.tell(f"warning: {warning}")
        if as_json:
            common.print_json((sweep.as_data(joined) if joined else {}) | comparison)
        elif joined:
            sweep.print_sweep(joined)
            if len(folders) > 1:
                _print_settings(list(sweep.variant_labels(joined).values()), comparison["settings"])
        else:
            _print_settings(comparison["folders"], comparison["settings"])
            _print_metrics(comparison)


def _print_settings(names: Sequence[str], settings: Mapping[str, Sequence[str | None]]) -> None:
    if not settings:
        typer.echo("\nThe settings are the same.")
        return
    rows = [
        [key, *(value or "not set" for value in values[: len(names)])]
        for key, values in settings.items()
    ]
    typer.echo("\nSettings that differ\n")
    common.print_columns([["", *names], *rows[:_MOST_SETTINGS_SHOWN]])
    if len(rows) > _MOST_SETTINGS_SHOWN:
        typer.echo(f"  and {len(rows) - _MOST_SETTINGS_SHOWN:,} more, which --json lists")


def _print_metrics(comparison: Mapping[str, Any]) -> None:
    from marketsim.results.sweep import text

    (first, *others), metrics = comparison["folders"], comparison["metrics"]
    currency = " or ".join(dict.fromkeys(comparison["currency"]))
    differing = [metric for metric, values in metrics.items() if len(set(values)) > 1]
    shown = dict.fromkeys([*text.headlines(list(metrics), comparison["settings"]), *differing])
    rows = [["", first, *(cell for folder in others for cell in (folder, "Difference"))]]
    for metric in shown:
        values, differences = metrics[metric], comparison["differences"][metric]
        rows.append([text.heading(metric, currency), text.format_value(values[0], metric)])
        for value, difference in zip(values[1:], differences[1:], strict=True):
            rows[-1] += [
                text.format_value(value, metric),
                text.format_value(difference, metric, signed=True),
            ]
    typer.echo("\nMetrics\n")
    common.print_columns(rows, numeric=True)
    if any(metrics.get("unserved_mwh", ())):
        typer.echo(f"\n{textwrap.fill(text.LOST_LOAD_CAUTION, 100)}")
    if not differing:
        typer.echo("\nEvery metric is identical.")
        return
    typer.echo(
        "\nMetrics that are not shown are identical. Single runs cannot separate a real difference"
        "\nfrom chance. Use `marketsim sweep` to compare over many seeds."
    )
