"""Reads the sheets beside the timetable: depots, stations, empty runs, rules, connections, fleet limits."""

from collections.abc import Callable
from typing import Any

from emuplan.v1.problem_pb2 import Depot, Rules
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.vocabulary import MODES, RULE_NAMES, name_key
from emuplan_cli.importing.text import quoted

_UNLIMITED = {"unlimited", "nolimit", "不限", "无限", "无限制"}
# Of the two readings of "4,400" as a limit, the larger one counts if it is no more than this.
_LONGEST_LIMIT_KM = 100_000


def read_side_table(sheet: Sheet, draft: Draft) -> None:
    """Rules are set one by one. Any other table with rows replaces what the problem had."""
    if not sheet.check_header(sheet.table.required):
        return
    name, rows = sheet.table.name, list(sheet.rows())
    if rows and name != "rules" and getattr(draft.problem, name):
        sheet.note_once(f"replaces the {sheet.table.title.lower()} given before")
        del getattr(draft.problem, name)[:]
    for row in rows:
        row.check_width()
        if not row.faults:
            _READERS[name](row, draft)
        draft.faults += row.faults


def _add(draft: Draft, row: Row, part: str, id_field: str = "", **values: Any) -> None:
    if not row.faults:
        entries = getattr(draft.problem, part)
        labels = row.sheet.labels
        draft.places[f"{part}[{len(entries)}]"] = row.place._replace(
            columns={**labels, "id": labels[id_field]} if id_field else labels
        )
        entries.add(**values)


def _depot(row: Row, draft: Draft) -> None:
    """A depot has a row for each station that it is joined to."""
    depots = draft.problem.depots
    name = row.text("depot", needed=not depots) or (depots[-1].id if depots else "")
    station, minutes = row.text("station", needed=True), row.minutes("minutes")
    km = row.distance("distance_km", minutes and minutes * 60)
    if minutes is None or km is None:
        row.sheet.note_once("where a depot has no minutes or distance to its station, they are 0")
    traits: dict[str, Any] = {
        "emu_types": row.names("emu_types") or None,
        "companies": row.names("companies") or None,
        "maintenance_capacity": _capacity(row, "maintenance_capacity"),
        "stabling_capacity": _capacity(row, "stabling_capacity"),
        "daytime_maintenance": row.answer("daytime_maintenance"),
    }
    if row.faults:
        return
    index = next((k for k, depot in enumerate(depots) if depot.id.casefold() == name.casefold()), len(depots))
    if index == len(depots):
        _add(draft, row, "depots", "depot", id=name)
    depot = depots[index]
    draft.places[f"depots[{index}].access[{len(depot.access)}]"] = row.place
    depot.access.add(station=station, minutes=minutes or 0, distance_km=km or 0)
    for field, value in traits.items():
        if value is None:
            continue
        first = draft.places.setdefault(f"depots[{index}].{field}", row.place)
        if first.row == row.number:
            depot.MergeFrom(Depot(**{field: value}))
        elif getattr(depot, field) != value:
            row.fault(field, f"differs from row {first.row}, which is of the same depot")


def _capacity(row: Row, field: str) -> int | None:
    text = row.raw_text(field)
    if text and not row.has(field):
        row.fault(field, f"{quoted(text)} could mean none or no limit; write 0, or leave it empty")
    return None if name_key(text) in _UNLIMITED else row.count(field)


def _station(row: Row, draft: Draft) -> None:
    name, minutes = row.text("station", needed=True), row.minutes("turnaround_minutes")
    # Commas are common in the names of stations.
    draft.aliases += [(alias, name, row.place) for alias in row.names("aliases", ";；、|\n")]
    if minutes is not None:
        _add(draft, row, "stations", "station", id=name, turnaround_minutes=minutes)


def _empty_run(row: Row, draft: Draft) -> None:
    ends = row.text("origin", needed=True), row.text("destination", needed=True)
    minutes = row.minutes("minutes", needed=True)
    km = row.distance("distance_km", minutes and minutes * 60, needed=True)
    for origin, destination in (ends, ends[::-1]) if row.answer("both_ways") else (ends,):
        _add(
            draft, row, "empty_runs", origin=origin, destination=destination, minutes=minutes, distance_km=km
        )


def _connection(row: Row, draft: Draft) -> None:
    earlier, later = row.text("from_train", needed=True), row.text("to_train", needed=True)
    _add(draft, row, row.sheet.table.name, from_train=earlier, to_train=later)


def _fleet_limit(row: Row, draft: Draft) -> None:
    units = row.count("units", needed=True)
    _add(draft, row, "fleet_limits", emu_type=row.text("emu_type"), company=row.text("company"), units=units)


def _rule(row: Row, draft: Draft) -> None:
    name = row.text("rule", needed=True)
    if (rule := RULE_NAMES.get(name_key(name))) is None:
        if name:
            row.fault("rule", f"{quoted(name)} is not one of {', '.join(Rules.DESCRIPTOR.fields_by_name)}")
        return
    if (value := _rule_value(row, rule)) is None:
        return
    earlier = draft.places.get(f"rules.{rule}")
    if earlier and earlier.source == row.place.source:
        row.fault("rule", f"is set on row {earlier.row} too")
    setattr(draft.problem.rules, rule, value)
    draft.places[f"rules.{rule}"] = Place(row.place.source, row.number, {rule: row.sheet.labels["value"]})


def _rule_value(row: Row, rule: str) -> float | str | None:
    if rule == "period_days":
        return row.count("value")
    if rule == "night":
        return None if (night := row.clock("value")) is None else clock_text(night)
    if rule == "max_distance_km":
        return row.quantity("value", {"km": 1.0, "公里": 1.0}, _LONGEST_LIMIT_KM)
    if rule == "max_hours":
        return row.quantity("value", {"h": 1.0, "hours": 1.0, "小时": 1.0})
    if rule == "maintenance_mode":
        if (text := row.text("value")) and name_key(text) not in MODES:
            row.fault("value", f"{quoted(text)} is not home or collaborative")
        return MODES.get(name_key(text))
    return row.minutes("value")


_READERS: dict[str, Callable[[Row, Draft], None]] = {
    "depots": _depot,
    "stations": _station,
    "empty_runs": _empty_run,
    "rules": _rule,
    "required_connections": _connection,
    "forbidden_connections": _connection,
    "fleet_limits": _fleet_limit,
}
