"""Validation against pydantic schemas, with errors reworded for the author of the input."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.usual_names import usual_key
from marketsim.model.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)
# Builds an error from the keys of the offending value and the cause, adding the file and line.
ErrorFactory = Callable[[Keys, str], InputError]

_MAX_ERRORS = 20
_MESSAGES = {
    "missing": "this key is required",
    "model_type": "expected keys and values",
    "dict_type": "expected keys and values",
    "string_type": "expected text; put it in quotes",
    "tuple_type": "expected a list",
    "list_type": "expected a list",
    "string_pattern_mismatch": "a name cannot hold control characters",
    "string_too_short": "a name cannot be empty",
}


class SchemaError(InputError):
    """An input error from schema validation. `places` holds the keys of each invalid value."""

    def __init__(self, message: str, places: Sequence[Keys] = ()) -> None:
        super().__init__(message)
        self.places = places


def under_key(make_error: ErrorFactory, key: str | int) -> ErrorFactory:
    """Return an error factory whose keys are relative to `key`."""
    return lambda keys, cause: make_error((key, *keys), cause)


def validated(schema: type[Model], data: Any, make_error: ErrorFactory, under: Keys = ()) -> Model:
    """Validate `data` against a schema, or raise a SchemaError that lists the problems.

    `under` is prefixed to the keys in each message.
    """
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        # A misspelt key is also reported as missing, so list unknown keys first. An invalid item
        # also makes its list too short, so drop that error when there are others.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        errors = [e for e in errors if e["type"] != "too_short"] or errors
        places = [
            tuple(
                key
                for key in e["loc"]
                if not re.search(r"^(function-|tuple|literal|constrained)", str(key))
            )
            for e in errors
        ]
        messages = [
            str(make_error((*under, *place), _cause(schema, e)))
            for place, e in zip(places, errors[:_MAX_ERRORS], strict=False)
        ]
        raise SchemaError("\n".join(messages), places) from None


def _cause(schema: type[BaseModel], error: ErrorDetails) -> str:
    kind = error["type"]
    if kind == "extra_forbidden":
        *parents, key = error["loc"]
        for parent in parents:
            if field := schema.model_fields.get(str(parent)):
                schema = next(_models_in(field.annotation), schema)
        known = [field.alias or name for name, field in schema.model_fields.items()]
        if "p_max_mw" in known and (usual := usual_key(str(key))) in known:
            return f"unknown key; did you mean '{usual}'?"
        return f"unknown key; {suggest(key, known)}"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind in _MESSAGES:
        return _MESSAGES[kind]
    message = error["msg"].replace("Input should be", "should be").replace("Tuple", "the list")
    message = message.split(", unable")[0].removesuffix(" after validation")
    return f"{message}, not {error['input']!r:.60}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
