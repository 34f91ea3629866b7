"""A scenario as written: its files merged through `extends`, and the overrides to apply."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from marketsim.inputs.config.document import Document, Override
from marketsim.inputs.config.yaml_text import plain_copy
from marketsim.inputs.grids import add_grid_defaults
from marketsim.inputs.reader import Reader
from marketsim.model.errors import InputError
from marketsim.plugins import registry


@dataclass(frozen=True)
class ScenarioSource:
    """A scenario before validation. Unlike resolved settings, a source accepts more overrides."""

    name: str
    document: Document
    overrides: tuple[Override, ...] = ()

    def with_overrides(
        self, overrides: Mapping[str, Any], given_in: str = "overrides"
    ) -> "ScenarioSource":
        """Return a copy with more overrides, each replacing any earlier override of its key.

        `given_in` names the argument that supplied the overrides, for error messages.
        """
        kept = (override for override in self.overrides if override.key not in overrides)
        added = (Override(key, plain_copy(v, key), given_in) for key, v in overrides.items())
        return replace(self, overrides=(*kept, *added))

    def reader(self) -> Reader:
        """Return a reader of a fresh copy of the document, with the overrides applied."""
        reader = Reader(self.document.copy())
        for override in self.overrides:
            if override.key.startswith("gencos."):
                _add_grid_gencos(reader)
            if ".units." in override.key:
                inline_unit_tables(reader)
            reader.document.apply(override)
        _add_grid_gencos(reader)
        return reader


def read_source(scenario: str | Path | Mapping[str, Any]) -> ScenarioSource:
    """Read a scenario from a path, a bundled name or a mapping, following `extends`."""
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
    """Replace each unit table with a list, so that an override can address a single unit."""
    gencos = reader.document.data.get("gencos")
    for owner, genco in gencos.items() if isinstance(gencos, dict) else ():
        if isinstance(genco, dict) and isinstance(table := genco.get("units"), str | dict):
            genco["units"] = [
                keys for keys, _ in reader.unit_keys(table, ("gencos", owner, "units"))
            ]


def _add_grid_gencos(reader: Reader) -> None:
    """Take the GENCOs from the grid file's generators, if the scenario lists none."""
    data = reader.document.data
    if "gencos" not in data and isinstance(data.get("grid"), str):
        add_grid_defaults(data, reader)


def _extended(document: Document, chain: list[Path]) -> Document:
    """Merge a document over the scenario that it extends.

    `chain` lists the files already visited, to detect a cycle.
    """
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
