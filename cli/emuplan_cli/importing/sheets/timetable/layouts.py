"""Finds out how a timetable sheet is laid out, and whether its rows can be read."""

import re

from emuplan_cli.importing import limits
from emuplan_cli.importing.clocks import CLOCK
from emuplan_cli.importing.sheets.classes import adopt_demand_columns
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.day_columns import adopt_day_column, warn_of_stacked_days
from emuplan_cli.importing.sheets.timetable.formations import adopt_needed_columns
from emuplan_cli.importing.sheets.timetable.notation import settle_time_notation
from emuplan_cli.importing.sheets.values import is_blank, text_of

_TRAIN_COLUMNS = ("train", "origin", "destination", "departure", "arrival")
_STOP_COLUMNS = ("train", "station", "departure", "arrival")
_ROWS_SAMPLED = 60


def is_timetable(sheet: Sheet) -> bool:
    return len(sheet.columns) >= 3 and not sheet.columns.keys().isdisjoint(("departure", "arrival"))


def settle_layout(sheet: Sheet) -> bool:
    """Whether the rows can be read. The sheet then has a `station` column only if it has a row a stop."""
    for field in ("station", "origin", "destination"):
        if field not in sheet.columns and f"{field}_code" in sheet.columns and not sheet.is_chosen(field):
            sheet.assign(field, sheet.columns[f"{field}_code"])
        # Codes only tell stations apart, so a second column of them is no fault.
        del sheet.header.columns.get(f"{field}_code", [])[1:]
    if layout := _unread_layout(sheet):
        sheet.draft.faults.append(
            f"{sheet.grid.source}: has {layout}, which is not read. Give a row for each train "
            "(train, origin, destination, departure, arrival, km), "
            "or for each stop (train, station, arrival, departure, km)"
        )
        return False
    by_stop = _has_a_row_a_stop(sheet)
    if by_stop:
        sheet.drop(("origin", "destination", "origin_code", "destination_code"), "a row a stop")
    else:
        adopt_day_column(sheet)
        sheet.drop(("station", "station_code", "sequence", "day"), "a row a train")
    adopt_needed_columns(sheet)
    adopt_demand_columns(sheet)
    distance = () if sheet.draft.options.speed else ("distance_km",)
    if not sheet.check_header((*(_STOP_COLUMNS if by_stop else _TRAIN_COLUMNS), *distance)):
        if not by_stop and _is_station_board(sheet):
            sheet.draft.faults.append(
                f"{sheet.grid.source}: looks like a station board, with the times at one station. Planning "
                "needs each train's distance, and its times at its own origin and destination"
            )
        return False
    _check_size(sheet, by_stop)
    warn_of_stacked_days(sheet)
    return settle_time_notation(sheet)


def _unread_layout(sheet: Sheet) -> str | None:
    """A printed timetable is a matrix of times, with trains along one side and stations along the other."""
    if any(field in sheet.columns or sheet.is_chosen(field) for field in ("departure", "arrival")):
        return None
    heads: dict[int, str] = {}
    timed = set()
    for row in sheet.grid.rows[:_ROWS_SAMPLED]:
        for column, text in enumerate(map(text_of, row[:_ROWS_SAMPLED])):
            if CLOCK.match(text):
                timed.add(column)
            elif column not in timed and not is_blank(text):
                heads[column] = text
    numbered = [column for column in timed if re.search("[0-9]", heads.get(column, ""))]
    if len(numbered) >= (1 if "station" in sheet.columns else 2):
        return "a column for each train"
    return (
        "a column for each station"
        if len(timed & heads.keys()) >= 3 and "origin" not in sheet.columns
        else None
    )


def _check_size(sheet: Sheet, by_stop: bool) -> None:
    if len(sheet.grid.rows) > limits.TRAINS:
        ids = [text for cell in sheet.cells("train") if (text := text_of(cell))]
        wanted = sum(map(sheet.draft.options.wants_train, set(ids) if by_stop else ids))
        limits.check_count(sheet.grid.source, wanted, limits.TRAINS, "trains")


def _has_a_row_a_stop(sheet: Sheet) -> bool:
    if "station" not in sheet.columns:
        return "sequence" in sheet.columns and sheet.columns.keys().isdisjoint(("origin", "destination"))
    if "origin" not in sheet.columns:
        return True
    ids = [text for cell in sheet.cells("train") if (text := text_of(cell))]
    return 2 * len(set(ids)) <= len(ids)


def _is_station_board(sheet: Sheet) -> bool:
    times = [text_of(cell) for cell in sheet.cells("departure", "arrival")]
    return "distance_km" not in sheet.columns and 10 * sum(bool(t) and is_blank(t) for t in times) > len(
        times
    )
