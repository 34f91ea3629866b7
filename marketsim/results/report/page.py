"""A template, its data, its style and its scripts, as one file."""

import base64
import functools
import hashlib
import json
import math
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from marketsim.results import words
from marketsim.results.writer import write_whole

# They share one scope, in this order.
_SCRIPTS = ("common", "axes", "bins", "panels", "readout", "timeline", "grid", "charts", "main")


def write_page(path: Path, kind: str, data: Mapping[str, Any], **text: Any) -> None:
    """`kind` names the template, which gets `text`. The scripts get `data`."""
    template = _environment().get_template(f"{kind}.html")
    # With no "<" in it, nothing in the data can end its element.
    as_json = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = template.render(data=data, as_json=as_json, **_assets(), **text)
    write_whole(path, page.encode(errors="replace"))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["counted"] = words.counted
    environment.filters["number"] = _number
    return environment


def _number(value: float, decimals: int = 0) -> str:
    return "-" if math.isnan(value) else f"{value:z,.{decimals}f}"


@functools.cache
def _assets() -> dict[str, Any]:
    own = files(__package__) / "assets"
    scripts = (
        (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        '"use strict";\n'
        + "\n".join((own / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS),
    )
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    return {
        "style": (own / "report.css").read_text(encoding="utf-8"),
        "scripts": scripts,
        "allowed_scripts": " ".join(f"'sha256-{digest}'" for digest in digests),
    }
