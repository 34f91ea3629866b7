"""Reading on after a mistake, so that several can be reported together."""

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
_MOST_SHOWN = 20


class ErrorReport:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.invalid_keys: set[str] = set()  # top-level keys whose values cannot be relied on

    def attempt(
        self, read: Callable[[], Value], instead: Value, *needs: str, invalidates: str = ""
    ) -> Value:
        """A failure that may only follow from a key that is spoilt is not reported."""
        try:
            return read()
        except InputError as error:
            self.messages += str(error).splitlines() * self.invalid_keys.isdisjoint(needs)
            self.invalid_keys.add(invalidates)
            return instead

    def settings(self, reader: Reader) -> Settings:
        """With whatever is wrong left out."""
        try:
            return reader.validate(Settings, reader.document.data)
        except SchemaError as error:
            self.messages += str(error).splitlines()
            data = copy.deepcopy(reader.document.data)
            for place in error.places:
                self._leave_out(data, place)
        try:
            return reader.validate(Settings, data)
        except InputError:
            raise InputError("\n".join(self.messages)) from None

    def raise_if_any(self) -> None:
        if messages := list(dict.fromkeys(self.messages)):
            more = [f"and {len(messages) - _MOST_SHOWN} more"] * (len(messages) > _MOST_SHOWN)
            raise InputError("\n".join(messages[:_MOST_SHOWN] + more))

    def _leave_out(self, data: dict[str, Any], place: Keys) -> None:
        top = str(place[0])
        if top not in Settings.model_fields:
            # A misspelt key may have been meant for any of those that are missing.
            self.invalid_keys |= set(get_close_matches(top, Settings.model_fields, 1))
        if top == "events" and len(place) > 1 and top in data:
            # The others keep their numbers.
            data[top][place[1]] = {"at": "1900-01-01", "scale_demand": 1, "for_h": 1e9}
        elif (
            top == "gencos" and len(place) == 3 and place[2] in data.get(top, {}).get(place[1], ())
        ):
            del data[top][place[1]][place[2]]
        else:
            self.invalid_keys.add(top)
            data.pop(top, None)
