"""Collecting a scenario's input errors, so that several can be reported together."""

import copy
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, TypeVar

from marketsim.inputs.config.document import Keys
from marketsim.inputs.config.validation import SchemaError
from marketsim.inputs.reader import Reader
from marketsim.inputs.scenario.keys import Settings
from marketsim.model.errors import InputError

Value = TypeVar("Value")
_MAX_SHOWN = 20


class ErrorReport:
    """The errors found so far in a scenario, and the top-level keys that they invalidate."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.invalid_keys: set[str] = set()  # top-level keys whose values cannot be relied on

    def attempt(
        self, read: Callable[[], Value], fallback: Value, *needs: str, invalidates: str = ""
    ) -> Value:
        """Return `read()`, or record its InputError and return `fallback`.

        `needs` are the top-level keys that `read` depends on. If any is invalid, the error may be
        only a consequence, and is not reported. A failure marks the key `invalidates` as invalid.
        """
        try:
            return read()
        except InputError as error:
            self.messages += str(error).splitlines() * self.invalid_keys.isdisjoint(needs)
            self.invalid_keys.add(invalidates)
            return fallback

    def settings(self, reader: Reader) -> Settings:
        """Validate the scenario's settings, recording errors and dropping the invalid keys.

        If the remaining keys are not valid by themselves, raise the errors at once.
        """
        try:
            return reader.validate(Settings, reader.document.data)
        except SchemaError as error:
            self.messages += str(error).splitlines()
            data = copy.deepcopy(reader.document.data)
            for place in error.places:
                self._drop_invalid(data, place)
        try:
            return reader.validate(Settings, data)
        except InputError:
            raise InputError("\n".join(self.messages)) from None

    def raise_if_any(self) -> None:
        """Raise one InputError that lists the recorded errors, if there are any."""
        if messages := list(dict.fromkeys(self.messages)):
            more = [f"and {len(messages) - _MAX_SHOWN} more"] * (len(messages) > _MAX_SHOWN)
            raise InputError("\n".join(messages[:_MAX_SHOWN] + more))

    def _drop_invalid(self, data: dict[str, Any], place: Keys) -> None:
        top = str(place[0])
        if top not in Settings.model_fields:
            # The key that a misspelling most resembles is probably missing, so distrust its value.
            self.invalid_keys |= set(get_close_matches(top, Settings.model_fields, 1))
        if top == "events" and len(place) > 1 and top in data:
            # Substitute a harmless event, so that later events keep their indices.
            data[top][place[1]] = {"at": "1900-01-01", "scale_demand": 1, "for_h": 1e9}
        elif (
            top == "gencos" and len(place) == 3 and place[2] in data.get(top, {}).get(place[1], ())
        ):
            del data[top][place[1]][place[2]]
        else:
            self.invalid_keys.add(top)
            data.pop(top, None)
