"""Takes values out of a diagram's JSON, and names the place of one that has the wrong shape."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.text import clean


class Node(NamedTuple):
    """A JSON object. Its getters read a missing field as empty, and raise InputError for a wrong one."""

    fields: dict[str, Any]
    source: str
    path: str = ""

    def at(self, key: str = "") -> str:
        return f"{self.source}: {self._path_of(key)}"

    def text(self, key: str) -> str:
        """Of a list, its first text: a train has its whole number, then that of each direction."""
        value = self.fields.get(key)
        for text in value if isinstance(value, list) else [value]:
            if text is not None and not (isinstance(text, str) and _is_unicode(text)):
                raise InputError(f"{self.at(key)}: must be text")
            if text and clean(text):
                return clean(text)
        return ""

    def number(self, key: str) -> float | None:
        if (value := self.fields.get(key)) is None:
            return None
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{self.at(key)}: must be a number")
        return number

    def children(self, key: str) -> Iterator["Node"]:
        """The objects of a list, or the one object."""
        value = self.fields.get(key) or []
        is_list = isinstance(value, list)
        for index, item in enumerate(value if is_list else [value]):
            place = f"{key}[{index}]" if is_list else key
            if not isinstance(item, dict):
                raise InputError(f"{self.at(place)}: must be an object in {{braces}}")
            yield Node(item, self.source, self._path_of(place))

    def _path_of(self, key: str) -> str:
        return ".".join(filter(None, (self.path, key)))


def _is_unicode(text: str) -> bool:
    return not any("\ud800" <= sign <= "\udfff" for sign in text)
