"""Writes a plan as XLSX, as CSV, or into a copy of its GTFS feed. Light, because `--help` imports it."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.files.storage import is_standard_output, write_atomically

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem

__all__ = ["format_of", "require_exportable", "write_export"]

_MOST_BREACHES_NAMED = 10


def format_of(path: Path) -> str:
    """The suffix in lower case. Standard output takes CSV."""
    return ".csv" if is_standard_output(path) else path.suffix.lower()


def require_exportable(path: Path, *, feed: Path | None = None, date: datetime.date | None = None) -> None:
    """Refuses what `write_export` could not write. Call it before a long solve."""
    from emuplan_cli.importing.gtfs.feed import is_feed

    if format_of(path) not in (".xlsx", ".csv", ".zip"):
        raise InputError(f"{path}: must end in .xlsx, .csv, or .zip for a copy of a GTFS feed")
    if format_of(path) == ".zip" and not (feed and date and is_feed(feed)):
        raise InputError(f"{path}: a copy of a GTFS feed needs the feed that was imported, and its --date")


def write_export(
    problem: "Problem",
    plan: "Plan",
    path: Path,
    *,
    by: str = "unit",
    feed: Path | None = None,
    date: datetime.date | None = None,
) -> list[str]:
    """Writes the format that the suffix names, and gives notes for the user. `by` chooses CSV's one table.

    A plan that fails the check is refused: these files go on into other systems, where a warning is lost.
    """
    from emuplan_cli.exporting import listings
    from emuplan_cli.exporting.gtfs_copy import copy_feed
    from emuplan_cli.exporting.spreadsheets import to_csv, to_workbook
    from emuplan_cli.schedule.reading import read_schedule

    if first_date := problem.horizon.first_date:
        if format_of(path) == ".zip" and date and str(date) != first_date:
            raise InputError(f"--date: the problem's dates begin on {first_date}, not on {date}")
        date = datetime.date.fromisoformat(first_date)
    elif by in listings.DATED_LISTINGS:
        raise InputError(f"--by {by}: only a dated plan has that table")
    require_exportable(path, feed=feed, date=date)
    schedule = read_schedule(problem, plan)
    if schedule.breaches:
        raise CommandError(
            *(f"{b.place or 'plan'}: {b.message}" for b in schedule.breaches[:_MOST_BREACHES_NAMED]),
            f"{path}: is not written, because the plan fails the check; `emuplan check` lists every breach",
        )
    notes: list[str] = []
    if format_of(path) == ".zip" and feed and date:
        data = copy_feed(schedule, feed, date, notes.append)
    elif format_of(path) == ".csv":
        data = to_csv((listings.LISTINGS | listings.DATED_LISTINGS)[by](schedule).with_numbers())
    else:
        data = to_workbook(table.with_numbers() for table in listings.workbook_tables(schedule))
    write_atomically(path, data)
    return notes
