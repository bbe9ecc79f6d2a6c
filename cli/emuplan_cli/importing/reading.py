"""Turns a file into a valid problem, whatever its format."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.files.json_files import is_qetrc_diagram, problem_of, read_document
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.finishing.blocks import drop_train_number_blocks, find_block_continuations
from emuplan_cli.importing.finishing.completion import add_terminal_depots, derive_empty_runs, limit_lengths
from emuplan_cli.importing.finishing.copies import settle_copies
from emuplan_cli.importing.finishing.dated import (
    admit_types_of_units,
    forget_idle_trains,
    place_slots,
    warn_of_idle_units,
)
from emuplan_cli.importing.finishing.doubts import warn_of_day_long_waits, warn_of_unlikely_speeds
from emuplan_cli.importing.finishing.names import (
    merge_aliases,
    name_fleets,
    resolve_train_numbers,
    unify_references,
    unify_spellings,
    warn_of_stray_names,
)
from emuplan_cli.importing.finishing.through import add_through_connections
from emuplan_cli.importing.finishing.validation import settle_faults
from emuplan_cli.importing.formats.detection import Format, format_of
from emuplan_cli.importing.formats.flags import apply_rule_flags, check_flags, check_table_flags
from emuplan_cli.importing.gtfs.trains import read_feed
from emuplan_cli.importing.options import ImportOptions
from emuplan_cli.importing.qetrc.trains import read_diagram
from emuplan_cli.importing.sheets.dated_tables import read_dated_table, tell_of_unused_table
from emuplan_cli.importing.sheets.horizon import read_horizon
from emuplan_cli.importing.sheets.selection import input_sheets, table_sheet, workbook_sheets
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.side_tables import read_side_table
from emuplan_cli.importing.sheets.timetable.trains import read_timetable
from emuplan_cli.importing.sheets.vocabulary import DATED_TABLES, SIDE_TABLES
from emuplan_solver.validate import MAX_PERIOD_DAYS


def import_problem(
    path: Path, options: ImportOptions, *, note: Callable[[str], None], warn: Callable[[str], None]
) -> Problem:
    """Prints nothing: what was inferred goes to `note`, and what may be wrong to `warn`.

    Raises one InputError with every fault. Messages name a file by its path and an option by its flag.
    """
    draft = Draft(options, note, warn)
    kind = format_of(path)
    document = read_document(path) if kind is Format.JSON else None
    if is_qetrc_diagram(document):
        kind = Format.QETRC
    check_flags(path, kind, options)

    timetables, side_sheets = input_sheets(path, draft) if kind is Format.SHEETS else ([], [])
    if kind is Format.JSON:
        _read_json(path, document, draft)
    side_sheets += _sheets_of_options(draft)
    check_table_flags(path, kind, options, [*timetables, *side_sheets])
    for sheet in side_sheets:
        if sheet.table not in DATED_TABLES:
            read_side_table(sheet, draft)
    apply_rule_flags(draft)
    orders = read_horizon([*timetables, *side_sheets], draft, str(path))
    # The rules come first, since the period or the horizon says which trains there are.
    if kind is not Format.JSON and draft.problem.rules.period_days not in range(MAX_PERIOD_DAYS + 1):
        draft.faults.append(f"{path}: was not read, since the period is faulty")
    elif kind is Format.GTFS:
        read_feed(path, draft)
    elif kind is Format.QETRC:
        read_diagram(path, document, draft)
    elif kind is Format.SHEETS:
        read_timetable(timetables, draft, orders)
    for sheet in side_sheets:
        if sheet.table in DATED_TABLES and orders:
            read_dated_table(sheet, draft, orders)
        elif sheet.table in DATED_TABLES:
            tell_of_unused_table(sheet, draft)
    if kind is not Format.SHEETS:
        draft.faults += [
            f"{need.place.at('needs')}: names a column of the timetable, but {path} is {kind.value}"
            for need in draft.needs
        ]
    if options.max_length is not None:
        limit_lengths(draft, options.max_length)

    if kind is not Format.JSON or side_sheets:
        unify_spellings(draft, trust_timetable=kind in (Format.JSON, Format.GTFS))
    merge_aliases(draft)
    settle_copies(draft, str(path))
    resolve_train_numbers(draft)
    if orders and (kind is not Format.JSON or side_sheets):
        _tie_dated_tables(draft, kind)
    name_fleets(draft)
    settle_faults(draft, str(path))
    _complete(draft, str(path), kind, has_tables=bool(side_sheets))
    return draft.problem


def _read_json(path: Path, document: Any, draft: Draft) -> None:
    draft.problem = problem_of(path, document, draft.warn)
    trains, through = draft.problem.timetable.trains, draft.problem.through_connections
    unwanted = {train.id for train in trains if not draft.options.wants_train(train.id)}
    draft.remove_trains({k for k, train in enumerate(trains) if train.id in unwanted})
    broken = [k for k, pair in enumerate(through) if unwanted & {pair.from_train, pair.to_train}]
    for index in reversed(broken):
        del through[index]
    if broken:
        draft.note(f"{path}: --trains leaves out a train of {counted(len(broken), 'through connection')}")


def _sheets_of_options(draft: Draft) -> list[Sheet]:
    options = draft.options
    sheets = workbook_sheets(options.tables_file, draft) if options.tables_file else []
    for table in SIDE_TABLES:
        if path := options.table_files.get(table.name):
            sheets.append(table_sheet(path, table, draft))
    return sheets


def _tie_dated_tables(draft: Draft, kind: Format) -> None:
    # Units stand in depots, so these cannot wait until the problem is valid.
    if kind is not Format.JSON and not draft.problem.depots and "depots" not in draft.incomplete:
        add_terminal_depots(draft)
    unify_references(draft)
    place_slots(draft)
    admit_types_of_units(draft)
    forget_idle_trains(draft)


def _complete(draft: Draft, source: str, kind: Format, has_tables: bool) -> None:
    """The problem is valid by now, and stays so."""
    is_imported = kind is not Format.JSON
    if kind is Format.GTFS:
        find_block_continuations(draft)
    add_through_connections(draft, source)
    if kind in (Format.GTFS, Format.SHEETS):
        drop_train_number_blocks(draft, source, only_if_named_so=kind is Format.SHEETS)
    if is_imported or has_tables:
        warn_of_stray_names(draft)
        warn_of_idle_units(draft)
    if is_imported:
        warn_of_unlikely_speeds(draft)
    if is_imported and not draft.problem.depots:
        add_terminal_depots(draft)
    elif not draft.problem.depots:
        # A JSON problem stays as it is, so that `check` and the server see what was solved.
        draft.warn("the problem has no depots, so no train can be covered; give them with --depots")
    if draft.options.derive_empty_runs is not None:
        derive_empty_runs(draft, draft.options.derive_empty_runs)
    warn_of_day_long_waits(draft)
