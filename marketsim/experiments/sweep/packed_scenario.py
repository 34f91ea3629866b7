"""A scenario packed with its files, so that it loads on a machine that has none of them."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from marketsim.inputs.config.document import Document, Keys
from marketsim.inputs.scenario.loading import Scenario, build
from marketsim.inputs.scenario.source import ScenarioSource, inline_unit_tables, unit_lists
from marketsim.model.errors import InputError, InputWarning


@dataclass(frozen=True)
class _File:
    parts: tuple[str, ...]  # of the full path, so that copies keep their relative locations
    content: bytes


@dataclass(frozen=True)
class PackedScenario:
    """A scenario's settings and the contents of every file that it reads, to send to a worker."""

    name: str
    document: Document  # with every override applied, and its unit tables inlined
    located: dict[tuple[Keys, str], str]  # the full path of each file that the document names
    files: dict[str, _File]  # by full path

    @classmethod
    def pack(
        cls, source: ScenarioSource, contents: dict[str, bytes]
    ) -> tuple["PackedScenario", Scenario]:
        """Load a scenario to check it, and return it both packed and loaded.

        `contents` caches file contents by hash, so that variants share one copy of each file.
        """
        scenario = build(source, reader := source.reader())
        # A unit table names files relative to itself. Inlining the table makes every file name
        # resolve through `Document.path`.
        inline_unit_tables(reader)
        list(unit_lists(reader))
        files = {}
        for path, digest in reader.hashes.items():
            if digest not in contents:
                contents[digest] = Path(path).read_bytes()
                if hashlib.sha256(contents[digest]).hexdigest() != digest:
                    raise InputError(
                        f"{path}: this file changed while it was being read; try again"
                    )
            anchor, *parts = Path(path).parts
            files[path] = _File((anchor.strip(":/\\"), *parts), contents[digest])
        located = {
            named: str(path.resolve()) for named, path in reader.document.resolved_paths.items()
        }
        return cls(source.name, reader.document, located, files), scenario

    @contextmanager
    def unpacked(self, scratch: str | None = None) -> Iterator[dict[str, Path]]:
        """Yield the path to read for each original path, making temporary copies if needed.

        The originals are used if they exist here and are unchanged, so that a plug-in still finds
        any data files that it opens by itself.
        """
        if all(_has_content(Path(path), file.content) for path, file in self.files.items()):
            yield {path: Path(path) for path in self.files}
            return
        with TemporaryDirectory(prefix="marketsim-", dir=scratch) as folder:
            copies = {p: Path(folder, *file.parts).resolve() for p, file in self.files.items()}
            for path, copy in copies.items():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(self.files[path].content)
            yield copies

    def load(self, seed: int, paths: dict[str, Path]) -> Scenario:
        """Load the scenario with the given seed, from the paths that `unpacked` gave."""
        document = self.document.copy()
        document.resolved_paths = {
            named: paths.get(path, Path(path)) for named, path in self.located.items()
        }
        source = ScenarioSource(self.name, document).with_overrides({"seed": seed})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # already shown when it was packed
            return build(source, source.reader())


def _has_content(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False
