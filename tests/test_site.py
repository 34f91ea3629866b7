"""The documentation site builds with no warning, is complete, and needs no network."""

import importlib
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from markdown import markdown
from mkdocs.exceptions import PluginError

from docs.hooks.equations import Equations, mathml
from marketsim.cli import app
from tests.paths import ROOT


def test_the_site_is_complete_and_self_contained(tmp_path):
    """One test holds all the checks, so that parallel workers do not each build the site."""
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    assert all(line.startswith("INFO") for line in build.stderr.splitlines()), build.stderr
    pages = {
        path.relative_to(tmp_path).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in tmp_path.rglob("*.html")
    }

    for module in ("marketsim", "marketsim.strategies", "marketsim.gym"):
        page = pages[f"reference/api/{module.rpartition('.')[2]}"]
        for name in importlib.import_module(module).__all__:
            assert f'<h2 id="{module}.{name}"' in page
    types = set(re.findall(r'<h2 id="[\w.]+\.(\w+)"', pages["reference/api/types"]))
    assert {"Fleet", "History", "Limits", "SettlementDay", "Sources", "Stores", "Unit"} <= types
    assert "ScenarioSource" not in types  # only an internal attribute leads to it

    for command in app.registered_commands:
        assert f'id="marketsim-{command.name}"' in pages["reference/command-line"]
    assert "<code>--vary " in pages["reference/command-line"]

    source = (ROOT / "docs/concepts/problems.md").read_text(encoding="utf-8")
    assert pages["concepts/problems"].count('display="block"') == source.count("```math") > 0
    assert "$" not in re.sub(r"<script.*?</script>", "", pages["concepts/problems"], flags=re.S)

    assert 'href="../how-to/plugins.html"' in pages["examples/index"]
    notebook = "examples/first_study.ipynb"
    assert (tmp_path / notebook).read_text("utf-8") == (ROOT / notebook).read_text("utf-8")

    for name, page in pages.items():
        assert not re.search(r'<(script|link|img)\b[^>]*(src|href)="(https?:)?//', page), name
    for sheet in tmp_path.rglob("*.css"):
        assert not re.search(r"url\(['\"]?(https?:)?//", sheet.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("text", "equations"),
    [("$P_t$ and $u_{it}$", 2), ("from $5 to $6", 0), ("`$HOME/$USER`", 0), (r"$a \, b$", 1)],
)
def test_only_paired_dollar_signs_outside_code_make_an_equation(text, equations):
    assert markdown(text, extensions=[Equations()]).count("<math") == equations


def test_aligned_equations_become_a_table():
    equation = mathml(r"\begin{aligned} a &= b \\ c &\le d \end{aligned}", "block")
    rows = ElementTree.fromstring(equation).findall(".//{*}mtr")
    assert [["".join(cell.itertext()) for cell in row] for row in rows] == [
        ["a", "=b"],
        ["c", "≤d"],
    ]


def test_an_unknown_latex_command_fails_the_build():
    with pytest.raises(PluginError, match="lamda"):
        mathml(r"\lamda_t", "inline")
