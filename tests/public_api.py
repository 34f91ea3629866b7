"""Lists the public API. At a release, run `python -m tests.public_api` to store the list."""

import inspect
import json
import typing
from pathlib import Path

import typer

import marketsim
import marketsim.gym
import marketsim.strategies
from marketsim.cli import app


def public_api():
    """Each entry is a name, with the parameters that it takes if it can be called."""
    found = {}
    for module in (marketsim, marketsim.strategies, marketsim.gym):
        for name in module.__all__:
            _describe(f"{module.__name__}.{name}", getattr(module, name), found)
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                found[f"marketsim {name} {flag}"] = None
    results = marketsim.run(marketsim.load("ieee9", {"days": 1, "regret": True}))
    found |= {f"metric {key}": None for key in results.summary}
    for table in dir(results):
        if not table.startswith("_"):
            columns = getattr(getattr(results, table), "columns", ())
            found |= {f"column {table}.{column}": None for column in columns}
    return found


def _describe(path, value, found):
    found[path] = _parameters(value) if inspect.isroutine(value) else None
    if not inspect.isclass(value):
        return
    if path.startswith(("marketsim.strategies", "marketsim.gym")):
        found[path] = _parameters(value)
    own = [cls for cls in value.__mro__ if cls.__module__.startswith("marketsim.")]
    hints = {name: hint for cls in own for name, hint in inspect.get_annotations(cls).items()}
    names = {*hints, *(name for cls in own for name in vars(cls))}
    if value is marketsim.Scenario:
        names = {"name", "settings"}
    for name in sorted(name for name in names if not name.startswith(("_", "model_"))):
        member = getattr(value, name, None)
        found[f"{path}.{name}"] = _parameters(member) if inspect.isroutine(member) else None
        for inner in _types_in(hints.get(name)):
            _describe(inner.__name__, inner, found)


def _types_in(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("marketsim."):
        yield hint
    for argument in typing.get_args(hint):
        yield from _types_in(argument)


def _parameters(function):
    """In order. A `*` comes before a keyword-only name, and `=` after one with a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in public_api().items())
    Path(f"tests/released/api-{marketsim.__version__}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )
