"""Counts what a request's lists hold before it is parsed.

Two bytes can be a list entry that takes a hundred once parsed, so a limit on bytes is not enough. The
count follows the message's descriptor, and so covers every repeated field and map that there is.
"""

from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError

from emuplan.v1.service_pb2 import Fault

# Reading stops after this many fields for each entry allowed. Real requests have about three, since
# entries that can hold no list are skipped whole.
_FIELDS_PER_ENTRY = 4
_DEEPEST = 100  # as in protobuf's own parser
_VARINT, _FIXED_64, _DELIMITED, _FIXED_32 = 0, 1, 2, 5
_FIXED_BYTES = {_FIXED_64: 8, _FIXED_32: 4}
_PACKED_BYTES = {
    FieldDescriptor.TYPE_DOUBLE: 8,
    FieldDescriptor.TYPE_FIXED64: 8,
    FieldDescriptor.TYPE_SFIXED64: 8,
    FieldDescriptor.TYPE_FLOAT: 4,
    FieldDescriptor.TYPE_FIXED32: 4,
    FieldDescriptor.TYPE_SFIXED32: 4,
}


class _Field(NamedTuple):
    path: str
    is_counted: bool
    packed_bytes: int
    """The least that a number takes in a packed list, and 0 for other fields."""
    inner: Any
    """The descriptor of its message, if that can hold anything to count."""


_UNKNOWN = _Field("", False, 0, None)


def excess_of(data: bytes, descriptor: Any, most: int) -> Fault | None:
    """Names the longest list, if all together have more than `most` entries. Raises DecodeError."""
    most_fields = most * _FIELDS_PER_ENTRY
    try:
        entries, is_whole = _count(data, descriptor, most, most_fields)
    except IndexError:
        raise DecodeError from None
    if sum(entries.values()) > most:
        limit = f"this server's limit of {most} for all lists of a request (--max-entries)"
        return Fault(
            field=max(entries, key=entries.__getitem__), description=f"has more entries than fit {limit}"
        )
    if not is_whole:
        limit = f"{most_fields}, which is {_FIELDS_PER_ENTRY} times --max-entries"
        return Fault(field="request", description=f"has more fields than this server's limit of {limit}")
    return None


def _count(data: bytes, descriptor: Any, room: int, most_fields: int) -> tuple[dict[str, int], bool]:
    """Entries by path until they pass `room`, and whether all was read. One flat loop, for speed."""
    entries: dict[str, int] = defaultdict(int)
    at, end, fields = 0, len(data), _fields_of(descriptor, "")
    outer: list[tuple[int, dict[int, _Field]]] = []
    for _ in range(most_fields):
        while at >= end:
            if not outer:
                return entries, True
            end, fields = outer.pop()
        tag, at = (data[at], at + 1) if data[at] < 128 else _varint(data, at)
        path, is_counted, packed_bytes, inner = fields.get(tag >> 3, _UNKNOWN)
        count, encoding = 1, tag & 7
        if encoding == _DELIMITED:
            size, at = (data[at], at + 1) if data[at] < 128 else _varint(data, at)
            if packed_bytes:
                count = size // packed_bytes
            if inner is None or not size:
                at += size
            elif len(outer) < _DEEPEST:
                outer.append((end, fields))
                end, fields = at + size, _fields_of(inner, path)
            else:
                raise DecodeError
        else:
            at = _varint(data, at)[1] if encoding == _VARINT else at + _FIXED_BYTES.get(encoding, 0)
        if is_counted:
            entries[path] += count
            room -= count
            if room < 0:
                break
    return entries, False


@cache
def _fields_of(descriptor: Any, path: str) -> dict[int, _Field]:
    def describe(field: Any) -> _Field:
        inner = field.message_type
        is_flat = inner is None or not any(f.is_repeated or f.message_type for f in inner.fields)
        is_number = inner is None and field.type not in (field.TYPE_STRING, field.TYPE_BYTES)
        # The parser makes a new message each time that a oneof changes sides.
        is_counted = field.is_repeated or bool(inner and field.containing_oneof)
        packed_bytes = _PACKED_BYTES.get(field.type, 1) if is_number else 0
        return _Field(
            f"{path}.{field.name}".lstrip("."), is_counted, packed_bytes, None if is_flat else inner
        )

    return {field.number: describe(field) for field in descriptor.fields}


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = data[at]
    if value < 128:
        return value, at + 1
    value &= 127
    for k in range(1, 10):
        value |= (data[at + k] & 127) << 7 * k
        if data[at + k] < 128:
            return value, at + k + 1
    raise DecodeError
