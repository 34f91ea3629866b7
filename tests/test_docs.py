"""The manual's examples run, and its tables of keys are complete."""

import re
from pathlib import Path

import pytest

import marketsim
from marketsim.inputs import registry, settings
from marketsim.model.kinds import KINDS
from marketsim.model.rules import StressRules
from marketsim.results.tables import SCHEMAS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    p.name: p.read_text(encoding="utf-8")
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}


def examples(language):
    return [
        code
        for text in PAGES.values()
        for code in re.findall(rf"```{language}\n(.*?)```", text, re.S)
    ]


@pytest.mark.parametrize("number", range(len(examples("python"))))
def test_a_python_example_runs(tmp_path, monkeypatch, number):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("python")[number], names)
    if "test_story" in names:
        names["test_story"](ROOT / "scenarios/regression/surge.yaml")
    else:
        assert any(isinstance(v, marketsim.Results | marketsim.Answer) for v in names.values())


@pytest.mark.parametrize("number", range(len(examples("yaml"))))
def test_a_scenario_example_runs(tmp_path, number):
    (tmp_path / "example.yaml").write_text(examples("yaml")[number])
    assert marketsim.check(tmp_path / "example.yaml", update=True) == []


def test_every_key_option_and_column_is_documented():
    def options(*kinds):
        return [entry.load() for kind in kinds for entry in registry.registered(kind).values()]

    sections = [settings.Settings, settings.Demand, settings.Market, settings.Iso, settings.Genco]
    sections += [settings.Supplier, settings.Contract, settings.Event, settings.ForecastFlaws]
    for page, schemas in (
        ("units.md", KINDS.values()),
        ("scenarios.md", [*sections, StressRules, *options("forecasters", "bidders")]),
        ("methods.md", options("schedulers", "cost", "balancing", "redispatch")),
    ):
        words = set(re.findall(r"\w+", PAGES[page] + PAGES["inputs.md"] * (page == "scenarios.md")))
        assert {key for schema in schemas for key in schema.model_fields} <= words
    columns = {
        column for name, schema in SCHEMAS.items() if name != "units" for column in schema.names
    }
    assert columns <= set(re.findall(r"\w+", PAGES["results.md"]))
