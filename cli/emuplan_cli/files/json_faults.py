"""Finds every place where parsed JSON does not fit a message.

Protobuf's own parser stops at the first fault, and lets some pass: it reads `true` as 1 km, and of
two spellings of one field it keeps the last.
"""

import difflib
import json
import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_SURROGATE = re.compile("[\ud800-\udfff]")


class JsonObject(dict[str, Any]):
    """A JSON object that remembers its keys as written, repeats included."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def find_faults(value: Any, descriptor: Any, place: str = "") -> Iterator[str]:
    """Yields "place: cause" for each fault of `value` as a message of the descriptor's type."""
    if not isinstance(value, JsonObject):
        yield f"{place or 'the file'}: must be an object in {{braces}}, not {_shown(value)}"
        return
    fields = _fields_by_spelling(descriptor)
    seen = set()
    for key, item in value.pairs:
        here = f"{place}.{key}" if place else key
        field = fields.get(key)
        if field is None:
            yield f"{here}: unknown field{_hint(key, descriptor)}"
        elif field.name in seen:
            yield f"{here}: is given twice"
        else:
            seen.add(field.name)
            # Null means unset, but a distance or a time that cannot be unset would silently become 0.
            if item is not None or (field.type == FieldDescriptor.TYPE_DOUBLE and not field.has_presence):
                yield from _field_faults(item, field, here)


@cache
def _fields_by_spelling(descriptor: Any) -> dict[str, FieldDescriptor]:
    return {name: field for field in descriptor.fields for name in (field.name, field.json_name)}


@cache
def _hint(key: str, descriptor: Any) -> str:
    names = [field.name for field in descriptor.fields]
    close = difflib.get_close_matches(key.lower()[:80], names, n=1)
    return f"; did you mean {close[0]}?" if close else f"; a {descriptor.name} has {', '.join(names)}"


def _field_faults(value: Any, field: FieldDescriptor, place: str) -> Iterator[str]:
    if not field.is_repeated:
        yield from _value_faults(value, field, place)
    elif field.message_type is not None and field.message_type.GetOptions().map_entry:
        yield from _map_faults(value, field.message_type.fields_by_name["value"], place)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _value_faults(item, field, f"{place}[{index}]")
    else:
        yield f"{place}: must be a list in [brackets], not {_shown(value)}"


def _map_faults(value: Any, field: FieldDescriptor, place: str) -> Iterator[str]:
    """The only maps are from classes to numbers."""
    if not isinstance(value, JsonObject):
        yield f'{place}: must give a number for each class, as in {{"second": 200}}, not {_shown(value)}'
        return
    seen = set()
    for key, item in value.pairs:
        if _SURROGATE.search(key):
            yield f"{place}: the name of a class must be valid Unicode"
            continue
        here = f"{place}[{_shown(key)}]"
        if key in seen:
            yield f"{here}: is given twice"
        else:
            yield from _value_faults(item, field, here)
        seen.add(key)


def _value_faults(value: Any, field: FieldDescriptor, place: str) -> Iterator[str]:
    if field.message_type is not None:
        yield from find_faults(value, field.message_type, place)
    elif wanted := _unmet_expectation(value, field):
        yield f"{place}: must be {wanted}, not {_shown(value)}"


def _unmet_expectation(value: Any, field: FieldDescriptor) -> str | None:
    if field.enum_type is not None:
        choices = field.enum_type.values
        if type(value) in (str, int) and any(value in (choice.name, choice.number) for choice in choices):
            return None
        return "one of " + ", ".join(choice.name for choice in choices if choice.number)
    if field.type == FieldDescriptor.TYPE_STRING:
        if not isinstance(value, str):
            return 'text in "quotes"'
        return "valid Unicode" if _SURROGATE.search(value) else None
    if field.type == FieldDescriptor.TYPE_BOOL:
        return None if isinstance(value, bool) else "true or false"
    number = _as_number(value)
    if field.type == FieldDescriptor.TYPE_DOUBLE:
        return None if math.isfinite(number) else "a finite number"
    if not number.is_integer():
        return "a whole number"
    return None if -(2**31) <= number < 2**31 else "within 2,147,483,647 of 0"


def _as_number(value: Any) -> float:
    """The value of a number, which proto3 JSON also allows in quotes; else NaN."""
    if type(value) in (int, float) or (isinstance(value, str) and _DECIMAL.fullmatch(value)):
        return float(str(value))
    return math.nan


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else text[:40] + "..."
