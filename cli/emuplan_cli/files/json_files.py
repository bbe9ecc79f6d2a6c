"""Problems and plans as files of proto3 JSON."""

import json
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.files.json_faults import JsonObject, find_faults
from emuplan_cli.files.json_omissions import find_omissions
from emuplan_cli.files.packing import read_unpacked
from emuplan_cli.files.storage import write_atomically

MOST_BYTES = 128 * 2**20
_MOST_FAULTS = 50
# An empty type or company still names a fleet, so it is written.
_FLEET_FIELDS = ("emu_type", "company")
# The maps, which stay on the line of their train or type.
_BY_CLASS = ("demand", "seats")
# By the field that holds their message. Without them, a problem that needs none suits an older reader too.
_UNLESS_EMPTY = {
    ("", "unit_types"),
    ("trains", "emu_types"),
    ("trains", "demand"),
    ("stations", "no_coupling"),
    ("depots", "slots"),
    ("units", "just_maintained"),
    ("units", "just_pulled_in"),
    ("activities", "passed"),
    ("changes", "restarted_units"),
    ("changes", "reassigned_units"),
    *(("", name) for name in ("units", "bookings", "hand_overs")),
    *(("", name) for name in ("duties", "missed_bookings", "missed_hand_overs", "stranded_units")),
}
# JSON allows these unescaped, but a terminal that shows the file would obey them.
_RAW_CONTROL_CODE = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

_M = TypeVar("_M", bound=Message)


def _warn_on_terminal(text: str) -> None:
    note(f"warning: {text}")


def read_problem(path: Path) -> Problem:
    """Reads a problem. Whether its values make sense is for the solver's `validate` to say."""
    return problem_of(path, read_document(path), _warn_on_terminal)


def problem_of(path: Path, document: Any, warn: Callable[[str], None]) -> Problem:
    """The problem in a document that `read_document` gave."""
    problem = _message_of(path, document, Problem(), mistaken_for=(Plan, {"rotations", "duties"}))
    for omission in find_omissions(document):
        warn(f"{path}: {omission}")
    return problem


def read_plan(path: Path) -> Plan:
    """Reads a plan. Whether it keeps the rules is for the checker to say."""
    return _message_of(path, read_document(path), Plan(), mistaken_for=(Problem, {"timetable"}))


def read_document(path: Path) -> Any:
    """Any JSON, with its objects as JsonObject."""
    return _parse(path, _decode(path, read_unpacked(path, MOST_BYTES)))


def is_qetrc_diagram(document: Any) -> bool:
    """Its forerunner pyETRC writes the same format, without qETRC's version."""
    keys = document.keys() if isinstance(document, dict) else set()
    return "qetrc_version" in keys or {"line", "trains"} <= keys


def write_message(path: Path, message: Message) -> None:
    """Writes a message in UTF-8, as `to_json` gives it."""
    write_atomically(path, to_json(message).encode())


def to_json(message: Message) -> str:
    """Gives snake_case JSON with zeros and empty lists written out, a train or an activity to a line.

    What a train, a station or a problem does not use of formations and dates is left out.
    """
    document = json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    text = _lay_out(_tidied(document), "")
    return _RAW_CONTROL_CODE.sub(lambda match: f"\\u{ord(match[0]):04x}", text) + "\n"


def _message_of(path: Path, document: Any, message: _M, mistaken_for: tuple[type[Message], set[str]]) -> _M:
    if is_qetrc_diagram(document):
        raise InputError(f"{path}: is a qETRC diagram; `emuplan import` turns it into a problem")
    other, telling_fields = mistaken_for
    keys = document.keys() if isinstance(document, dict) else set()
    # Both have a field for units.
    own_fields = set(message.DESCRIPTOR.fields_by_name) - set(other.DESCRIPTOR.fields_by_name)
    if keys & telling_fields and not keys & own_fields:
        found, wanted = other.__name__.lower(), type(message).__name__.lower()
        raise InputError(f"{path}: holds a {found}, where a {wanted} is expected")
    faults = list(islice(find_faults(document, message.DESCRIPTOR), _MOST_FAULTS + 1))
    if len(faults) > _MOST_FAULTS:
        faults[-1] = f"has more faults than these {_MOST_FAULTS}"
    if faults:
        raise InputError(*(f"{path}: {fault}" for fault in faults))
    try:
        return json_format.ParseDict(document, message)
    except json_format.ParseError as error:
        raise InputError(f"{path}: {error}") from error


def _decode(path: Path, data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        # DOS tools end a file with Ctrl-Z, and a file saved twice can have two byte-order marks.
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: is not Unicode text; save the file as UTF-8") from error


def _parse(path: Path, text: str) -> Any:
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        return json.loads(text, object_pairs_hook=JsonObject)
    except json.JSONDecodeError as error:
        cause = _syntax_cause(text, error)
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: not JSON: {cause}") from error
    except RecursionError as error:
        raise InputError(f"{path}: its brackets are nested too deeply") from error
    except ValueError as error:
        raise InputError(f"{path}: holds a number with too many digits") from error


def _syntax_cause(text: str, error: json.JSONDecodeError) -> str:
    before, rest = text[: error.pos].rstrip(), text[error.pos :].strip()
    if not rest:
        return "the file ends too early"
    if rest.startswith(("//", "/*", "#")):
        return "it may hold no comments"
    if before.endswith(",") and rest[0] in "]}":
        return f"no comma may stand before {rest[0]}"
    return f"{error.msg.removesuffix(' at')} at {rest[:20].splitlines()[0]}"


def _tidied(value: Any, name: str = "") -> Any:
    """`name` is the field that holds the value, or its list."""
    if isinstance(value, list):
        return [_tidied(item, name) for item in value]
    if not isinstance(value, dict):
        return value
    if name in _BY_CLASS:
        # Protobuf gives a map's entries in no fixed order.
        return dict(sorted(value.items()))
    return {
        key: _tidied(item, key)
        for key, item in value.items()
        if (item != "" or key in _FLEET_FIELDS) and not (_is_nothing(item) and (name, key) in _UNLESS_EMPTY)
    }


def _is_nothing(value: Any) -> bool:
    """A plan's 0 units are a figure, and a problem's empty list of units is none."""
    return value is False or value in ([], {})


def _holds_objects(value: Any) -> bool:
    if isinstance(value, dict):
        items = [item for key, item in value.items() if key not in _BY_CLASS]
    else:
        items = value if isinstance(value, list) else []
    return any(isinstance(item, dict) or _holds_objects(item) for item in items)


def _lay_out(value: Any, indent: str) -> str:
    if not _holds_objects(value):
        return json.dumps(value, ensure_ascii=False)
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _lay_out(item, inner) for item in value) + f"\n{indent}]"
    lines = (f'{inner}"{key}": {_lay_out(item, inner)}' for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
