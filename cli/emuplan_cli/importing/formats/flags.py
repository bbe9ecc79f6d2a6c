"""Refuses each flag that would do nothing for an input, and must not seem to."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE
from emuplan_cli.console.errors import InputError
from emuplan_cli.importing import options as choices
from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.formats.detection import Format
from emuplan_cli.importing.options import RULE_FLAGS, TABLE_FLAGS, ImportOptions
from emuplan_cli.importing.sheets.headers import chosen_columns
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.vocabulary import MODES, SIDE_TABLES, TIMETABLE
from emuplan_cli.importing.text import listed, quoted

_SHEETS, _FEEDS = {Format.SHEETS}, {Format.GTFS}
# By the flag and its field of ImportOptions. Any other flag is for all formats, or for the further tables.
_FORMATS_OF_FLAGS = {
    ("--sheet", "sheets"): _SHEETS,
    ("--times", "times"): _SHEETS,
    ("--legs", "legs"): _SHEETS,
    ("--speed", "speed"): _SHEETS,
    ("--route-type", "route_types"): _FEEDS,
    ("--route", "routes"): _FEEDS,
    ("--agency", "agencies"): _FEEDS,
    ("--fleet-per-route", "fleet_per_route"): _FEEDS,
    ("--date", "date"): _SHEETS | _FEEDS,
    ("--distance-unit", "distance_unit"): _SHEETS | _FEEDS,
    ("--no-through", "no_through"): _SHEETS | _FEEDS,
    ("--cut-to-line", "cut_to_line"): {Format.QETRC},
}
_MAINTENANCE_RULES = ("max_distance_km", "max_hours", "maintenance_minutes")


def check_flags(path: Path, kind: Format, options: ImportOptions) -> None:
    """Raises InputError for a value that no flag takes, and for flags of other formats."""
    if faults := list(_unknown_values(options)):
        raise InputError(*faults)
    idle = [
        flag
        for (flag, name), kinds in _FORMATS_OF_FLAGS.items()
        if getattr(options, name) and kind not in kinds and not (name == "date" and options.days is not None)
    ]
    if kind not in _SHEETS | _FEEDS:
        idle += [f"--column {field}" for field in chosen_columns(TIMETABLE, options.columns)]
    if idle:
        raise InputError(*(f"{flag} does not apply to {path}, which is {kind.value}" for flag in idle))


def check_table_flags(path: Path, kind: Format, options: ImportOptions, sheets: Sequence[Sheet]) -> None:
    """Raises InputError for flags that are about tables, where none of those given is such a table."""
    faults = [
        f"--column {table.name}.{field} does not apply, since there is no table of "
        f"{table.title.lower()}; give it with {TABLE_FLAGS[table.name]}"
        for table in SIDE_TABLES
        if all(sheet.table is not table for sheet in sheets)
        for field in chosen_columns(table, options.columns)
    ]
    if options.decimal and not sheets:
        faults.append(f"--decimal does not apply to {path}, which is {kind.value}")
    if options.encoding and kind is not Format.GTFS and not any(sheet.grid.separator for sheet in sheets):
        name = "a workbook" if kind is Format.SHEETS else kind.value
        faults.append(f"--encoding does not apply to {path}, which is {name}")
    if faults:
        raise InputError(*faults)


def apply_rule_flags(draft: Draft) -> None:
    """Flags override the input's rules. One that the maintenance mode would ignore is a fault."""
    rules, given = draft.problem.rules, draft.options.rules
    for rule, value in given.items():
        try:
            setattr(rules, rule, MODES[str(value)] if rule == "maintenance_mode" else value)
        except (TypeError, ValueError):
            draft.faults.append(f"{RULE_FLAGS[rule]}: cannot be {quoted(value)}")
        draft.places[f"rules.{rule}"] = Place(RULE_FLAGS[rule])
    if rules.maintenance_mode != MAINTENANCE_MODE_NONE:
        return
    draft.faults += [
        f"{RULE_FLAGS[rule]} does not apply in the maintenance mode none, which has no limits and no tasks; "
        "leave it out, or use --mode home"
        for rule in _MAINTENANCE_RULES
        if rule in given
    ]
    holders = (rules, *draft.problem.unit_types)
    stated = {field.name for holder in holders for field, _ in holder.ListFields()}
    if unused := [rule for rule in _MAINTENANCE_RULES if rule not in given and rule in stated]:
        draft.note(
            f"the maintenance mode is none, so these rules of the input are not used: {listed(unused)}"
        )


def _unknown_values(options: ImportOptions) -> Iterator[str]:
    """The command line has refused these already, but another caller may not have."""
    known: list[tuple[str, object, Collection[str]]] = [
        ("--distance-unit", options.distance_unit, choices.KM_PER_UNIT),
        ("--decimal", options.decimal, (".", ",")),
        ("--times", options.times, choices.TIME_NOTATIONS),
        ("--legs", options.legs, choices.LEG_CHOICES),
        ("--mode", options.rules.get("maintenance_mode"), choices.MAINTENANCE_MODES),
        *(("rules", rule, RULE_FLAGS) for rule in options.rules),
        *(("tables", table, TABLE_FLAGS) for table in options.table_files),
    ]
    for flag, value, values in known:
        if value is not None and value not in values:
            yield f"{flag}: {quoted(value)} is not one of {listed(map(quoted, values), 10)}"
    if options.encoding and not choices.encoding_named(options.encoding):
        yield f"--encoding: {quoted(options.encoding)} is not an encoding"
    for flag, amount, unit in (
        ("--derive-empty-runs", options.derive_empty_runs, "minutes"),
        ("--max-length", options.max_length, "metres"),
        ("--speed", options.speed, "km/h"),
    ):
        if amount is not None and not amount > 0:
            yield f"{flag}: must be a number of {unit} above 0"
