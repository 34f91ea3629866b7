"""A scenario as it was written: its files, merged, and the overrides that go on top."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from marketsim.inputs.config.document import Document, Override
from marketsim.inputs.config.yaml_text import plain_copy
from marketsim.inputs.grids import grid_gencos
from marketsim.inputs.reader import Reader
from marketsim.model.errors import InputError
from marketsim.plugins import registry


@dataclass(frozen=True)
class ScenarioSource:
    """Unlike a scenario's resolved settings, it can take more overrides."""

    name: str
    document: Document
    overrides: tuple[Override, ...] = ()

    def with_overrides(
        self, overrides: Mapping[str, Any], given_in: str = "overrides"
    ) -> "ScenarioSource":
        """Each replaces any earlier one of the same key."""
        kept = (override for override in self.overrides if override.key not in overrides)
        added = (Override(key, plain_copy(v, key), given_in) for key, v in overrides.items())
        return replace(self, overrides=(*kept, *added))

    def reader(self) -> Reader:
        reader = Reader(self.document.copy())
        for override in self.overrides:
            if override.key.startswith("gencos."):
                _seed_gencos(reader)
            if ".units." in override.key:
                inline_unit_tables(reader)
            reader.document.apply(override)
        _seed_gencos(reader)
        return reader


def read_source(scenario: str | Path | Mapping[str, Any]) -> ScenarioSource:
    if isinstance(scenario, Mapping):
        name, document = "scenario", _extended(Document.of(scenario, "the scenario"), [])
    else:
        path = registry.locate("scenarios", str(scenario), Path(scenario))
        name = (path.stem == "scenario" and path.resolve().parent.name) or path.stem
        document = _extended(Document.read(path), [path.resolve()])
    if "problem" in document.data:
        raise document.error(("problem",), "this is a case, for `marketsim solve`")
    return ScenarioSource(name, document)


def inline_unit_tables(reader: Reader) -> None:
    """So that an override can reach a unit in a table."""
    gencos = reader.document.data.get("gencos")
    for owner, genco in gencos.items() if isinstance(gencos, dict) else ():
        if isinstance(genco, dict) and isinstance(table := genco.get("units"), str | dict):
            genco["units"] = [
                keys for keys, _ in reader.unit_keys(table, ("gencos", owner, "units"))
            ]


def _seed_gencos(reader: Reader) -> None:
    data = reader.document.data
    if (
        "gencos" not in data
        and isinstance(data.get("grid"), str)
        and (gencos := grid_gencos(data["grid"], reader))
    ):
        data["gencos"] = gencos


def _extended(document: Document, chain: list[Path]) -> Document:
    if (name := document.data.pop("extends", None)) is None:
        return document.over(Document())
    try:
        path = registry.locate("scenarios", str(name), document.path(("extends",), str(name)))
        if path.resolve() in chain:
            raise InputError(f"{path} is extended by itself")
        base = Document.read(path)
    except InputError as error:
        raise document.error(("extends",), str(error)) from None
    return document.over(_extended(base, [*chain, path.resolve()]))
