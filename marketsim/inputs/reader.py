"""Reading the unit tables and time series that a scenario or case refers to."""

import hashlib
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field

from marketsim.inputs.config.document import Document, Keys
from marketsim.inputs.config.file_reference import SeriesFile
from marketsim.inputs.config.validation import ErrorFactory, validated
from marketsim.inputs.tables.unit_columns import SHARE_KEYS
from marketsim.inputs.tables.unit_table import UnitTable
from marketsim.inputs.text import file_in
from marketsim.inputs.timeseries.alignment import (
    file_by_day,
    file_by_period,
    list_by_day,
    list_by_period,
)
from marketsim.inputs.timeseries.files import SeriesFiles
from marketsim.inputs.timeseries.measures import convert_units
from marketsim.inputs.timeseries.series import TimeSeries
from marketsim.inputs.timeseries.stamps import typed_moment
from marketsim.model.arrays import Floats
from marketsim.model.errors import InputError, InputWarning
from marketsim.model.schema import Fraction, Name, Schema, Series
from marketsim.model.time.calendar import Calendar
from marketsim.model.units.kinds import KINDS, LATER_UNIT_KEYS, UNIT_KEYS, kind_of
from marketsim.model.units.unit import Unit

Model = TypeVar("Model", bound=BaseModel)
MAX_UNITS = 2000

# A capacity that no cell of a table exceeds.
_AMPLE = 1e6


class _Values(Schema):
    values: Series


class _Efficiency(Schema):
    efficiency: Annotated[Fraction, Field(gt=0)]


class _TableFile(Schema):
    file: Name
    sheet: Name | None = None
    encoding: Name | None = None


class Reader:
    """Validates the values in a document, and reads and records the files that they name."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.hashes: dict[str, str] = {}  # SHA-256 of every file read, by absolute path
        self.paths: dict[Keys, Any] = {}  # values of keys that name files, with absolute paths
        self.modules: dict[Path, ModuleType] = {}  # plug-in files already imported
        self.empty_costs: set[str] = set()  # units whose cost_linear is an empty cell of a table
        self._series_files = SeriesFiles()
        self._unit_tables: dict[object, tuple[UnitTable, list[tuple[Any, ErrorFactory]]]] = {}

    def validate(self, schema: type[Model], data: Any, keys: Keys = ()) -> Model:
        """Validate `data`, which is at `keys` in the document, against a schema."""
        return validated(schema, data, self.document.error, keys)

    @contextmanager
    def errors_at(self, keys: Keys) -> Iterator[None]:
        """Report a ValueError or LookupError in the block as an input error at `keys`."""
        try:
            yield
        except (ValueError, LookupError) as error:
            raise self.document.error(keys, str(error)) from None

    def path(self, keys: Keys, name: str) -> Path:
        """Return the path of the file named at `keys`.

        The absolute path is recorded, so that saved settings can be run from any folder.
        """
        path = self.document.path(keys, name)
        self.paths[keys] = str(path.resolve())
        return path

    def record_hash(self, path: Path) -> None:
        """Record a file's SHA-256 hash, so that a later run can detect a change to the file."""
        if (absolute := str(path.resolve())) not in self.hashes:
            with path.open("rb") as file:
                self.hashes[absolute] = hashlib.file_digest(file, "sha256").hexdigest()

    def unit_keys(
        self, data: Any, keys: Keys, known: Collection[str] = UNIT_KEYS
    ) -> list[tuple[Any, ErrorFactory]]:
        """Read units from a list or a table file, without validating them.

        Each unit's keys are paired with a factory for errors that point to that unit.
        """
        if isinstance(data, list):
            found = [self.listed_unit(unit, (*keys, k)) for k, unit in enumerate(data)]
        elif isinstance(data, str) or (isinstance(data, dict) and "file" in data):
            source = self.validate(
                _TableFile, {"file": data} if isinstance(data, str) else data, keys
            )
            path = self.document.path((*keys, "file"), source.file)
            if (read := (path, source, tuple(known))) not in self._unit_tables:
                with self.errors_at(keys):
                    table = UnitTable.read(path, known, source.sheet, source.encoding)
                    self._unit_tables[read] = table, self._usable(table.units())
            table, rows = self._unit_tables[read]
            self.empty_costs |= table.names_without("cost_linear")
            self.record_hash(path)
            found = [
                (_with_absolute_paths(unit, lambda _, name: file_in(path.parent, name)), make_error)
                for unit, make_error in rows
            ]
        else:
            raise self.document.error(keys, "expected a list of units, or the name of a table")
        if not 1 <= len(found) <= MAX_UNITS:
            raise self.document.error(keys, f"give from 1 to {MAX_UNITS} units, not {len(found)}")
        return found

    def _usable(
        self, rows: list[tuple[dict[str, Any], ErrorFactory]]
    ) -> list[tuple[dict[str, Any], ErrorFactory]]:
        """Leave out the cells of later keys that their unit cannot take, and warn once a column.

        A table that is older than such a key may use its name for something else.
        """
        technologies, causes = self.document.data.get("technologies"), dict[str, InputError]()
        for unit, make_error in rows:
            shared = isinstance(technologies, dict) and technologies.get(unit.get("technology"))
            kind = unit.get("kind") or (isinstance(shared, dict) and shared.get("kind"))
            for key in [key for key in LATER_UNIT_KEYS if key in unit]:
                if error := _misfit(str(kind or "thermal").lower(), key, unit[key], make_error):
                    causes.setdefault(key, error)
                    del unit[key]
        for error in causes.values():
            warnings.warn(f"{error}; such cells are left out", InputWarning, stacklevel=1)
        return rows

    def series(
        self,
        data: Any,
        make_error: ErrorFactory,
        zone: str,
        is_power: bool,
        keys: Keys | None = None,
    ) -> TimeSeries:
        """Read the time series that a file reference names, converting power to MW.

        With `keys`, the path is relative to the file that holds those keys. Without `keys`, the
        path must already be absolute. `zone` is the time zone of timestamps that state none.
        """
        source = validated(SeriesFile, data, make_error)
        table: Path | str = source.csv or ""
        if source.file:
            table = Path(source.file) if keys is None else self.path((*keys, "file"), source.file)
        try:
            series = convert_units(self._series_files.read(table, source, zone), source, is_power)
        except InputError as error:
            raise make_error(("file",) if source.file else (), str(error)) from None
        if isinstance(table, Path):
            self.record_hash(table)
        return series

    def series_at(self, data: Any, keys: Keys, zone: str) -> TimeSeries:
        """Read the file reference at `keys`. The key's name decides whether the series is power."""
        is_power = str(keys[-1]).endswith("mw") or keys == ("demand",)
        return self.series(data, self.error_factory(keys), zone, is_power, keys)

    def power_columns(self, data: Any, keys: Keys, zone: str) -> list[TimeSeries]:
        """Read in MW each column that a file reference lists, or else every column of values."""
        source, files = self.validate(SeriesFile, data, keys), self._series_files
        table = self.path((*keys, "file"), source.file) if source.file else source.csv or ""
        try:
            headers = files.value_headers(table, source)
            found, _ = files.read_columns(table, source, zone, headers)
            columns = [convert_units(series, source, True) for series in found.values()]
        except InputError as error:
            at = (*keys, "file") if source.file else keys
            raise self.document.error(at, str(error)) from None
        if isinstance(table, Path):
            self.record_hash(table)
        return columns

    def columns_at(
        self, data: Any, keys: Keys, zone: str, names: Sequence[str]
    ) -> tuple[dict[str, TimeSeries], list[str]]:
        """Read each of `names` that is a column of the table at `keys`.

        Returns the series by name, and the headers of the table's other columns of values.
        """
        source = self.validate(SeriesFile, data, keys)
        if source.column:
            raise self.document.error((*keys, "column"), "every column is read, so leave this out")
        table = self.path((*keys, "file"), source.file) if source.file else source.csv or ""
        with self.errors_at(keys):
            found, others = self._series_files.read_columns(table, source, zone, names)
            found = {name: convert_units(own, source, False) for name, own in found.items()}
        if isinstance(table, Path):
            self.record_hash(table)
        return found, others

    def by_period(self, data: Any, keys: Keys, calendar: Calendar, needed: int = 0) -> Floats:
        """Return a number, list or file reference as one value for each planned period.

        A file must cover the first `needed` periods, or by default the whole run.
        """
        found = self._file_or_values(data, keys, calendar)
        with self.errors_at(keys):
            if isinstance(found, TimeSeries):
                return file_by_period(found, calendar, needed or calendar.periods)
            return list_by_period(found, calendar)

    def by_day(self, data: Any, keys: Keys, calendar: Calendar) -> Floats:
        """Return a number, list or file reference as one value for each planned day."""
        found = self._file_or_values(data, keys, calendar)
        with self.errors_at(keys):
            if isinstance(found, TimeSeries):
                return file_by_day(found, calendar)
            return list_by_day(found, calendar)

    def error_factory(self, under: Keys) -> ErrorFactory:
        """Return a factory for errors whose keys are relative to `under`."""
        return lambda keys, cause: self.document.error((*under, *keys), cause)

    def _file_or_values(
        self, data: Any, keys: Keys, calendar: Calendar
    ) -> TimeSeries | tuple[float, ...]:
        if isinstance(data, dict):
            return self.series_at(data, keys, calendar.zone.key)

        def make_error(at: Keys, cause: str) -> InputError:
            return self.document.error((*keys, *(at[1:] if isinstance(data, list) else ())), cause)

        return validated(_Values, {"values": data}, make_error).values

    def listed_unit(self, unit: Any, under: Keys) -> tuple[Any, ErrorFactory]:
        """Return the unit keys at `under` with absolute paths, and a factory for their errors."""
        resolved = _with_absolute_paths(
            unit, lambda key, name: self.document.path((*under, key, "file"), name)
        )
        return resolved, self.error_factory(under)


def _with_absolute_paths(unit: Any, locate: Callable[[str, str], Path]) -> Any:
    """Return a unit's keys with an absolute path in each file reference."""
    for key, value in unit.items() if isinstance(unit, dict) else ():
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            unit = unit | {key: value | {"file": str(locate(key, value["file"]).resolve())}}
    return unit


def _with_plain_shares(keys: dict[str, Any], is_thermal: bool, make_error: ErrorFactory) -> Any:
    """Convert percentages to shares, and a thermal unit's efficiency to its heat rate."""
    for key in SHARE_KEYS:
        if found := re.fullmatch(r"(\d+(?:\.\d+)?) ?%", str(keys.get(key))):
            keys = keys | {key: float(found[1]) / 100}
    if not (is_thermal and "efficiency" in keys and keys.get("fuel")):
        return keys
    if "fuel_per_mwh" in keys:
        raise make_error(("efficiency",), "give efficiency or fuel_per_mwh, not both")
    efficiency = validated(_Efficiency, {"efficiency": keys["efficiency"]}, make_error).efficiency
    return {k: v for k, v in keys.items() if k != "efficiency"} | {"fuel_per_mwh": 1 / efficiency}


def _with_plain_dates(keys: dict[str, Any], make_error: ErrorFactory) -> dict[str, Any]:
    """Read a unit's dates, however they are written."""
    for key in (key for key in ("opens", "closes") if isinstance(keys.get(key), str)):
        try:
            keys = keys | {key: typed_moment(keys[key])}
        except ValueError as error:
            raise make_error((key,), str(error)) from None
    return keys


def _misfit(kind: str, key: str, value: Any, make_error: ErrorFactory) -> InputError | None:
    """Return the reason why a unit of this kind cannot take a plain cell as a key, if any."""
    if kind not in KINDS:
        return None
    fields = KINDS[kind].model_fields
    is_deliberate = isinstance(value, dict | list) or re.fullmatch(r"[\d.]+%", str(value))
    if key in fields and (is_deliberate or kind == "interconnector"):
        return None
    required = {name: _AMPLE for name, field in fields.items() if field.is_required()}
    try:
        unit_of(required | {"kind": kind, key: value}, make_error)
    except InputError as error:
        return error
    return None


def unit_of(keys: Any, make_error: ErrorFactory) -> Unit:
    """Validate a unit's keys against the schema of its `kind`, and return the unit."""
    if isinstance(keys, dict) and isinstance(keys.get("kind"), str):
        keys = keys | {"kind": keys["kind"].strip().lower()}
    try:
        kind = kind_of(keys)
    except LookupError as error:
        raise make_error(("kind",), str(error)) from None
    if isinstance(keys, dict):
        keys = _with_plain_dates(_with_plain_shares(keys, kind is Unit, make_error), make_error)
    for key in sorted(
        keys.keys() & UNIT_KEYS - kind.model_fields.keys() if isinstance(keys, dict) else ()
    ):
        kinds = " or ".join(name for name, other in KINDS.items() if key in other.model_fields)
        or_fuel = ", or a fuel" * (key == "efficiency" and kind is Unit)
        raise make_error((key,), f"this key needs kind: {kinds}{or_fuel}")
    return validated(kind, keys, make_error)
