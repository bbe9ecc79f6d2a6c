"""Decides which sheet of which file holds which table."""

from collections.abc import Sequence
from pathlib import Path

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.grids.files import read_grids
from emuplan_cli.importing.sheets.grids.grid import Grid
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.layouts import is_timetable
from emuplan_cli.importing.sheets.vocabulary import SIDE_TABLES, TIMETABLE, Table, name_key
from emuplan_cli.importing.text import listed, quoted

GUIDE_TITLE = "Guide"


def input_sheets(path: Path, draft: Draft) -> tuple[list[Sheet], list[Sheet]]:
    """The timetable sheets of the main input, and the side tables that its other sheets are named for."""
    grids = read_grids(path, draft)
    timetables = _timetables(path, grids, draft)
    others = [grid for grid in grids if all(grid is not sheet.grid for sheet in timetables)]
    return timetables, _named_side_tables(path, others, draft)


def workbook_sheets(path: Path, draft: Draft) -> list[Sheet]:
    """The side tables of a workbook that goes with another input."""
    sheets = _named_side_tables(path, read_grids(path, draft), draft)
    if not sheets:
        raise InputError(f"{path}: has no sheet named {listed(table.title for table in SIDE_TABLES)}")
    return sheets


def table_sheet(path: Path, table: Table, draft: Draft) -> Sheet:
    """The one table that a flag such as --depots asks of a file."""
    grids = read_grids(path, draft)
    named = [grid for grid in grids if name_key(grid.name) in table.titles] or grids
    if len(named) > 1:
        raise InputError(f"{path}: name one sheet {quoted(table.title)}; it has {_names(grids)}")
    return Sheet(named[0], table, draft)


def _timetables(path: Path, grids: list[Grid], draft: Draft) -> list[Sheet]:
    if wanted := [name.strip().casefold() for name in draft.options.sheets]:
        by_name = {grid.name.strip().casefold(): grid for grid in grids}
        if unknown := [quoted(name) for name in wanted if name not in by_name]:
            raise InputError(f"{path}: has no sheet {listed(unknown)}; it has {_names(grids)}")
        return [Sheet(by_name[name], TIMETABLE, draft) for name in dict.fromkeys(wanted)]
    candidates = [grid for grid in grids if name_key(grid.name) in TIMETABLE.titles]
    candidates = candidates or [grid for grid in grids if not _side_table_of(grid)] or grids
    sheets = [Sheet(grid, TIMETABLE, draft) for grid in candidates]
    fitting = [sheet for sheet in sheets if is_timetable(sheet)]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {_names([sheet.grid for sheet in fitting])} each hold a timetable; "
            "choose one with --sheet NAME, or repeat the flag to join them"
        )
    return fitting or [max(sheets, key=lambda sheet: len(sheet.columns))]


def _side_table_of(grid: Grid) -> Table | None:
    return next((table for table in SIDE_TABLES if name_key(grid.name) in table.titles), None)


def _named_side_tables(path: Path, grids: list[Grid], draft: Draft) -> list[Sheet]:
    tables = [(grid, _side_table_of(grid)) for grid in grids]
    if unread := [grid for grid, table in tables if not table and grid.name != GUIDE_TITLE]:
        draft.note(f"{path}: did not read these sheets: {_names(unread)}")
    return [Sheet(grid, table, draft) for grid, table in tables if table]


def _names(grids: Sequence[Grid]) -> str:
    return listed(quoted(grid.name) for grid in grids)
