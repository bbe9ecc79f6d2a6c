"""Lays out the workbook that `emuplan template` writes."""

import datetime
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from google.protobuf.message import Message
from xlsxwriter import Workbook

from emuplan.v1.problem_pb2 import (
    MAINTENANCE_MODE_COLLABORATIVE,
    MAINTENANCE_MODE_HOME_DEPOT,
    MAINTENANCE_MODE_NONE,
    Problem,
)
from emuplan_cli.importing.sheets import vocabulary
from emuplan_cli.importing.sheets.running_days import WEEK, WEEKDAYS
from emuplan_cli.importing.sheets.selection import GUIDE_TITLE
from emuplan_cli.importing.sheets.vocabulary import Table
from emuplan_cli.importing.text import spans_of

Value = str | float | None


class Column(NamedTuple):
    header: str
    example: str
    meaning: str
    is_number: bool = False


# A table, its purpose and its columns.
_Layout = tuple[Table, str, Sequence[Column]]

_CONNECTION = (Column("From train", "G1", "A train"), Column("To train", "G2", "The unit's next train"))
_FLEET = (
    Column("EMU type", "CRH380B", "May be empty where only one fits"),
    Column("Company", "North", "May be empty where only one fits"),
)
_STAY = (
    Column("Start", "2026-03-02 22:00", "When the unit must be there"),
    Column("End", "04:30", "A date and time, or just the next such time"),
)
_SHEETS: Sequence[_Layout] = (
    (
        vocabulary.TIMETABLE,
        "One row a train. This is the only sheet that must be filled in.",
        (
            Column("Train", "G1", "The train's number"),
            Column("Origin", "Northgate", "Where it starts"),
            Column("Destination", "Seaport", "Where it ends"),
            Column("Departure", "08:15", "25:10 is the next morning"),
            Column("Arrival", "10:40", "A time before the departure is on the next day"),
            Column("Distance (km)", "505", "The length of its run", True),
            Column("EMU type", "CRH380B", "May be empty. A unit runs trains of its own type and company"),
            Column("Company", "North", "May be empty"),
            Column(
                "Running days",
                "Mon-Fri",
                "Empty is every day. Also 12345 or 1111100, where 1 is Monday, or dates",
            ),
            Column(
                "Block", "Unit 7", "May be empty. The unit-day that runs it now, to compare with or to keep"
            ),
            Column(
                "Shown as",
                "6101",
                "May be empty. The number to show, where Train holds an id of another kind",
            ),
            Column("Admitted types", "Short; Long", "In place of EMU type. With neither, all the unit types"),
            Column("Units", "2", "May be empty. An exact number, in place of the next two", True),
            Column("Min units", "1", "Empty is 1", True),
            Column("Max units", "3", "Empty is the rule's, or Min units if that is more", True),
            Column("Max length (m)", "320", "Of its formation. Empty is no limit", True),
        ),
    ),
    (
        vocabulary.DEPOTS,
        "A row for each station that a depot is joined to. With none, every terminal is an unlimited depot.",
        (
            Column("Depot", "Northgate depot", "Repeat the name for each further station"),
            Column("Station", "Northgate", "As the timetable spells it"),
            Column("Minutes", "10", "Between depot and station. Empty is 0", True),
            Column("Distance (km)", "4", "Between depot and station. Empty is 0", True),
            Column("EMU types", "CRH380B; CR400AF", "The types that it maintains. Empty is all"),
            Column("Companies", "North", "Whose units it maintains. Empty is all"),
            Column(
                "Maintenance capacity", "12", "Tasks a day. Empty is unlimited; 0 is a stabling yard", True
            ),
            Column("Stabling capacity", "20", "Units a night. Empty is unlimited", True),
            Column("Daytime maintenance", "no", "yes lets a unit leave again before the night"),
        ),
    ),
    (
        vocabulary.STATIONS,
        "Only stations with rules of their own, or with other names.",
        (
            Column("Station", "Seaport", "The name to plan with"),
            Column("Turnaround (min)", "20", "Least time before a departure. Empty is the rule's", True),
            Column("Aliases", "Seaport 1; Seaport 2", "Names in the timetable that mean this station"),
            Column("Coupling time (min)", "15", "For a split, and for a join. Empty is the rule's", True),
            Column("No coupling", "yes", "yes lets no train split or join here"),
            Column("Buffer (min)", "10", "Spare time wanted before a departure. Empty is the rule's", True),
            Column(
                "Max platform time (min)", "90", "Longest wait for a departure. Empty is the rule's", True
            ),
        ),
    ),
    (
        vocabulary.EMPTY_RUNS,
        "Moves without passengers that a unit may make.",
        (
            Column("Origin", "Seaport", "Where it starts"),
            Column("Destination", "Seaport East", "Where it ends"),
            Column("Minutes", "25", "Running time with any margin", True),
            Column("Distance (km)", "30", "Its length", True),
            Column("Both ways", "yes", "yes adds the run in the other direction"),
        ),
    ),
    (
        vocabulary.RULES,
        "Limits and times that hold everywhere.",
        (Column("Rule", "max_hours", "Its name"), Column("Value", "72", "Empty keeps the default", True)),
    ),
    (vocabulary.REQUIRED, "The unit of one train runs the other next, also across a night.", _CONNECTION),
    (vocabulary.FORBIDDEN, "The unit of one train never runs the other next.", _CONNECTION),
    (
        vocabulary.THROUGH,
        "One train goes on as the other from the same station. A unit stays, and needs no turnaround.",
        (Column("From train", "G1", "A train"), Column("To train", "G2", "The train that it goes on as")),
    ),
    (
        vocabulary.FLEET_LIMITS,
        "How many units exist. A fleet without a row has as many as it needs.",
        (
            Column("EMU type", "CRH380B", "As in the timetable"),
            Column("Company", "North", "As in the timetable"),
            Column("Units", "14", "Units that exist", True),
        ),
    ),
    (
        vocabulary.UNIT_TYPES,
        "Needed for demand, for costs, and to couple different types. All but the first column may be empty.",
        (
            Column("EMU type", "Short", "Its name"),
            Column("Length (m)", "80", "Of one unit", True),
            Column("Cost", "3", "What a unit weighs in the fleet, as a whole number. Empty is 1", True),
            Column("Family", "Regio", "Types of one family couple. Empty couples only with itself"),
            Column("Max units", "3", "In a formation that holds this type. Empty is no limit", True),
            Column("Max distance (km)", "6000", "Between two maintenances. Empty is the rule's", True),
            Column("Max hours", "72", "From pull-out to pull-in. Empty is the rule's", True),
            Column("Maintenance time (min)", "180", "Empty is the rule's", True),
            Column(
                "Needs", "Electrified", "A column that you add to the timetable. It works trains with a yes"
            ),
        ),
    ),
    (
        vocabulary.UNITS,
        "For a dated plan, with first_date and horizon_days among the rules: every unit, and its state.",
        (
            Column("Unit", "2041", "Its name or number"),
            *_FLEET,
            Column("Depot", "Northgate depot", "Where it stands. Give this or a station"),
            Column("Station", "Seaport", "Where it has just arrived"),
            Column("Available", "2026-03-02 05:00", "Since when it is there. Empty is the horizon's start"),
            Column("Km since maintenance", "1250", "At that moment. Empty is 0", True),
            Column("Hours since maintenance", "20", "At that moment. Empty is 0", True),
            Column("Home depot", "Northgate depot", "In the mode home, the only one that maintains it"),
            Column("Just maintained", "no", "yes if it has not left the depot since its maintenance"),
            Column("Just pulled in", "no", "yes if it must yet stand in the depot for the turnaround"),
            Column("Last train", "G1", "May be empty. The train that brought it to the station"),
        ),
    ),
    (
        vocabulary.SLOTS,
        "For a dated plan. A depot with slots maintains only in them.",
        (
            Column("Depot", "Northgate depot", "As in the depots"),
            *_STAY,
            Column("Units", "2", "How many it takes at once. Empty is 1", True),
        ),
    ),
    (
        vocabulary.BOOKINGS,
        "For a dated plan: a unit's stay in a depot for heavier work or a repair.",
        (
            Column("Unit", "2041", "As in the units"),
            Column("Depot", "Northgate depot", "As in the depots"),
            *_STAY,
            Column("Maintains", "yes", "yes restarts its km and hours"),
        ),
    ),
    (
        vocabulary.HAND_OVERS,
        "For a dated plan: a row for each unit that the days after the horizon need.",
        (
            Column("Depot", "Northgate depot", "Where it is needed"),
            Column("Time", "2026-03-05 05:00", "By when. Empty is the night after the last date"),
            *_FLEET,
            Column("Km left", "800", "Of its distance limit, at least. Empty is 0", True),
            Column("Hours left", "18", "Of its time limit, at least. Empty is 0", True),
        ),
    ),
)
# A sheet ends with one of these for each class.
_BY_CLASS = {
    "demand": Column(
        "Demand", "240", "Passengers. May be empty. Add or rename a column for each class", True
    ),
    "seats": Column("Seats", "180", "In one unit. Add or rename a column for each class", True),
}
_USUAL_CLASSES = ("first", "second")
_MODES = {
    MAINTENANCE_MODE_HOME_DEPOT: "home",
    MAINTENANCE_MODE_COLLABORATIVE: "collaborative",
    MAINTENANCE_MODE_NONE: "none",
}
_RULES = {
    "turnaround_minutes": "Least time between two trains of a unit. Default: 15",
    "max_distance_km": "Longest distance between two maintenances. Default: 4400",
    "max_hours": "Longest time from pull-out to pull-in, up to 2160. Default: 48",
    "maintenance_minutes": "Time that a maintenance takes. Default: 240",
    "maintenance_mode": "home: at its own depot; collaborative: at any; none: not at all. Default: home",
    "night": "Clock time at which units are counted. Default: 03:00",
    "max_night_turn_minutes": "Longest turn at a station that spans the night. Default: 90",
    "max_empty_run_minutes": "Longer empty runs are not used. Default: no limit",
    "period_days": "Days after which the timetable repeats, 1 to 14. Default: 1, or 7 with running days",
    "max_units": "Most units on a train that sets no number of its own. Default: 1",
    "coupling_minutes": "Time that a turn needs on top for a split, and for a join. Default: 10",
    "buffer_minutes": "Spare time wanted in a turn beyond what it needs. Default: 0",
    "max_platform_minutes": "Longest wait at a station. A unit may go to a depot by day. Default: no limit",
    "first_date": "For a dated plan of real units: its first date, such as 2026-03-02",
    "horizon_days": "For a dated plan: its number of days, 1 to 42, in place of period_days",
    "horizon_start": "For a dated plan: a moment before which nothing is planned. Default: none",
}


def template_workbook(problem: Problem) -> bytes:
    """A workbook that reads back as this problem. An empty problem gives one to fill in."""
    output = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with Workbook(output, {"in_memory": True, **options}) as workbook:
        heading = workbook.add_format({"bold": True, "bg_color": "#DDE6F0", "bottom": 1})
        # In a text column, Excel leaves 0300, 25:10 and 1-5 as they are typed.
        text = workbook.add_format({"num_format": "@"})
        classes = _classes(problem)
        rows, sheets = _rows(problem, classes), list(_sheets(classes))
        for table, _, columns in sheets:
            sheet = workbook.add_worksheet(table.title)
            sheet.freeze_panes(1, 0)
            for k, column in enumerate(columns):
                width = max(len(column.header), len(column.example), 12) + 4
                sheet.set_column(k, k, width, None if column.is_number else text)
                sheet.write_string(0, k, column.header, heading)
                sheet.data_validation(1, k, 100_000, k, _hint(column))
            for number, row in enumerate(rows[table.name], 1):
                sheet.write_row(number, 0, row)
            if table is vocabulary.RULES:
                sheet.set_column(0, 0, 28, text)
                sheet.set_column(2, 2, 90)
                sheet.write_column(0, 2, ["Remark", *_RULES.values()])
                sheet.write_string(0, 2, "Remark", heading)
        _add_guide(workbook, heading, sheets)
    return output.getvalue()


def _classes(problem: Problem) -> Sequence[str]:
    named = {name for kind in problem.unit_types for name in kind.seats}
    return sorted(named.union(*(train.demand for train in problem.timetable.trains))) or _USUAL_CLASSES


def _sheets(classes: Sequence[str]) -> Iterator[_Layout]:
    for table, purpose, columns in _SHEETS:
        each = _BY_CLASS.get(table.by_class)
        more = [each._replace(header=f"{each.header} ({name})") for name in classes] if each else []
        yield table, purpose, (*columns, *more)


def _hint(column: Column) -> dict[str, str]:
    return {"validate": "any", "input_message": f"{column.meaning}. Example: {column.example}"}


def _add_guide(workbook: Any, heading: Any, sheets: Sequence[_Layout]) -> None:
    guide = workbook.add_worksheet(GUIDE_TITLE)
    guide.set_column(0, 1, 24)
    guide.set_column(2, 2, 90)
    row = 0
    for table, purpose, columns in sheets:
        guide.write_row(row, 0, (table.title, "Example", purpose), heading)
        for offset, column in enumerate(columns, 1):
            guide.write_row(row + offset, 0, column[:3])
        row += len(columns) + 2
    guide.ignore_errors({"number_stored_as_text": "B:B"})


def _rows(problem: Problem, classes: Sequence[str]) -> dict[str, Sequence[Sequence[Value]]]:
    return {
        "timetable": [
            (*_fields(t, "id origin destination departure arrival distance_km emu_type company"),)
            + (_days(t.days, problem), t.block, t.number, "; ".join(t.emu_types), None)
            + (*_fields(t, "min_units max_units max_length_m"), *map(t.demand.get, classes))
            for t in problem.timetable.trains
        ],
        "depots": list(_depot_rows(problem)),
        "stations": [
            (*_fields(s, "id turnaround_minutes"), None, *_fields(s, "coupling_minutes"), _yes(s.no_coupling))
            + (*_fields(s, "buffer_minutes max_platform_minutes"),)
            for s in problem.stations
        ],
        "empty_runs": [_fields(run, "origin destination minutes distance_km") for run in problem.empty_runs],
        "rules": [(rule, _rule_value(problem, rule)) for rule in _RULES],
        "required_connections": [(pair.from_train, pair.to_train) for pair in problem.required_connections],
        "forbidden_connections": [(pair.from_train, pair.to_train) for pair in problem.forbidden_connections],
        "through_connections": [(pair.from_train, pair.to_train) for pair in problem.through_connections],
        "fleet_limits": [_fields(limit, "emu_type company units") for limit in problem.fleet_limits],
        "unit_types": [
            (kind.id, kind.length_m or None, *_fields(kind, "cost family max_units"))
            + (*_fields(kind, "max_distance_km max_hours maintenance_minutes"), None)
            + (*map(kind.seats.get, classes),)
            for kind in problem.unit_types
        ],
        "units": [
            (*_fields(unit, "id emu_type company depot station"), _moment(unit.available))
            + (*_fields(unit, "km_since_maintenance hours_since_maintenance home_depot"),)
            + (_yes(unit.just_maintained), _yes(unit.just_pulled_in), unit.last_train)
            for unit in problem.units
        ],
        "slots": [
            (depot.id, _moment(slot.start), _moment(slot.end), *_fields(slot, "units"))
            for depot in problem.depots
            for slot in depot.slots
        ],
        "bookings": [
            (b.unit, b.depot, _moment(b.start), _moment(b.end), _yes(b.maintains)) for b in problem.bookings
        ],
        "hand_overs": [
            (h.depot, _moment(h.time), *_fields(h, "emu_type company km_left hours_left"))
            for h in problem.hand_overs
        ],
    }


def _yes(holds: bool) -> Value:
    return "yes" if holds else None


def _fields(message: Message, names: str) -> list[Value]:
    """Their values, with None for an optional one that is unset."""
    fields = message.DESCRIPTOR.fields_by_name
    return [
        None if fields[name].has_presence and not message.HasField(name) else getattr(message, name)
        for name in names.split()
    ]


def _moment(text: str) -> str:
    return text.replace("T", " ")


def _days(days: Sequence[int], problem: Problem) -> str:
    # A faulty horizon still gets its workbook, in which to mend it.
    with suppress(ValueError, OverflowError):
        first = datetime.date.fromisoformat(problem.horizon.first_date)
        return "; ".join(spans_of(first + datetime.timedelta(day) for day in sorted(days)))
    period = problem.rules.period_days
    return " ".join(WEEKDAYS[d][:3].title() if period == WEEK and 0 <= d < WEEK else str(d + 1) for d in days)


def _depot_rows(problem: Problem) -> Iterator[list[Value]]:
    for depot in problem.depots:
        traits: list[Value] = ["; ".join(depot.emu_types), "; ".join(depot.companies)]
        traits += _fields(depot, "maintenance_capacity stabling_capacity")
        traits.append(_yes(depot.daytime_maintenance))
        # A depot that is joined to no station keeps its row, which then asks for one.
        ways = [_fields(access, "station minutes distance_km") for access in depot.access] or [[None] * 3]
        for k, way in enumerate(ways):
            yield [depot.id, *way, *(() if k else traits)]


def _rule_value(problem: Problem, rule: str) -> Value:
    if rule == "maintenance_mode":
        return _MODES.get(problem.rules.maintenance_mode)
    horizon = problem.horizon
    of_horizon: dict[str, Value] = {
        "first_date": horizon.first_date,
        "horizon_days": horizon.days or None,
        "horizon_start": _moment(horizon.start),
    }
    return of_horizon[rule] if rule in of_horizon else _fields(problem.rules, rule)[0]
