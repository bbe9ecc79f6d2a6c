"""Reads a table of blocks, for a timetable that has no column for them or whose blocks differ by day."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.finishing.runs import BlockRun, Runs
from emuplan_cli.importing.options import ImportOptions
from emuplan_cli.importing.sheets.grids.grid import Cell
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.running_days import WEEK, days_on_weekdays, running_days
from emuplan_cli.importing.sheets.selection import table_sheet
from emuplan_cli.importing.sheets.values import text_of
from emuplan_cli.importing.sheets.vocabulary import BLOCKS
from emuplan_cli.importing.text import listed, quoted, spelling_key


def read_block_table(
    path: Path, problem: Problem, *, note: Callable[[str], None], warn: Callable[[str], None]
) -> list[BlockRun]:
    """The blocks may be those of an earlier timetable, so an unknown train gets only a warning."""
    draft, runs = Draft(ImportOptions(), note, warn), Runs(problem)
    sheet = table_sheet(path, BLOCKS, draft)
    if missing := [field for field in BLOCKS.required if field not in sheet.columns]:
        raise InputError(*(f"{sheet.grid.source}: has no column named {field}" for field in missing))
    by_name: dict[str, list[Train]] = defaultdict(list)
    for train in runs.trains.values():
        for name in {spelling_key(train.id), spelling_key(train.number)}:
            by_name[name].append(train)
    rows = list(sheet.rows()) if sheet.check_header(BLOCKS.required) else []
    found, unknown = [], []
    for block, name, days in _entries(rows, runs.period, problem.horizon.first_date):
        trains = [runs.trains[name]] if name in runs.trains else by_name[spelling_key(name)]
        unknown += [quoted(name)] * (not trains)
        found += [BlockRun(block, t.id, day) for t, day in product(trains, days) if day in runs.days(t)]
    if faults := [*draft.faults, *(fault for row in rows for fault in row.faults)]:
        raise InputError(*faults)
    if not found:
        raise InputError(f"{sheet.grid.source}: names no train of the timetable")
    if unknown:
        warn(f"{sheet.grid.source}: the timetable has no train {listed(dict.fromkeys(unknown))}")
    return found


def _entries(rows: list[Row], period: int, first_date: str) -> Iterator[tuple[str, str, list[int]]]:
    """A row without a block continues the one above, on the same days unless it names others."""

    def parse(cell: Cell) -> list[int]:
        if not first_date:
            return running_days(text_of(cell), period)
        return days_on_weekdays(
            running_days(text_of(cell), WEEK), datetime.date.fromisoformat(first_date), period
        )

    every_day = list(range(period))
    block, days = "", every_day
    for row in rows:
        row.check_width()
        if named := row.text("block", needed=not block):
            block, days = named, every_day
        days = days if (own := row.read("days", parse)) is None else own
        yield from ((block, name, days) for name in row.names("train"))
