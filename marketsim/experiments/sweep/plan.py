"""The plan of a sweep, with every variant loaded and checked before the first run starts."""

import hashlib
import json
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marketsim.engine.checkpoint import fingerprint
from marketsim.experiments.sweep.packed_scenario import PackedScenario
from marketsim.inputs.config.yaml_text import plain_copy
from marketsim.inputs.scenario.loading import Scenario
from marketsim.inputs.scenario.source import ScenarioSource, read_source
from marketsim.model.errors import InputError, argument
from marketsim.results.sweep.tables import describe, variants_of

MOST_VARIANTS, MOST_RUNS = 1_000, 100_000
_STRATEGY_KEYS = (".name", ".method")  # endings of the keys that choose a strategy
_MAX_SEED = 2**63 - 1  # the largest that the runs table can hold


@dataclass(frozen=True)
class Plan:
    """Everything that a sweep will run."""

    description: dict[str, Any]  # the contents of sweep.json, apart from the metrics
    packed_variants: dict[str, PackedScenario]  # by variant
    samples: list[Scenario]  # one per combination of methods, for compiling the solvers

    @property
    def runs(self) -> list[tuple[str, int]]:
        """Every (variant, seed), ordered by seed so that an interrupted sweep has whole pairs."""
        return [
            (variant, seed)
            for seed in self.description["seeds"]
            for variant in self.packed_variants
        ]


def plan_sweep(
    scenario: Scenario | ScenarioSource | str | Path | Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]],
    seeds: int,
) -> Plan:
    """Load, check and pack every variant of a scenario. Raise InputError if any is invalid."""
    lists = _checked_lists(vary, seeds)
    if isinstance(scenario, Scenario):
        source, as_loaded = scenario.source, scenario.settings["input_sha256"]
    else:
        source, as_loaded = (
            scenario if isinstance(scenario, ScenarioSource) else read_source(scenario),
            {},
        )
    packed_variants, contents, samples = {}, dict[str, bytes](), dict[Any, Scenario]()
    settings, hashes = {}, dict[str, str]()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name, values in variants_of(lists, source.name).items():
            try:
                varied = source.with_overrides(_general_keys_first(values), "vary")
                packed, loaded = PackedScenario.pack(varied, contents)
            except InputError as error:
                if not values or str(error).startswith((argument("vary"), argument("overrides"))):
                    raise
                raise InputError(f"with {name}: {error}") from None
            packed_variants[name], settings[name] = packed, _settings(loaded)
            samples.setdefault(_methods(loaded), loaded)
            for path, digest in loaded.settings["input_sha256"].items():
                if hashes.setdefault(path, as_loaded.get(path, digest)) != digest:
                    raise InputError(f"{path}: this file has changed since the scenario was loaded")
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        warnings.warn(message, category, stacklevel=1)

    first = next(iter(samples.values())).spec
    if first.seed + seeds - 1 > _MAX_SEED:
        raise InputError(f"seed: a sweep's seeds go up to {_MAX_SEED:,}")
    description = describe(
        source.name, first.currency, lists, range(first.seed, first.seed + seeds)
    )
    description |= {"settings": _shared_and_own(settings), "input_sha256": hashes}
    return Plan(json.loads(json.dumps(description)), packed_variants, list(samples.values()))


def _general_keys_first(values: Mapping[str, Any]) -> dict[str, Any]:
    """Order overrides from the most general key to the most specific.

    Otherwise a strategy's name could reset its options, or `*` could override one GENCO's value.
    """
    keys = sorted(
        values, key=lambda k: (k.count("."), not k.endswith(_STRATEGY_KEYS), -k.count("*"))
    )
    return {key: values[key] for key in keys}


def settings_of(description: Mapping[str, Any], variant: str) -> dict[str, str]:
    """Return every setting that affects a variant's results, with its value as text."""
    return description["settings"]["shared"] | description["settings"]["own"][variant]


def why_not_resumable(before: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    """Say why the sweep described by `before` cannot be continued as `now`, or return None."""
    for name, version in now["versions"].items():
        if before["versions"].get(name) != version:
            return f"it was made with {name} {before['versions'].get(name)}, not {version}"
    if list(before["vary"].items()) != list(now["vary"].items()):
        return f"it varied {json.dumps(before['vary'])}, not {json.dumps(now['vary'])}"
    if list(before["variants"]) != list(now["variants"]):
        return f"its scenario was {before['scenario']}"
    for variant in now["variants"]:
        old, new = settings_of(before, variant), settings_of(now, variant)
        if old == new:
            continue
        for path, digest in now["input_sha256"].items():
            if before["input_sha256"].get(path, digest) != digest:
                return f"{path} has changed"
        key = min(
            (k for k in new | old if old.get(k) != new.get(k)), key=HASHED_SETTINGS.__contains__
        )
        return f"{key} was {old.get(key, 'not set')}, and is now {new.get(key, 'not set')}"
    if len(before["seeds"]) > len(now["seeds"]):
        return f"it has {len(before['seeds'])} seeds, so {argument('seeds')} must be at least that"
    return None


# Hashes stored as settings, to detect changes that no single key shows: the contents of a table of
# units, and the order of units and parties.
HASHED_SETTINGS = ("the input files", "the order of keys")


def _settings(scenario: Scenario) -> dict[str, str]:
    keys = fingerprint(scenario.settings)
    hashed = sorted(scenario.settings["input_sha256"].values()), list(keys)
    digests = (hashlib.sha256(json.dumps(item).encode()).hexdigest()[:12] for item in hashed)
    return keys | {
        key: f"hash {digest}" for key, digest in zip(HASHED_SETTINGS, digests, strict=True)
    }


def _methods(scenario: Scenario) -> tuple[str, frozenset[str]]:
    """Return the solution methods that a scenario uses, which decide what must be compiled."""
    iso, gencos = scenario.settings["iso"], scenario.settings["gencos"].values()
    return iso["balancing"]["method"], frozenset(genco["scheduler"]["name"] for genco in gencos)


def _shared_and_own(settings: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """Split settings into those that all variants share and those of each variant."""
    first, *others = settings.values()
    shared = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
    own = {
        variant: {key: value for key, value in keys.items() if key not in shared}
        for variant, keys in settings.items()
    }
    return {"shared": shared, "own": own}


def _checked_lists(vary: Mapping[str, Iterable[Any]], seeds: int) -> dict[str, list[Any]]:
    if isinstance(seeds, bool) or not isinstance(seeds, int) or seeds < 1:
        raise InputError(f"seeds: give the number of seeds to run, 1 or more, not {seeds!r}")
    if not isinstance(vary, Mapping):
        raise InputError('vary: give a list of values for each key, such as {"days": [1, 2]}')
    lists = {}
    for key, values in vary.items():
        place = f"{argument('vary')} {key}"
        if key == "seed":
            cause = f"{argument('seeds')} sets the number of seeds, starting from the scenario's"
            raise InputError(f"{place}: {cause}")
        if isinstance(values, str | Mapping | set) or not isinstance(values, Iterable):
            raise InputError(f"{place}: give a list of values, not {values!r}")
        listed = [value for value, _ in zip(values, range(MOST_VARIANTS + 1), strict=False)]
        if not listed:
            raise InputError(f"{place}: give at least one value")
        lists[key] = plain_copy(listed, place)
        try:
            json.dumps(lists[key], allow_nan=False)
        except (TypeError, ValueError):
            cause = "a value must be text, a finite number, or a list or mapping of those"
            raise InputError(f"{place}: {cause}") from None
    if (variants := math.prod(map(len, lists.values()))) > MOST_VARIANTS:
        raise InputError(
            f"{argument('vary')}: the lists give more than the limit of {MOST_VARIANTS:,} variants"
        )
    if variants * seeds > MOST_RUNS:
        raise InputError(f"the sweep has {variants * seeds:,} runs, and the limit is {MOST_RUNS:,}")
    return lists
