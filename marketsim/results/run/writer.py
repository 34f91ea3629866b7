"""Writing a results folder so that a crash, at any moment, loses no finished day."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from filelock import FileLock, Timeout

from marketsim.inputs.config.yaml_text import as_yaml
from marketsim.model.errors import InputError, argument
from marketsim.results.run.folder import (
    CHECKPOINT,
    GRID,
    LOCK,
    MARK,
    REPORT,
    SCENARIO,
    SUMMARY,
    TableFormat,
    for_csv,
    is_ours,
    is_sweep,
)
from marketsim.results.run.tables import SCHEMAS

# Parquet cannot grow once it is closed, so its days wait in Arrow's stream format until the end.
_GROWING = {"csv": "csv", "parquet": "arrows"}
_UNFINISHED = [CHECKPOINT, *(f"{name}.arrows" for name in SCHEMAS)]
_TABLE_FILES = [f"{name}.{suffix}" for name in SCHEMAS for suffix in _GROWING]


class FolderLock:
    """The sole right to write in a folder that is new, empty or marketsim's own."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, FileLock(folder / LOCK, timeout=0)

    def acquire(self) -> None:
        folder = self._folder
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder for the results")
        if folder.exists() and any(folder.iterdir()) and not is_ours(folder):
            raise InputError(f"{folder}: marketsim did not write this folder; name a new one")
        folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: it is in use by another run; wait, or name a new folder"
            ) from None

    def release(self) -> None:
        with suppress(OSError):
            (self._folder / LOCK).unlink()
        self._lock.release()


class FolderWriter:
    """It holds the folder's lock while it is entered."""

    def __init__(
        self,
        folder: Path,
        table_format: TableFormat = "csv",
        force: bool = False,
        resume: bool = False,
    ) -> None:
        if table_format not in _GROWING:
            raise InputError(f"the format is '{table_format}'; choose csv or parquet")
        self.folder, self._format, self._force, self.resume = folder, table_format, force, resume
        self.sizes: dict[str, int] = {}  # in bytes, by file
        self._kept_sizes: dict[str, int] = {}
        self._lock = FolderLock(folder)

    def __enter__(self) -> Self:
        """Refuses a folder that is another's, is in use, or holds results that would be lost."""
        folder = self.folder
        if is_sweep(folder):
            raise InputError(f"{folder}: it holds a sweep; name another folder for this run")
        self._lock.acquire()
        force = argument("force")
        for name, cause in (
            (SUMMARY, f"finished results; name a new folder, or use {force}"),
            (
                CHECKPOINT,
                f"an unfinished run; go on with `run --resume`, or use {force}",
            ),
        ):
            if (folder / name).exists() and not (self._force or self.resume):
                self.__exit__()
                raise InputError(f"{folder}: it holds {cause}")
        return self

    def __exit__(self, *_: object) -> None:
        """After a failure, the tables end with a whole day."""
        with suppress(OSError):
            if not (self.folder / SUMMARY).exists():
                self._cut_back(self._kept_sizes)
        self._lock.release()

    def begin(self, settings: Mapping[str, Any], grid: Mapping[str, Any]) -> None:
        """The summary goes first and comes back last, so that it marks finished results."""
        for name in (*_UNFINISHED, SUMMARY, REPORT, *_TABLE_FILES):
            (self.folder / name).unlink(missing_ok=True)
        self._write_scenario(settings)
        write_whole(self.folder / GRID, json.dumps(grid).encode())

    def go_on(self, settings: Mapping[str, Any], sizes: dict[str, int]) -> None:
        """From a checkpoint. Rows written after it are dropped."""
        for name in SCHEMAS:
            path = self._growing(name)
            if path.name not in sizes:
                raise InputError(f"{self.folder}: it was not begun with --format {self._format}")
            if not path.is_file() or path.stat().st_size < sizes[path.name]:
                raise InputError(
                    f"{path}: it has lost rows since the run stopped; --force starts again"
                )
        self.sizes, self._kept_sizes = dict(sizes), dict(sizes)
        self._cut_back(sizes)
        self._write_scenario(settings)

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            path, rows = self._growing(name), pa.BufferOutputStream()
            if self._format == "csv":
                options = pyarrow.csv.WriteOptions(include_header=path.name not in self.sizes)
                pyarrow.csv.write_csv(for_csv(table), rows, options)
            else:
                with pa.ipc.new_stream(rows, table.schema) as stream:
                    stream.write_table(table)
            append_to(path, rows.getvalue())
            self.sizes[path.name] = path.stat().st_size

    def keep(self, checkpoint: bytes) -> None:
        """Until the new checkpoint is in place, either may be the one on disk."""
        kept, self._kept_sizes = self._kept_sizes, dict(self.sizes)
        try:
            write_whole(self.folder / CHECKPOINT, checkpoint)
        except OSError:
            self._kept_sizes = kept
            raise

    def finish(self, summary: Mapping[str, Any]) -> None:
        for name, schema in SCHEMAS.items() if self._format == "parquet" else ():
            with (
                self._growing(name).open("rb") as days,
                (self.folder / f"{name}.parquet").open("wb") as file,
                pyarrow.parquet.ParquetWriter(file, schema) as writer,
            ):
                while days.peek(1):
                    writer.write_table(pa.ipc.open_stream(days).read_all())
        write_whole(self.folder / SUMMARY, (json.dumps(summary, indent=1) + "\n").encode())
        self.tidy()

    def tidy(self) -> None:
        for name in _UNFINISHED:
            (self.folder / name).unlink(missing_ok=True)

    def _growing(self, name: str) -> Path:
        return self.folder / f"{name}.{_GROWING[self._format]}"

    def _cut_back(self, sizes: Mapping[str, int]) -> None:
        for path in map(self._growing, SCHEMAS):
            if path.name in sizes:
                os.truncate(path, sizes[path.name])

    def _write_scenario(self, settings: Mapping[str, Any]) -> None:
        write_whole(self.folder / SCENARIO, (MARK + as_yaml(settings)).encode())


def write_whole(path: Path, content: bytes) -> None:
    """The file is either as it was or whole, whatever happens meanwhile."""
    draft = path.with_name(f".{path.name}.part")
    try:
        _write(draft, "wb", content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def append_to(path: Path, content: Any) -> None:
    _write(path, "ab", content)


def _write(path: Path, mode: str, content: Any) -> None:
    try:
        with path.open(mode) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
