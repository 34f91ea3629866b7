"""marketsim sweep"""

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
_LONGEST_TAG = 24


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A path or a bundled name.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Values of a dotted key. The first is the baseline."),
    ] = None,
    seeds: Annotated[
        int,
        typer.Option(metavar="N", min=1, help="Runs of each variant, from the scenario's seed up."),
    ] = 10,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The sweep's folder. Default: a new one in results/."),
    ] = None,
    days: common.Days = None,
    settings: common.Settings = None,
    no_report: common.NoReport = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip finished runs, and try failed ones again.")
    ] = False,
    force: common.Force = False,
    as_json: common.AsJson = False,
) -> None:
    """Run variants of a scenario, and say which differences are real."""
    journals: list[Path] = []

    def advice() -> str:
        if not (journals and journals[0].exists()):
            return ""
        again = f"--resume --out {shlex.quote(str(journals[0].parent))}"
        return f". Finished runs are kept: run the same command with {again}"

    with common.reporting_failures(as_json, advice):
        with common.waiting(f"Reading {scenario}"):
            from marketsim.experiments.sweep.execution import carry_out, check_options
            from marketsim.experiments.sweep.plan import plan_sweep
            from marketsim.inputs.scenario.source import read_source
            from marketsim.results.run.folder import JOURNAL, REPORT, new_folder
            from marketsim.results.sweep.folder import SweepWriter, latest_sweep

            check_options(workers, scheduler, resume, force)
            lists = _lists_of(vary or ())
            overrides = common.overrides_of(settings) | ({"days": days} if days else {})
            for key in sorted(lists.keys() & overrides.keys()):
                raise InputError(f"--vary {key}: it is also set to one value; leave one out")
            # A variant's values come last, and would undo what was set within them.
            for key in [key for key in overrides if any(_is_within(key, k) for k in lists)]:
                lists[key] = [overrides.pop(key)]
            recipe = read_source(scenario).with_overrides(overrides)
            plan = plan_sweep(recipe, lists, seeds)
        folder = out or (latest_sweep if resume else new_folder)(f"{recipe.name}-sweep")
        with SweepWriter(folder, force, resume) as writer:
            journals.append(folder / JOURNAL)
            results = carry_out(
                plan, writer, workers, scheduler, report=not no_report, waiting=common.waiting
            )
        if as_json:
            common.print_json({**as_data(results), "out": str(folder)})
        else:
            print_sweep(results)
            report = "" if no_report else f"; open {folder / REPORT} for charts"
            typer.echo(f"\nEvery run and metric is in {folder}{report}")
    raise typer.Exit(common.FAILED if results.runs.error.notna().any() else 0)


def _lists_of(options: Iterable[str]) -> dict[str, list[Any]]:
    from marketsim.inputs.config.yaml_text import parse_yaml

    lists = {}
    for option in options:
        key, text = common.key_and_text(option)
        if not (key and text):
            raise InputError(f"--vary {option}: write it as KEY=A,B, such as days=1,7")
        if key in lists:
            raise InputError(f"--vary {key}: it is given twice; put all its values in one list")
        # As one YAML list, so that a comma within brackets or quotes stays in its value.
        lists[key] = parse_yaml(f"[{text}]", f"--vary {key}")
    return lists


def _is_within(key: str, outer: str) -> bool:
    parts, outer_parts = key.split("."), outer.split(".")
    return len(parts) >= len(outer_parts) and all(
        theirs in (own, "*") or (own == "*" and len(parts) > len(outer_parts))
        for own, theirs in zip(parts, outer_parts, strict=False)
    )


def as_data(results: "SweepResults") -> dict[str, Any]:
    from marketsim.results.sweep import text as sweep_words

    def records(table: Any) -> Any:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    keys = ("format", "versions", "scenario", "currency", "vary", "variants", "seeds")
    return {
        **{key: results.summary[key] for key in keys},
        "runs": records(results.runs),
        "statistics": records(results.statistics),
        "findings": sweep_words.findings(results),
        "cautions": sweep_words.cautions(results),
    }


def tags_of(results: "SweepResults") -> dict[str, str]:
    """For each variant that a table shows: its name, or a letter if the names are long."""
    names = list(results.summary["variants"])[:_MOST_VARIANTS_SHOWN]
    is_long = max(map(len, names)) > _LONGEST_TAG
    return dict(zip(names, ascii_uppercase if is_long else names, strict=False))


def print_sweep(results: "SweepResults") -> None:
    from marketsim.results.sweep import text as words

    def with_bounds(metric: str, *values: float, signed: bool = False) -> list[str]:
        mean, low, high = (words.figure(value, metric, signed) for value in values)
        return [mean, f"{low} to {high}" if low != high else ""]

    typer.echo(f"\n{words.title(results)}")
    tags = tags_of(results)
    common.print_paragraphs(
        "Variants", [f"{tag}  {name}" for name, tag in tags.items() if tag != name]
    )
    statistics = results.statistics[results.statistics.variant.isin(list(tags))]
    table = [["", "Mean", "95% interval", "Difference", "95% interval", ""]]
    for metric in words.headline_metrics(results):
        table.append([words.heading(metric, results.summary["currency"]), *[""] * 5])
        rows = list(statistics[statistics.metric == metric].itertuples())
        for row in rows:
            paired = row.difference, row.difference_low, row.difference_high
            verdict = row.verdict + words.shared_seeds(row, rows[0])
            cells = [*with_bounds(metric, *paired, signed=True), verdict]
            own = with_bounds(metric, row.mean, row.low, row.high)
            table.append([f"  {tags[row.variant]}", *own, *([""] * 3 if row is rows[0] else cells)])
    if len(table) > 1:
        typer.echo()
        common.print_columns([row[: 6 if len(tags) > 1 else 3] for row in table], numeric=True)
    findings, failures = words.findings(results), words.failures(results)
    for heading, lines in (
        ("Findings", _first(findings, _MOST_VARIANTS_SHOWN - 1, "statistics.csv")),
        ("Failed runs", _first(failures, _MOST_FAILURES_SHOWN, "runs.csv")),
        ("Bear in mind", words.cautions(results)),
    ):
        common.print_paragraphs(heading, lines)


def _first(lines: list[str], most: int, file: str) -> list[str]:
    return lines[:most] + [f"and {len(lines) - most:,} more, in {file}"] * (len(lines) > most)
