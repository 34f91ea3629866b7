"""A JSON Schema of scenario files, for editors. It is a little more lenient than `load`."""

from typing import Any

from pydantic import BaseModel

from marketsim.inputs import registry
from marketsim.inputs.document import CHOICE_KEYS
from marketsim.inputs.settings import ForecastFlaws, Settings
from marketsim.inputs.timeseries.source import SeriesFile
from marketsim.model.kinds import KINDS
from marketsim.model.rules import StressRules, WindowRules
from marketsim.model.schema import Schema

_SERIES_KEYS = "mw available_mw inflow_mw must_run reserve_mw volume_mw opening_price carbon_price"
_REGISTRIES = {"forecaster": "forecasters", "scheduler": "schedulers", "bidder": "bidders"}
_SHARED: dict[str, type[BaseModel]] = {
    "forecaster": ForecastFlaws,
    "balancing": WindowRules,
    "redispatch": StressRules,
}


def scenario_schema() -> dict[str, Any]:
    schema = Settings.model_json_schema()
    parts = schema["$defs"]
    one = {"type": ["number", "boolean"]}
    parts["Series"] = {"anyOf": [one, {"type": "array", "items": one}, _keys_of(SeriesFile)]}
    parts["Unit"] = _keys_of(*KINDS.values())
    parts["Unit"]["properties"]["kind"] = {"enum": list(KINDS)}
    series = {"$ref": "#/$defs/Series"}
    for section in (schema, *parts.values()):
        keys = section.get("properties", {})
        keys |= {key: series for key in _SERIES_KEYS.split() if key in keys}
        keys |= {key: _strategy(key) for key in CHOICE_KEYS if key in keys}
    parts["Contract"]["properties"]["price"] = series
    units = {"type": "array", "items": {"$ref": "#/$defs/Unit"}}
    parts["Genco"]["properties"]["units"] = {"anyOf": [{"type": ["string", "object"]}, units]}
    schema["properties"]["fuel_prices"] = {"type": "object", "additionalProperties": series}
    schema["properties"]["extends"] = {"type": "string"}
    # A file that extends another may leave these out.
    del schema["required"], parts["Genco"]["required"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_lenient(schema),
        "title": "A marketsim scenario",
    }


def _keys_of(*models: type[BaseModel]) -> dict[str, Any]:
    keys = {
        key: own for model in models for key, own in model.model_json_schema()["properties"].items()
    }
    return {"type": "object", "properties": keys, "additionalProperties": False}


def _strategy(role: str) -> dict[str, Any]:
    entries = registry.registered(_REGISTRIES.get(role, role))
    name = {"type": "string", "examples": list(entries)}
    models = [*(entry.load() for entry in entries.values()), _SHARED.get(role, Schema)]
    options = _keys_of(*(model for model in models if issubclass(model, BaseModel)))["properties"]
    # Strategies share the names of some options, with other limits, so only the names are given.
    return {
        "anyOf": [
            name,
            {
                "type": "object",
                "properties": {CHOICE_KEYS[role]: name, **{key: {} for key in options}},
            },
        ]
    }


def _lenient(part: Any) -> Any:
    """A name may look like a number, a time needs no zone, and null removes a key."""
    if isinstance(part, list):
        return list(map(_lenient, part))
    if not isinstance(part, dict):
        return part
    own = {
        key: _lenient(value)
        for key, value in part.items()
        if not (key == "format" and isinstance(value, str))
    }
    if isinstance(kind := own.get("type"), str):
        own["type"] = [kind, "null", *["number"] * (kind == "string")]
    return own
