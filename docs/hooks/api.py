"""Fills in the API reference from each public module's `__all__`.

A page marks its place with `<!-- api: MODULE -->`. The marker `<!-- api: types -->` stands for the
other classes that a user can reach from those names, through signatures and attributes.
"""

import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_MODULES = ("marketsim", "marketsim.strategies", "marketsim.gym")


class InstalledLayout(griffe.Extension):
    """Reads the checkout's top-level packages as the subpackages that they install as."""

    def on_module_members(self, *, mod: griffe.Module, **_: Any) -> None:
        """Add `agents`, `grids` and `scenarios` to `marketsim`."""
        if mod.path == "marketsim":
            for name in ("agents", "grids", "scenarios"):
                loader = griffe.GriffeLoader(
                    search_paths=[ROOT],
                    docstring_parser="google",
                    lines_collection=mod.lines_collection,
                    modules_collection=mod.modules_collection,
                )
                mod.set_member(name, loader.load(name, try_relative_path=False))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace a page's marker with a mkdocstrings directive for each name."""

    def directives(marker: re.Match[str]) -> str:
        paths = reachable_types() if marker[1] == "types" else public_names(marker[1])
        return "\n\n".join(f"::: {path}" for path in paths)

    return re.sub(r"^<!-- api: (\S+) -->$", directives, markdown, flags=re.M)


def public_names(module: str) -> list[str]:
    """Return the dotted path of each name in a module's `__all__`, with functions first."""
    names = sorted(importlib.import_module(module).__all__, key=lambda n: (n[0].isupper(), n))
    return [f"{module}.{name}" for name in names]


def reachable_types() -> list[str]:
    """Return the paths of the unexported classes that the public API takes, returns or holds."""
    extensions = griffe.load_extensions(InstalledLayout)
    package = griffe.load("marketsim", search_paths=[ROOT], extensions=extensions)

    def definition(path: str) -> griffe.Object:
        found = package.modules_collection[path]
        return found.final_target if found.is_alias else found

    waiting = [definition(path) for module in PUBLIC_MODULES for path in public_names(module)]
    seen = {exported.path for exported in waiting}
    classes = []
    while waiting:
        for path in _types_named_by(waiting.pop()):
            found = definition(path)
            if found.path not in seen:
                seen.add(found.path)
                waiting.append(found)
                if found.is_class and not found.name.startswith("_"):
                    classes.append(found)
    return [found.path for found in sorted(classes, key=lambda found: (found.name, found.path))]


def _types_named_by(item: griffe.Object | griffe.Alias) -> Iterator[str]:
    """Yield the paths of marketsim's own names in an object's bases and documented annotations."""
    item = item.final_target if isinstance(item, griffe.Alias) else item
    annotations: list[str | griffe.Expr | None] = []
    if isinstance(item, griffe.Class):
        annotations = list(item.bases)
        listed = re.findall(r"^ +(\w+):", item.docstring.value if item.docstring else "", re.M)
        for name, member in item.members.items():
            if not name.startswith("_") and (member.docstring or name in listed):
                yield from _types_named_by(member)
    elif isinstance(item, griffe.Function):
        annotations = [item.returns, *(parameter.annotation for parameter in item.parameters)]
    elif isinstance(item, griffe.Attribute):
        is_type_alias = "module-attribute" in item.labels and item.annotation is None
        annotations = [item.value if is_type_alias else item.annotation]
    for annotation in annotations:
        if isinstance(annotation, griffe.Expr):
            for part in annotation.iterate(flat=True):
                if isinstance(part, griffe.ExprName):
                    path = re.sub(r"^agents\.", "marketsim.agents.", part.canonical_path)
                    if path.startswith("marketsim."):
                        yield path
