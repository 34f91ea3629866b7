"""Reads what a document refers to: unit tables, series and strategies."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from marketsim.inputs import registry
from marketsim.inputs.document import CHOICE_KEYS, Document, Keys, parse_yaml
from marketsim.inputs.series import FileSeries, list_by_day, list_by_period
from marketsim.inputs.table import Row, Table, plain_name
from marketsim.inputs.validation import Complain, validated
from marketsim.model.arrays import Floats
from marketsim.model.calendar import Calendar
from marketsim.model.errors import InputError, suggest
from marketsim.model.kinds import KINDS, UNIT_KEYS, kind_of
from marketsim.model.schema import Name, Schema, Series
from marketsim.model.unit import Unit

Model = TypeVar("Model", bound=BaseModel)

MOST_UNITS = 2000
_TEXT_KEYS = ("name", "kind", "fuel", "downstream")
_NOTE_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_TRUTH_WORDS = ("true", "false", "yes", "no")


class SeriesFile(Schema):
    """A column of a table with settlement dates and, unless it is daily, periods."""

    file: Name
    column: Name
    day_first: bool | None = None


class StrategyFile(SeriesFile):
    """The base of a strategy that works from a file, which is read with the scenario."""

    _by_period: Floats

    def load(self, reader: "Reader", keys: Keys, calendar: Calendar) -> None:
        source = self.model_dump(include=set(SeriesFile.model_fields))
        self._by_period = reader.by_period(source, keys, calendar)


class _Values(Schema):
    values: Series


class Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.hashes: dict[str, str] = {}  # of every file read, by its full path
        self.paths: dict[Keys, str] = {}  # the full path behind each key that names a series file

    def validate(self, schema: type[Model], data: Any, keys: Keys = ()) -> Model:
        return validated(schema, data, self.document.error, keys)

    @contextmanager
    def blaming(self, keys: Keys) -> Iterator[None]:
        """Give a failure the place of the key that led to it."""
        try:
            yield
        except (ValueError, LookupError) as error:
            raise self.document.error(keys, str(error)) from None

    def unit_keys(
        self, data: Any, keys: Keys, known: Collection[str] = UNIT_KEYS
    ) -> list[tuple[Any, Complain]]:
        """From a list or a table, as yet unchecked. Each comes with a way to complain about it."""
        if isinstance(data, str):
            with self.blaming(keys):
                found = _unit_rows(self._read(keys, data, Table.read, known), known)
            folder = self.document.path(keys, data).parent
            found = [
                (_located(unit, lambda _, name: folder / name), complain)
                for unit, complain in found
            ]
        elif isinstance(data, list):
            found = [self._listed_unit(unit, (*keys, k)) for k, unit in enumerate(data)]
        else:
            raise self.document.error(keys, "expected a list of units, or the name of a CSV file")
        if not 1 <= len(found) <= MOST_UNITS:
            raise self.document.error(keys, f"give from 1 to {MOST_UNITS} units, not {len(found)}")
        return found

    def units(self, data: Any, keys: Keys) -> list[tuple[Unit, Complain]]:
        return [
            (unit_of(unit, complain), complain) for unit, complain in self.unit_keys(data, keys)
        ]

    def file_series(self, source: SeriesFile, keys: Keys, daily: bool = False) -> FileSeries:
        keys, options = (*keys, "file"), (source.column, source.day_first, daily)
        self.paths[keys] = str(self.document.path(keys, source.file).resolve())
        with self.blaming(keys):
            return self._read(keys, source.file, FileSeries.read, *options)

    def located_series(self, data: Any) -> FileSeries:
        """From a reference whose path is already whole."""
        source = validated(
            SeriesFile, data, lambda keys, cause: InputError(": ".join(map(str, (*keys, cause))))
        )
        return self._read((), source.file, FileSeries.read, source.column, source.day_first, False)

    def by_period(self, data: Any, keys: Keys, calendar: Calendar, needed: int = 0) -> Floats:
        if isinstance(data, dict):
            series = self.file_series(self.validate(SeriesFile, data, keys), keys)
            with self.blaming(keys):
                return series.by_period(calendar, needed or calendar.periods)
        values = self._values(data, keys)
        with self.blaming(keys):
            return list_by_period(values, calendar)

    def by_day(self, data: Any, keys: Keys, calendar: Calendar) -> Floats:
        if isinstance(data, dict):
            series = self.file_series(self.validate(SeriesFile, data, keys), keys, daily=True)
            with self.blaming(keys):
                return series.by_day(calendar)
        values = self._values(data, keys)
        with self.blaming(keys):
            return list_by_day(values, calendar)

    def strategy(
        self, kind: str, data: Any, keys: Keys, default: str, shared: type[Model]
    ) -> tuple[Any, Model, dict[str, Any]]:
        """The strategy, the `shared` options that any of its kind takes, and all its settings."""
        choice = CHOICE_KEYS[str(keys[-1])]
        if not isinstance(data, str | dict | None):
            raise self.document.error(keys, f"expected a name, or keys that include '{choice}'")
        options = dict(data) if isinstance(data, dict) else {choice: data or default}
        name = str(options.pop(choice, default))
        with self.blaming(keys):
            schema = registry.find(kind, name)
        known = [choice, *schema.model_fields, *shared.model_fields]
        for key in options.keys() - known:
            raise self.document.error(
                (*keys, key), f"{name} has no such option; {suggest(key, known)}"
            )
        common = {key: options.pop(key) for key in shared.model_fields if key in options}
        strategy, rest = self.validate(schema, options, keys), self.validate(shared, common, keys)
        settings = {
            choice: name,
            **strategy.model_dump(mode="json"),
            **rest.model_dump(mode="json"),
        }
        return strategy, rest, settings

    def _read(self, keys: Keys, name: str, read: Callable[..., Any], *options: Any) -> Any:
        path = self.document.path(keys, name)
        result = read(path, *options)
        self.hashes[str(path.resolve())] = sha256(path)
        return result

    def _values(self, data: Any, keys: Keys) -> tuple[float, ...]:
        def complain(at: Keys, cause: str) -> InputError:
            return self.document.error((*keys, *(at[1:] if isinstance(data, list) else ())), cause)

        return validated(_Values, {"values": data}, complain).values

    def _listed_unit(self, unit: Any, under: Keys) -> tuple[Any, Complain]:
        located = _located(unit, lambda key, name: self.document.path((*under, key, "file"), name))
        return located, lambda keys, cause: self.document.error((*under, *keys), cause)


def _located(unit: Any, locate: Callable[[str, str], Path]) -> Any:
    """A unit's keys, with a full path for each file that they name."""
    for key, value in unit.items() if isinstance(unit, dict) else ():
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            unit = unit | {key: value | {"file": str(locate(key, value["file"]).resolve())}}
    return unit


def unit_of(keys: Any, complain: Complain) -> Unit:
    if isinstance(keys, dict) and isinstance(keys.get("kind"), str):
        keys = keys | {"kind": keys["kind"].strip().lower()}
    try:
        kind = kind_of(keys)
    except LookupError as error:
        raise complain(("kind",), str(error)) from None
    for key in sorted(
        keys.keys() & UNIT_KEYS - kind.model_fields.keys() if isinstance(keys, dict) else ()
    ):
        owners = " or ".join(name for name, other in KINDS.items() if key in other.model_fields)
        raise complain((key,), f"this key needs kind: {owners}")
    return validated(kind, keys, complain)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _unit_rows(table: Table, keys: Collection[str]) -> list[tuple[dict[str, Any], Complain]]:
    known, columns = {plain_name(key): key for key in keys}, {}
    for position, header in enumerate(table.header.cells):
        if key := known.get(plain_name(header)):
            columns[key] = table.column(key)
        elif plain_name(header) in _NOTE_COLUMNS:
            continue
        elif header:
            raise table.error(
                table.header, f"unknown column '{header}'; {suggest(header, known.values())}"
            )
        elif position and any(row.cells[position] for row in table.rows):
            raise table.error(table.header, f"column {position + 1} has values, but no name")

    def value(row: Row, key: str) -> Any:
        cell = row.cells[columns[key]]
        if key in _TEXT_KEYS or cell.lower() in _TRUTH_WORDS:
            return cell
        if cell.startswith(("[", "{")):
            return parse_yaml(cell, f"{table.path}, line {row.line}: {key}")
        return table.number(row, columns[key])

    def complainer(row: Row) -> Complain:
        name = row.cells[columns["name"]] if "name" in columns else ""
        return lambda keys, cause: table.error(
            row, f"{'.'.join(str(part) for part in (name, *keys) if part != '')}: {cause}"
        )

    return [
        ({key: value(row, key) for key, at in columns.items() if row.cells[at]}, complainer(row))
        for row in table.rows
    ]
