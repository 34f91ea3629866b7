"""Python files that a scenario names. Loading one runs it."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType

import cloudpickle
from pydantic import PydanticUserError

from marketsim.model.errors import InputError, own_traceback

MAX_BYTES = 5_000_000
_OURS = "__marketsim_plugin__"
_UNTYPED_OPTION = ("model-field-missing-annotation", "model-field-overridden")


def split_reference(name: str) -> tuple[str, str] | None:
    """Return the file and the class of `file.py:Class`, or None if no Python file is named."""
    file, colon, attribute = name.rpartition(":")
    if colon and file.strip().lower().endswith(".py"):
        return file.strip(), attribute.strip()
    return (name, "") if name.lower().endswith(".py") else None


def load_module(path: Path, note: Callable[[Path], None]) -> ModuleType:
    """Run the file anew, so that no edit is missed and no run leaves state to the next.

    Modules that it imports from its own folder are run first. Each file is passed to `note`.
    """
    # By content, so that a checkpoint finds the module again wherever the file now lies.
    name = f"{path.stem.replace('.', '_')}_{hashlib.sha256(_source(path)).hexdigest()[:12]}"
    return _run(path, name, note, {})


def _run(
    path: Path, name: str, note: Callable[[Path], None], begun: dict[Path, ModuleType]
) -> ModuleType:
    try:
        tree = ast.parse(_source(path), str(path))
    except (SyntaxError, ValueError) as error:
        line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""  # type: ignore[union-attr]
        raise InputError(f"{path}{line}: not valid Python: {error.args[0]}") from None
    module = begun[path] = sys.modules[name] = ModuleType(name)
    vars(module).update({"__file__": str(path), _OURS: True})
    # A checkpoint then holds what the module's own variables have become, too.
    cloudpickle.register_pickle_by_value(module)
    note(path)
    for sibling in _siblings(tree, path.parent):
        if sibling in begun:
            sys.modules[sibling.stem] = begun[sibling]
        else:
            _run(sibling, sibling.stem, note, begun)
    try:
        exec(compile(tree, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        if isinstance(error, PydanticUserError) and error.code in _UNTYPED_OPTION:
            cause = "each option needs a type, as in `share: float = 0.1`"
            raise InputError(f"{path}: {cause}. {error.message.split('. ')[0]}") from None
        raise InputError(f"{path} failed as it was loaded:\n{own_traceback(error)}") from None
    return module


def _source(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a Python file may have at most {MAX_BYTES:,} bytes")
    source = path.read_bytes()
    # Windows shells and editors may save as UTF-16, which Python itself cannot read.
    return source.decode("utf-16").encode() if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source


def _siblings(tree: ast.AST, folder: Path) -> Iterator[Path]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    for name in dict.fromkeys(names):
        path = folder / f"{name}.py"
        if name.isidentifier() and path.is_file() and not _is_installed(name, path):
            yield path


def _is_installed(name: str, sibling: Path) -> bool:
    """A file such as random.py must not replace that module for the whole process."""
    if module := sys.modules.get(name):
        origin = str(sibling) if hasattr(module, _OURS) else getattr(module, "__file__", None)
    elif spec := importlib.util.find_spec(name):
        origin = spec.origin
    else:
        return False
    return origin is None or Path(origin).resolve() != sibling.resolve()
