"""Reads the sheets beside the timetable: depots, stations, empty runs, rules, connections, fleets, types."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from typing import Any

from emuplan.v1.problem_pb2 import Depot, Rules
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.importing.draft import Draft, Need, Place
from emuplan_cli.importing.sheets.classes import adopt_seat_columns, people_by_class
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.vocabulary import HORIZON_NAMES, MODES, RULE_NAMES, name_key
from emuplan_cli.importing.text import quoted, spelling_key

_UNLIMITED = {"unlimited", "nolimit", "不限", "无限", "无限制"}
# Of the two readings of "4,400" as a limit, the larger one counts if it is no more than this.
LONGEST_LIMIT_KM = 100_000
_RULES_OF_A_TYPE = ("max_units", "max_distance_km", "max_hours", "maintenance_minutes")


def read_side_table(sheet: Sheet, draft: Draft) -> None:
    """Rules are set one by one. Any other table with entries replaces what the problem had."""
    if sheet.table.by_class:
        adopt_seat_columns(sheet)
    if not sheet.check_header(sheet.table.required):
        draft.incomplete.add(sheet.table.name)
        return
    name, rows = sheet.table.name, list(sheet.rows())
    for row in rows:
        row.check_width()
    sound = [row for row in rows if not row.faults]
    entries = [] if name == "rules" else getattr(draft.problem, name)
    earlier = [copy(entry) for entry in entries]
    del entries[:]
    if name == "unit_types" and rows:
        draft.needs.clear()
    if name == "depots":
        for depot_rows in _rows_by_depot(sound):
            _depot(depot_rows, draft)
        # Slots are a table of their own.
        slots = {depot.id: depot.slots for depot in earlier}
        for depot in entries:
            depot.slots.extend(slots.get(depot.id, ()))
    else:
        for row in sound:
            _READERS[name](row, draft)
    if not entries:
        entries.extend(earlier)
    elif earlier:
        sheet.note_once(f"replaces the {sheet.table.title.lower()} given before")
    draft.faults += [fault for row in rows for fault in row.faults]
    if any(row.faults for row in rows):
        draft.incomplete.add(name)


def _place(row: Row, id_field: str) -> Place:
    """The problem calls `id` what the sheet calls a depot, a station or a type."""
    labels = row.sheet.labels
    return row.place._replace(columns={**labels, "id": labels[id_field]}) if id_field else row.place


def _add(draft: Draft, row: Row, part: str, id_field: str = "", **values: Any) -> None:
    if not row.faults:
        entries = getattr(draft.problem, part)
        draft.places[f"{part}[{len(entries)}]"] = _place(row, id_field)
        entries.add(**values)


def _rows_by_depot(rows: list[Row]) -> Iterable[list[Row]]:
    """A depot has a row for each station that it is joined to. One without a name continues the last."""
    depots: dict[str, list[Row]] = defaultdict(list)
    name = ""
    for row in rows:
        name = row.text("depot", needed=not name) or name
        depots[spelling_key(name)].append(row)
    return depots.values()


def _depot(rows: list[Row], draft: Draft) -> None:
    depot = Depot(id=rows[0].raw_text("depot"))
    path = f"depots[{len(draft.problem.depots)}]"
    places = {path: _place(rows[0], "depot")}
    for k, row in enumerate(rows):
        station, minutes = row.text("station", needed=True), row.minutes("minutes")
        km = row.distance("distance_km", minutes and minutes * 60)
        if (minutes is None or km is None) and not row.faults:
            row.sheet.note_once("where a depot has no minutes or distance to its station, they are 0")
        depot.access.add(station=station, minutes=minutes or 0, distance_km=km or 0)
        places[f"{path}.access[{k}]"] = row.place
        for field, value in _traits(row).items():
            first = places.setdefault(f"{path}.{field}", row.place)
            if first.row == row.number:
                depot.MergeFrom(Depot(**{field: value}))
            elif getattr(depot, field) != value:
                row.fault(field, f"differs from row {first.row}, which is of the same depot")
    if not any(row.faults for row in rows):
        draft.problem.depots.append(depot)
        draft.places |= places


def _traits(row: Row) -> dict[str, Any]:
    """What this row says of its depot as a whole."""
    traits = {
        "emu_types": row.names("emu_types") or None,
        "companies": row.names("companies") or None,
        "maintenance_capacity": _capacity(row, "maintenance_capacity"),
        "stabling_capacity": _capacity(row, "stabling_capacity"),
        "daytime_maintenance": row.answer("daytime_maintenance"),
    }
    return {field: value for field, value in traits.items() if value is not None}


def _capacity(row: Row, field: str) -> int | None:
    text = row.raw_text(field)
    if text and not row.has(field):
        row.fault(field, f"{quoted(text)} could mean none or no limit; write 0, or leave it empty")
    return None if name_key(text) in _UNLIMITED else row.count(field)


def _station(row: Row, draft: Draft) -> None:
    name, minutes = row.text("station", needed=True), row.minutes("turnaround_minutes")
    # Commas are common in the names of stations.
    draft.aliases += [(alias, name, row.place) for alias in row.names("aliases", ";；、|\n")]
    own = {
        "turnaround_minutes": minutes,
        "coupling_minutes": row.minutes("coupling_minutes"),
        "no_coupling": row.answer("no_coupling") or None,
        "buffer_minutes": row.minutes("buffer_minutes"),
        "max_platform_minutes": row.minutes("max_platform_minutes"),
    }
    if any(value is not None for value in own.values()):
        _add(draft, row, "stations", "station", id=name, **own)


def _unit_type(row: Row, draft: Draft) -> None:
    name = row.text("emu_type", needed=True)
    draft.needs += [Need(name, header, row.place) for header in row.names("needs")]
    values = {
        "seats": people_by_class(row),
        "length_m": row.length("length_m"),
        "cost": row.count("cost"),
        "family": row.text("family"),
        **{rule: _rule_value(row, rule, rule) for rule in _RULES_OF_A_TYPE},
    }
    _add(draft, row, "unit_types", "emu_type", id=name, **values)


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
        if name and name_key(name) not in HORIZON_NAMES:
            known = [*Rules.DESCRIPTOR.fields_by_name, "first_date", "horizon_days", "horizon_start"]
            row.fault("rule", f"{quoted(name)} is not one of {', '.join(known)}")
        return
    if (value := _rule_value(row, rule, "value")) is None:
        return
    earlier = draft.places.get(f"rules.{rule}")
    if earlier and earlier.source == row.place.source:
        row.fault("rule", f"is set on row {earlier.row} too")
    setattr(draft.problem.rules, rule, value)
    draft.places[f"rules.{rule}"] = Place(row.place.source, row.number, {rule: row.sheet.labels["value"]})


def _rule_value(row: Row, rule: str, field: str) -> float | str | None:
    if rule in ("period_days", "max_units"):
        return row.count(field)
    if rule == "night":
        return None if (night := row.clock(field)) is None else clock_text(night)
    if rule == "max_distance_km":
        return row.quantity(field, {"km": 1.0, "公里": 1.0}, LONGEST_LIMIT_KM)
    if rule == "max_hours":
        return row.quantity(field, {"h": 1.0, "hours": 1.0, "小时": 1.0})
    if rule == "maintenance_mode":
        if (text := row.text(field)) and name_key(text) not in MODES:
            row.fault(field, f"{quoted(text)} is not home, collaborative or none")
        return MODES.get(name_key(text))
    return row.minutes(field)


_READERS: dict[str, Callable[[Row, Draft], None]] = {
    "stations": _station,
    "empty_runs": _empty_run,
    "rules": _rule,
    "required_connections": _connection,
    "forbidden_connections": _connection,
    "through_connections": _connection,
    "fleet_limits": _fleet_limit,
    "unit_types": _unit_type,
}
