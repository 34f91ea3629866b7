"""Writing a sweep's folder so that a crash at any moment loses no finished run."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from marketsim.model.errors import InputError, argument
from marketsim.results.run.folder import (
    JOURNAL,
    REPORT,
    SWEEP,
    folders_named,
    for_csv,
    is_run,
    is_sweep,
)
from marketsim.results.run.writer import FolderLock, append_to, write_whole
from marketsim.results.sweep.tables import Row

# Runs are read back from Parquet, because a spreadsheet may have rounded or sorted the CSV file.
RUNS_PARQUET = "runs.parquet"
_RESULT_FILES = (SWEEP, REPORT, RUNS_PARQUET, "runs.csv", "statistics.csv")


class SweepWriter:
    """Writes a sweep's folder run by run. As a context manager, it holds the folder's lock.

    Until the sweep ends, a journal file holds one line that describes the sweep, and then one line
    for each finished run.
    """

    def __init__(self, folder: Path, force: bool = False, resume: bool = False) -> None:
        self.folder, self._force, self.resume = folder, force, resume
        self._lock, self._is_new = FolderLock(folder), not folder.exists()

    def __enter__(self) -> Self:
        folder = self.folder
        if is_run(folder):
            raise InputError(
                f"{folder}: this folder holds a single run; name another for the sweep"
            )
        self._lock.acquire()
        resume, force = argument("resume"), argument("force")
        for name, cause in (
            (
                JOURNAL,
                f"an unfinished sweep; continue it with {resume}, or start again with {force}",
            ),
            (
                SWEEP,
                f"a finished sweep; name a new folder, add runs with {resume}, or use {force}",
            ),
        ):
            if (folder / name).exists() and not (self._force or self.resume):
                self.__exit__()
                raise InputError(f"{folder}: this folder holds {cause}")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()
        with suppress(OSError):
            if self._is_new:
                self.folder.rmdir()  # succeeds only if nothing was written

    def begin(self, summary: Mapping[str, Any], finished: Iterable[Row] = ()) -> None:
        """Start the journal with the sweep's description and any runs that are already finished.

        Earlier results are removed, except when resuming: they then stay readable until `finish`.
        """
        write_whole(self.folder / JOURNAL, b"".join(map(_line, [summary, *finished])))
        for name in () if self.resume else _RESULT_FILES:
            (self.folder / name).unlink(missing_ok=True)

    def add(self, row: Row) -> None:
        """Append a finished run to the journal."""
        append_to(self.folder / JOURNAL, _line(row))

    def finish(self, summary: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> None:
        """Write the tables and the summary, and remove the journal.

        sweep.json marks a finished sweep, so it is removed first and written last.
        """
        for name in (SWEEP, REPORT):
            (self.folder / name).unlink(missing_ok=True)
        for name, table in tables.items():
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(for_csv(table), text)
            write_whole(self.folder / f"{name}.csv", text.getvalue().to_pybytes())
        pyarrow.parquet.write_table(tables["runs"], record := pa.BufferOutputStream())
        write_whole(self.folder / RUNS_PARQUET, record.getvalue().to_pybytes())
        write_whole(self.folder / SWEEP, (json.dumps(summary, indent=1) + "\n").encode())
        (self.folder / JOURNAL).unlink()


def latest_sweep(name: str) -> Path:
    """Return the latest sweep folder of this name in results/, preferring an unfinished sweep."""
    if sweeps := list(filter(is_sweep, folders_named(name))):
        return max(sweeps, key=lambda folder: (folder / JOURNAL).exists())
    raise InputError(f"results/ has no {name} to resume; name its folder with --out")


def read_journal(folder: Path) -> tuple[dict[str, Any], list[Row]]:
    """Return an unfinished sweep's description and its finished runs.

    A line that a crash cut short is skipped, so that run counts as not done.
    """
    first, *lines = (folder / JOURNAL).read_bytes().split(b"\n")
    rows = []
    for line in lines:
        with suppress(ValueError, TypeError):
            rows.append(Row(*json.loads(line)))
    try:
        return json.loads(first), rows
    except ValueError:
        advice = f"{argument('force')} starts again"
        raise InputError(f"{folder / JOURNAL}: this file is damaged; {advice}") from None


def _line(content: Any) -> bytes:
    return json.dumps(content).encode() + b"\n"
