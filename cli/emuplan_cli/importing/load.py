"""Turns a command's arguments into a valid problem, whatever the format of its input."""

import re
from argparse import Namespace
from pathlib import Path

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import note
from emuplan_cli.files.json_files import read_problem
from emuplan_cli.importing.arguments import RULE_FLAGS, TABLE_FLAGS
from emuplan_cli.importing.completion import add_terminal_depots, derive_empty_runs
from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.gtfs.feed import is_feed
from emuplan_cli.importing.gtfs.trains import read_feed
from emuplan_cli.importing.names import (
    merge_aliases,
    name_limited_fleets,
    unify_spellings,
    warn_of_stray_names,
)
from emuplan_cli.importing.options import ImportOptions
from emuplan_cli.importing.sheets.selection import input_sheets, table_sheet, workbook_sheets
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.side_tables import read_side_table
from emuplan_cli.importing.sheets.timetable import read_timetable
from emuplan_cli.importing.sheets.vocabulary import MODES, SIDE_TABLES
from emuplan_cli.importing.validation import settle_faults, warn_of_unlikely_speeds
from emuplan_solver.validate import MAX_PERIOD_DAYS

_JSON_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*\{")
_FORMAT_NAMES = {"json": "a problem in JSON", "gtfs": "a GTFS feed", "sheets": "a spreadsheet"}
# Flags that would do nothing for other formats, and must not seem to.
_FORMATS_OF_FLAGS = {
    ("--sheet", "sheets"): ("sheets",),
    ("--route-type", "route_types"): ("gtfs",),
    ("--route", "routes"): ("gtfs",),
    ("--agency", "agencies"): ("gtfs",),
    ("--fleet-per-route", "fleet_per_route"): ("gtfs",),
    ("--date", "date"): ("gtfs", "sheets"),
    ("--distance-unit", "distance_unit"): ("gtfs", "sheets"),
}


def load_problem(args: Namespace) -> Problem:
    """Reads what `add_input_arguments` names. Notes go to standard error; faults raise one InputError."""
    path: Path = args.input
    draft = Draft(
        ImportOptions.from_arguments(args),
        note=lambda text: note(f"note: {text}"),
        warn=lambda text: note(f"warning: {text}"),
    )
    kind = _format_of(path)
    for (flag, name), kinds in _FORMATS_OF_FLAGS.items():
        if getattr(args, name) and kind not in kinds:
            raise InputError(f"{flag} does not apply to {path}, which is {_FORMAT_NAMES[kind]}")

    timetables, side_sheets = input_sheets(path, draft) if kind == "sheets" else ([], [])
    if kind == "json":
        _read_json(path, draft)
    side_sheets += _sheets_of_flags(args, draft)
    for sheet in side_sheets:
        read_side_table(sheet, draft)
    _apply_rule_flags(args, draft)
    # The rules come first, since the period says which trains there are.
    if kind != "json" and draft.problem.rules.period_days not in range(MAX_PERIOD_DAYS + 1):
        draft.faults.append(f"{path}: was not read, since the period is faulty")
    elif kind == "gtfs":
        read_feed(path, draft)
    elif kind == "sheets":
        read_timetable(timetables, draft)

    if kind != "json" or side_sheets:
        unify_spellings(draft, trust_timetable=kind != "sheets")
    draft.aliases += [(alias, station, Place("--alias")) for alias, station in draft.options.aliases]
    if draft.aliases:
        merge_aliases(draft)
    name_limited_fleets(draft)
    settle_faults(draft, str(path))
    _complete(draft, is_imported=kind != "json", has_tables=bool(side_sheets))
    return draft.problem


def input_paths(args: Namespace) -> tuple[Path, ...]:
    """Every file that `load_problem` reads, so that no output overwrites one."""
    tables = [getattr(args, f"{table}_file") for table in TABLE_FLAGS.values()]
    feed_files = sorted(args.input.glob("*.txt")) if _format_of(args.input) == "gtfs" else []
    return tuple(path for path in (args.input, args.tables_file, *tables, *feed_files) if path)


def _format_of(path: Path) -> str:
    try:
        if is_feed(path):
            return "gtfs"
        if path.suffix.lower() == ".json" or (path.exists() and not path.is_file() and not path.suffix):
            return "json"  # a pipe can be read only once, so it cannot be looked into
        if not path.is_file():
            return "sheets"
        with open(path, "rb") as file:
            return "json" if _JSON_START.match(file.read(1000)) else "sheets"
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _read_json(path: Path, draft: Draft) -> None:
    draft.problem = read_problem(path)
    trains = draft.problem.timetable.trains
    for index in reversed(range(len(trains) if draft.options.train_patterns else 0)):
        if not draft.options.wants_train(trains[index].id):
            del trains[index]


def _sheets_of_flags(args: Namespace, draft: Draft) -> list[Sheet]:
    sheets = workbook_sheets(args.tables_file, draft) if args.tables_file else []
    for table in SIDE_TABLES:
        if path := getattr(args, f"{table.name}_file"):
            sheets.append(table_sheet(path, table, draft))
    return sheets


def _apply_rule_flags(args: Namespace, draft: Draft) -> None:
    for flag, rule in RULE_FLAGS.items():
        if (value := getattr(args, f"rule_{rule}")) is not None:
            setattr(draft.problem.rules, rule, MODES[value] if rule == "maintenance_mode" else value)
            draft.places[f"rules.{rule}"] = Place(flag)


def _complete(draft: Draft, is_imported: bool, has_tables: bool) -> None:
    if is_imported or has_tables:
        warn_of_stray_names(draft)
    if is_imported:
        warn_of_unlikely_speeds(draft)
    if is_imported and not draft.problem.depots:
        add_terminal_depots(draft)
    elif not draft.problem.depots:
        # A JSON problem stays as it is, so that `check` and the server see what was solved.
        draft.warn("the problem has no depots, so no train can be covered; give them with --depots")
    if draft.options.derive_empty_runs is not None:
        derive_empty_runs(draft, draft.options.derive_empty_runs)
