"""A sweep's table of runs, the names of its variants, and the choice of its metrics."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import pyarrow as pa

from marketsim.results.run.summary import versions

FORMAT = 1
OK, FAILED = "ok", "failed"
_NOT_METRICS = ("format", "days", "seed", "periods")


class Row(NamedTuple):
    """The outcome of one run of a sweep: an error message, or its metrics."""

    variant: str
    seed: int
    error: str | None
    metrics: dict[str, float | None]


def metrics_of(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """Return the numeric metrics of a run's summary, naming those by GENCO like `profit.north`."""

    def is_metric(value: Any) -> bool:
        return value is None or _is_number(value)

    flat: dict[str, float | None] = {}
    for key, value in summary.items():
        if isinstance(value, dict) and all(map(is_metric, value.values())):
            flat |= {f"{key}.{genco}": number for genco, number in value.items()}
        elif is_metric(value) and key not in (*_NOT_METRICS, "grid", "worst_branch"):
            flat[key] = value
    return flat


def variants_of(vary: Mapping[str, Sequence[Any]], scenario: str) -> dict[str, dict[str, Any]]:
    """Return each combination of the varied values, by name. The last key varies fastest."""
    short, seen, variants = _shortened(list(vary)), Counter[str](), {}
    for values in product(*vary.values()):
        name = ", ".join(f"{k}={as_text(v)}" for k, v in zip(short, values, strict=True))
        seen[name] += 1
        repeat = f" (#{seen[name]})" * (seen[name] > 1)
        variants[(name or scenario) + repeat] = dict(zip(vary, values, strict=True))
    return variants


def describe(
    scenario: str, currency: str, vary: Mapping[str, Sequence[Any]], seeds: Iterable[int]
) -> dict[str, Any]:
    """Return the description of a sweep that starts its `sweep.json`."""
    return {
        "kind": "marketsim sweep",
        "format": FORMAT,
        "versions": dict(versions()),
        "scenario": scenario,
        "currency": currency,
        "vary": {key: list(values) for key, values in vary.items()},
        "variants": variants_of(vary, scenario),
        "seeds": list(seeds),
    }


def runs_schema(summary: Mapping[str, Any]) -> pa.Schema:
    """Return the runs table's schema. A varied key is text unless all its values are numbers."""

    def type_of(values: Sequence[Any]) -> pa.DataType:
        if not all(_is_number(value) and abs(value) < 2**53 for value in values):
            return pa.string()
        return pa.int64() if all(isinstance(value, int) for value in values) else pa.float64()

    return pa.schema(
        {
            "variant": pa.string(),
            **{key: type_of(values) for key, values in summary["vary"].items()},
            "seed": pa.int64(),
            "status": pa.string(),
            "error": pa.string(),
            **dict.fromkeys(summary["metrics"], pa.float64()),
        }
    )


def runs_table(summary: Mapping[str, Any], rows: Iterable[Row]) -> pa.Table:
    """Build the runs table, with each run's varied values, status and metrics."""
    schema = runs_schema(summary)

    def cells(row: Row) -> dict[str, Any]:
        varied = {
            key: as_text(value) if schema.field(key).type == pa.string() else value
            for key, value in summary["variants"][row.variant].items()
        }
        return {**row._asdict(), **varied, "status": FAILED if row.error else OK, **row.metrics}

    return pa.Table.from_pylist([cells(row) for row in rows], schema)


def as_text(value: Any) -> str:
    """Format a value as it would be written after `--vary`."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{as_text(k)}: {as_text(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, str) and value.isprintable() and re.fullmatch(r"[^,\[\]{}]+", value):
        return value
    if isinstance(value, float):
        value = float(f"{value:.14g}")  # drops round-off, as in values from np.linspace
    return json.dumps(value, ensure_ascii=False)


def _shortened(keys: list[str]) -> list[str]:
    """Shorten each dotted key to the fewest trailing parts that distinguish it from the others."""

    def end(key: str, parts: int) -> str:
        return ".".join(key.split(".")[-parts:])

    def shortest(key: str) -> str:
        ends = (end(key, n) for n in range(1, key.count(".") + 1))
        for parts, own in enumerate(ends, 1):
            if own[:1].isalpha() and [end(other, parts) for other in keys].count(own) == 1:
                return own
        return key

    return [shortest(key) for key in keys]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
