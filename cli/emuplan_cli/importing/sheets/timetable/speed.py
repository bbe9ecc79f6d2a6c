"""Distances from running times, for the trains that have none."""

from emuplan_cli.importing.clocks import HOUR
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.row import Row


def assumes_distance(row: Row) -> bool:
    return bool(row.sheet.draft.options.speed) and not row.has("distance_km")


def assumed_km(row: Row, seconds: int) -> float:
    return round((row.sheet.draft.options.speed or 0) * seconds / HOUR, 1)


def tell_of_assumed_distances(last_rows: list[Row], source: str, draft: Draft) -> None:
    """`last_rows` has one row for each train or leg."""
    if not (draft.options.speed and last_rows):
        return
    if count := sum(map(assumes_distance, last_rows)):
        draft.warn(
            f"{source}: assumed {count:,} of {len(last_rows):,} distances from the running times, at "
            f"{draft.options.speed:g} km/h. A plan's km, and its keeping of distance limits, rest on that"
        )
    else:
        draft.note(f"{source}: every train has a distance, so --speed changes nothing")
