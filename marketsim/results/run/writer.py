"""Writing a results folder so that a crash at any moment loses no finished day."""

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

# A closed Parquet file cannot be appended to, so days are kept as Arrow streams until the end.
_APPEND_SUFFIXES = {"csv": "csv", "parquet": "arrows"}
_WORKING_FILES = [CHECKPOINT, *(f"{name}.arrows" for name in SCHEMAS)]
_TABLE_FILES = [f"{name}.{suffix}" for name in SCHEMAS for suffix in _APPEND_SUFFIXES]


class FolderLock:
    """An exclusive lock on a folder that is new, empty or was written by marketsim."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, FileLock(folder / LOCK, timeout=0)

    def acquire(self) -> None:
        """Create the folder if needed and lock it. Raise InputError if it must not be written."""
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
                f"{folder}: this folder is in use by another run; wait, or name a new folder"
            ) from None

    def release(self) -> None:
        """Unlock the folder and remove the lock file."""
        with suppress(OSError):
            (self._folder / LOCK).unlink()
        self._lock.release()


class FolderWriter:
    """Writes a run's results folder day by day.

    As a context manager, it holds the folder's lock.
    """

    def __init__(
        self,
        folder: Path,
        table_format: TableFormat = "csv",
        force: bool = False,
        resume: bool = False,
    ) -> None:
        if table_format not in _APPEND_SUFFIXES:
            raise InputError(f"the format is '{table_format}'; choose csv or parquet")
        self.folder, self._format, self._force, self.resume = folder, table_format, force, resume
        self.sizes: dict[str, int] = {}  # in bytes, by file
        self._checkpoint_sizes: dict[str, int] = {}
        self._lock = FolderLock(folder)

    def __enter__(self) -> Self:
        """Lock the folder, unless it is not marketsim's, is in use or holds results to keep."""
        folder = self.folder
        if is_sweep(folder):
            raise InputError(
                f"{folder}: this folder holds a sweep; name another folder for this run"
            )
        self._lock.acquire()
        force = argument("force")
        for name, cause in (
            (SUMMARY, f"finished results; name a new folder, or use {force}"),
            (
                CHECKPOINT,
                f"an unfinished run; continue it with `run --resume`, or use {force}",
            ),
        ):
            if (folder / name).exists() and not (self._force or self.resume):
                self.__exit__()
                raise InputError(f"{folder}: this folder holds {cause}")
        return self

    def __exit__(self, *_: object) -> None:
        """Unlock the folder. After a failure, first truncate the tables to the last checkpoint."""
        with suppress(OSError):
            if not (self.folder / SUMMARY).exists():
                self._truncate(self._checkpoint_sizes)
        self._lock.release()

    def begin(self, settings: Mapping[str, Any], grid: Mapping[str, Any]) -> None:
        """Remove any earlier results, and write the scenario and the grid.

        The summary marks a finished run, so it is removed before the tables and is written last.
        """
        for name in (*_WORKING_FILES, SUMMARY, REPORT, *_TABLE_FILES):
            (self.folder / name).unlink(missing_ok=True)
        self._write_scenario(settings)
        write_whole(self.folder / GRID, json.dumps(grid).encode())

    def resume_from(self, settings: Mapping[str, Any], sizes: dict[str, int]) -> None:
        """Resume from a checkpoint, truncating each table to the size in bytes recorded there."""
        for name in SCHEMAS:
            path = self._append_path(name)
            if path.name not in sizes:
                raise InputError(
                    f"{self.folder}: the run was not started with --format {self._format}"
                )
            if not path.is_file() or path.stat().st_size < sizes[path.name]:
                raise InputError(
                    f"{path}: this table has lost rows since the run stopped; --force starts again"
                )
        self.sizes, self._checkpoint_sizes = dict(sizes), dict(sizes)
        self._truncate(sizes)
        self._write_scenario(settings)

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        """Append rows to the named tables."""
        for name, table in tables.items():
            path, rows = self._append_path(name), pa.BufferOutputStream()
            if self._format == "csv":
                options = pyarrow.csv.WriteOptions(include_header=path.name not in self.sizes)
                # Older versions of pyarrow repeat the header after an empty chunk.
                pyarrow.csv.write_csv(for_csv(table).combine_chunks(), rows, options)
            else:
                with pa.ipc.new_stream(rows, table.schema) as stream:
                    stream.write_table(table)
            append_to(path, rows.getvalue())
            self.sizes[path.name] = path.stat().st_size

    def save_checkpoint(self, checkpoint: bytes) -> None:
        """Replace the checkpoint.

        If this is interrupted, either checkpoint may be on disk, so the rows of the new checkpoint
        are kept. If the write fails, the old checkpoint still applies.
        """
        previous, self._checkpoint_sizes = self._checkpoint_sizes, dict(self.sizes)
        try:
            write_whole(self.folder / CHECKPOINT, checkpoint)
        except OSError:
            self._checkpoint_sizes = previous
            raise

    def finish(self, summary: Mapping[str, Any]) -> None:
        """Convert the tables to Parquet if that is the format, and write the summary."""
        for name, schema in SCHEMAS.items() if self._format == "parquet" else ():
            with (
                self._append_path(name).open("rb") as days,
                (self.folder / f"{name}.parquet").open("wb") as file,
                pyarrow.parquet.ParquetWriter(file, schema) as writer,
            ):
                while days.peek(1):
                    writer.write_table(pa.ipc.open_stream(days).read_all())
        write_whole(self.folder / SUMMARY, (json.dumps(summary, indent=1) + "\n").encode())
        self.remove_working_files()

    def remove_working_files(self) -> None:
        """Remove the checkpoint and the other files that only an unfinished run needs."""
        for name in _WORKING_FILES:
            (self.folder / name).unlink(missing_ok=True)

    def _append_path(self, name: str) -> Path:
        return self.folder / f"{name}.{_APPEND_SUFFIXES[self._format]}"

    def _truncate(self, sizes: Mapping[str, int]) -> None:
        for path in map(self._append_path, SCHEMAS):
            if path.name in sizes:
                os.truncate(path, sizes[path.name])

    def _write_scenario(self, settings: Mapping[str, Any]) -> None:
        write_whole(self.folder / SCENARIO, (MARK + as_yaml(settings)).encode())


def write_whole(path: Path, content: bytes) -> None:
    """Write a file atomically: after a crash, it has either its old content or all the new."""
    draft = path.with_name(f".{path.name}.part")
    try:
        _write(draft, "wb", content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def append_to(path: Path, content: Any) -> None:
    """Append bytes to a file, and flush them to disk."""
    _write(path, "ab", content)


def _write(path: Path, mode: str, content: Any) -> None:
    try:
        with path.open(mode) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
