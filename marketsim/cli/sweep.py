"""The `marketsim sweep` command."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from string import ascii_uppercase
from typing import TYPE_CHECKING, Annotated, Any

import typer

from marketsim.cli import common
from marketsim.model.errors import InputError

if TYPE_CHECKING:
    from marketsim.results.sweep_results import SweepResults

_MOST_VARIANTS_SHOWN, _MOST_FAILURES_SHOWN = 12, 5
_LONGEST_LABEL = 24


def command(
    scenario: common.ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B",
            help="Values to try for a dotted key. The first is the baseline. Repeat the option to "
            "run every combination.",
        ),
    ] = None,
    seeds: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            help="Number of runs of each variant. Seeds count up from the scenario's seed.",
        ),
    ] = 10,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Number of local worker processes. Default: one per core."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is at this address."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The sweep's folder. Default: a new one in results/."),
    ] = None,
    days: common.Days = None,
    settings: common.Settings = None,
    no_report: common.NoReport = False,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Continue a sweep: skip finished runs, and retry failed runs."
        ),
    ] = False,
    force: common.Force = False,
    as_json: common.AsJson = False,
) -> None:
    """Compare variants of a scenario over many random seeds.

    Runs every variant on the same seeds, and reports each metric's mean and its paired difference
    from the first variant, with 95% confidence intervals. The exit code is 1 if a run fails.
    """
    journals: list[Path] = []

    def advice() -> str:
        if not (journals and journals[0].exists()):
            return ""
        again = f"--resume --out {shlex.quote(str(journals[0].parent))}"
        return f". Finished runs are kept: run the same command with {again}"

    with common.reporting_failures(as_json, advice):
        with common.waiting(f"Reading {scenario}"):
            from marketsim.experiments.sweep.execution import check_options, execute_plan
            from marketsim.experiments.sweep.plan import plan_sweep
            from marketsim.inputs.scenario.source import read_source
            from marketsim.results.run.folder import JOURNAL, REPORT, new_folder
            from marketsim.results.sweep.folder import SweepWriter, latest_sweep

            check_options(workers, scheduler, resume, force)
            lists = _parse_vary(vary or ())
            overrides = common.overrides_of(settings) | ({"days": days} if days else {})
            for key in sorted(lists.keys() & overrides.keys()):
                raise InputError(
                    f"--vary {key}: this key is also set by --set or --days; give it once"
                )
            # Varied values are applied last, and would undo a --set inside a varied key.
            for key in [key for key in overrides if any(_is_within(key, k) for k in lists)]:
                lists[key] = [overrides.pop(key)]
            source = read_source(scenario).with_overrides(overrides)
            plan = plan_sweep(source, lists, seeds)
        folder = out or (latest_sweep if resume else new_folder)(f"{source.name}-sweep")
        with SweepWriter(folder, force, resume) as writer:
            journals.append(folder / JOURNAL)
            results = execute_plan(
                plan, writer, workers, scheduler, report=not no_report, waiting=common.waiting
            )
        if as_json:
            common.print_json({**as_data(results), "out": str(folder)})
        else:
            print_sweep(results)
            report = "" if no_report else f"; open {folder / REPORT} for charts"
            typer.echo(f"\nEvery run and metric is in {folder}{report}")
    raise typer.Exit(common.FAILED if results.runs.error.notna().any() else 0)


def _parse_vary(options: Iterable[str]) -> dict[str, list[Any]]:
    """Parse the `--vary` options into a list of values for each dotted key."""
    from marketsim.inputs.config.yaml_text import parse_yaml

    lists = {}
    for option in options:
        key, text = common.key_and_text(option)
        if not (key and text):
            raise InputError(f"--vary {option}: write it as KEY=A,B, such as days=1,7")
        if key in lists:
            raise InputError(
                f"--vary {key}: this key is given twice; put all its values in one list"
            )
        # Parsed as one YAML list, so that a comma within brackets or quotes stays in its value.
        lists[key] = parse_yaml(f"[{text}]", f"--vary {key}")
    return lists


def _is_within(key: str, outer: str) -> bool:
    """Whether the dotted `key` is, or lies inside, the key `outer`, allowing for `*`."""
    parts, outer_parts = key.split("."), outer.split(".")
    return len(parts) >= len(outer_parts) and all(
        theirs in (own, "*") or (own == "*" and len(parts) > len(outer_parts))
        for own, theirs in zip(parts, outer_parts, strict=False)
    )


def as_data(results: "SweepResults") -> dict[str, Any]:
    """Return a sweep's results as the data that `--json` prints."""
    from marketsim.results.sweep import text

    def records(table: Any) -> Any:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    keys = ("format", "versions", "scenario", "currency", "vary", "variants", "seeds")
    return {
        **{key: results.summary[key] for key in keys},
        "runs": records(results.runs),
        "statistics": records(results.statistics),
        "findings": text.findings(results),
        "cautions": text.cautions(results),
    }


def variant_labels(results: "SweepResults") -> dict[str, str]:
    """Return a label for each variant shown: its name, or a letter if the names are long."""
    names = list(results.summary["variants"])[:_MOST_VARIANTS_SHOWN]
    is_long = max(map(len, names)) > _LONGEST_LABEL
    return dict(zip(names, ascii_uppercase if is_long else names, strict=False))


def print_sweep(results: "SweepResults") -> None:
    """Print a sweep's headline statistics, findings, failed runs and caveats."""
    from marketsim.results.sweep import text

    def with_bounds(metric: str, *values: float, signed: bool = False) -> list[str]:
        mean, low, high = (text.format_value(value, metric, signed) for value in values)
        return [mean, f"{low} to {high}" if low != high else ""]

    typer.echo(f"\n{text.title(results)}")
    labels = variant_labels(results)
    common.print_paragraphs(
        "Variants", [f"{label}  {name}" for name, label in labels.items() if label != name]
    )
    statistics = results.statistics[results.statistics.variant.isin(list(labels))]
    table = [["", "Mean", "95% interval", "Difference", "95% interval", ""]]
    for metric in text.headline_metrics(results):
        table.append([text.heading(metric, results.summary["currency"]), *[""] * 5])
        rows = list(statistics[statistics.metric == metric].itertuples())
        for row in rows:
            paired = row.difference, row.difference_low, row.difference_high
            verdict = row.verdict + text.shared_seeds(row, rows[0])
            cells = [*with_bounds(metric, *paired, signed=True), verdict]
            own = with_bounds(metric, row.mean, row.low, row.high)
            table.append(
                [f"  {labels[row.variant]}", *own, *([""] * 3 if row is rows[0] else cells)]
            )
    if len(table) > 1:
        typer.echo()
        common.print_columns([row[: 6 if len(labels) > 1 else 3] for row in table], numeric=True)
    findings, failures = text.findings(results), text.failures(results)
    for heading, lines in (
        ("Findings", _truncated(findings, _MOST_VARIANTS_SHOWN - 1, "statistics.csv")),
        ("Failed runs", _truncated(failures, _MOST_FAILURES_SHOWN, "runs.csv")),
        ("Caveats", text.cautions(results)),
    ):
        common.print_paragraphs(heading, lines)


def _truncated(lines: list[str], most: int, file: str) -> list[str]:
    return lines[:most] + [f"and {len(lines) - most:,} more, in {file}"] * (len(lines) > most)
