"""Finds the numbers that a problem in JSON leaves out, and that proto3 then reads as 0."""

from collections.abc import Iterator
from typing import Any

from emuplan_cli.console.terminal import counted

_NAMES_SHOWN = 8


def find_omissions(problem: dict[str, Any]) -> Iterator[str]:
    """For a document without faults. These are no faults either: protobuf's own writers leave out a 0."""
    trains = _value(problem.get("timetable") or {}, "trains")
    empty_runs, limits = _value(problem, "empty_runs"), _value(problem, "fleet_limits")
    for entries, noun, naming_fields, field in (
        (trains, "train", ("id",), "distance_km"),
        (empty_runs, "empty run", ("origin", "destination"), "minutes"),
        (empty_runs, "empty run", ("origin", "destination"), "distance_km"),
        (limits, "fleet limit", ("emu_type", "company"), "units"),
    ):
        names = [
            " - ".join(filter(None, (_value(entry, name) for name in naming_fields))) or "unnamed"
            for entry in entries or ()
            if _value(entry, field) is None
        ]
        if names:
            shown = ", ".join(names[:_NAMES_SHOWN]) + (" and others" if names[_NAMES_SHOWN:] else "")
            yield f"{field} is missing, and counts as 0, for {counted(len(names), noun)}: {shown}"


def _value(entry: dict[str, Any], field: str) -> Any:
    first, *others = field.split("_")
    return entry.get(field, entry.get(first + "".join(map(str.title, others))))
