"""A run saved at a day's end. Only `--resume` loads one, because a pickle can run code."""

import hashlib
import io
import json
import marshal
import pickle
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle

from marketsim.engine.simulation import Simulation
from marketsim.inputs.scenario.loading import Scenario
from marketsim.model.errors import InputError, InputWarning
from marketsim.results.run.summary import Totals, versions


class Progress(NamedTuple):
    """A run in progress, with the running totals of its summary."""

    scenario: Scenario
    simulation: Simulation
    totals: Totals


def to_bytes(progress: Progress, sizes: dict[str, int]) -> bytes:
    """Return a JSON header line and the pickled state. `sizes` are those of the tables' files."""
    scenario, state = progress.scenario, io.BytesIO()
    names = {id(part): name for name, part in _reloaded(scenario).items()}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        # `persistent_id` would be called for every number and string too, which is slow.
        def reducer_override(self, value: Any) -> Any:
            if id(value) in names:
                return _reloaded_part, (names[id(value)],)
            # cloudpickle would drop the name of a plug-in's file, which its tracebacks need.
            if isinstance(value, CodeType):
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    unsaved = None
    try:
        Pickler(state).dump(progress)
    except (pickle.PicklingError, TypeError) as error:
        unsaved = f"a plug-in holds something that cannot be saved ({error})"
        if progress.simulation.days_done == 1:
            warnings.warn(f"{unsaved}, so this run cannot be resumed", InputWarning, stacklevel=1)
    digest = hashlib.sha256(state.getvalue()).hexdigest()
    header = {
        "versions": versions(),
        "inputs": fingerprint(scenario.settings),
        "sizes": sizes,
        "sha256": digest,
        "unsaved": unsaved,
    }
    return json.dumps(header).encode() + b"\n" + state.getvalue()


def load(path: Path, scenario: Scenario) -> tuple[Progress, dict[str, int]]:
    """Return the saved run and its tables' sizes, if its inputs and libraries are unchanged."""

    def refusal(cause: str) -> InputError:
        return InputError(
            f"{path.parent}: it cannot be resumed, because {cause}; --force starts again"
        )

    first_line, _, state = path.read_bytes().partition(b"\n")
    try:
        header = json.loads(first_line)
        saved, inputs, sizes, digest = (
            header[key] for key in ("versions", "inputs", "sizes", "sha256")
        )
    except (ValueError, LookupError, TypeError):
        raise refusal("its checkpoint is damaged") from None
    if header.get("unsaved"):
        raise refusal(header["unsaved"])
    for name, version in versions().items():
        if saved.get(name) != version:
            raise refusal(f"it was made with {name} {saved.get(name)}, and this is {version}")
    if change := first_change(inputs, scenario.settings):
        raise refusal(change)
    if hashlib.sha256(state).hexdigest() != digest:
        raise refusal("its checkpoint is damaged")

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return _reloaded(scenario).__getitem__ if found is _reloaded_part else found

    return Unpickler(io.BytesIO(state)).load(), sizes


def _reloaded_part(name: str) -> Any:
    """Stands for a part of the scenario in a checkpoint, and is replaced when that is loaded."""
    raise pickle.UnpicklingError(f"a checkpoint's {name} can be loaded only with its scenario")


def _reloaded(scenario: Scenario) -> dict[str, Any]:
    """The large inputs that never change. They are read again, and so need not be saved daily."""
    parts = {
        "scenario": scenario,
        "system": scenario.system,
        "calendar": scenario.system.calendar,
        **{f"contract {k}": contract for k, contract in enumerate(scenario.contracts)},
        **{f"unit {k}": unit for k, unit in enumerate(scenario.system.units)},
        "reserve_mw": scenario.operator.reserve_mw,
        "opening_price": scenario.opening_price,
    }
    return {name: part for name, part in parts.items() if part is not None}


def fingerprint(settings: dict[str, Any]) -> dict[str, str]:
    """Return each key that decides the results, with its value. A file is known by its hash."""
    hashes, named = settings["input_sha256"], set[str]()

    def flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict):
            for inner, item in value.items():
                yield from flat(f"{key}.{inner}" if key else inner, item)
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield from flat(key, {item.get("name", str(k)): item for k, item in enumerate(value)})
        elif (
            isinstance(value, str)
            and (name := value.rsplit(":", 1)[0] if value not in hashes else value) in hashes
        ):
            named.add(name)
            yield key, f"a file with hash {hashes[name][:12]}{value.removeprefix(name)}"
        elif len(text := json.dumps(value)) > 60:
            yield key, f"a list with hash {hashlib.sha256(text.encode()).hexdigest()[:12]}"
        else:
            yield key, text

    ignored = "input_sha256", "expect", "tolerance"
    keys = dict(flat("", {k: v for k, v in settings.items() if k not in ignored}))
    # No key names a module that a plug-in imports.
    if imported := [path for path in hashes if path.endswith(".py") and path not in named]:
        keys["what plug-ins import"] = ", ".join(
            sorted(f"{Path(path).name} with hash {hashes[path][:12]}" for path in imported)
        )
    return keys


def first_change(before: dict[str, str], settings: dict[str, Any]) -> str | None:
    """Describe the first difference between a fingerprint and some settings, if there is one."""
    now = fingerprint(settings)
    for key in (*now, *before):
        if before.get(key) != now.get(key):
            return f"{key} was {before.get(key, 'not set')}, and is now {now.get(key, 'not set')}"
    return None if list(before) == list(now) else "its units or parties were in another order"
