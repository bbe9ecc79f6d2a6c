"""How tight a plan's turns are, and how long its units stand. A stabling by day counts as a turn."""

from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import Connection, Schedule, Spare, amount
from emuplan_cli.schedule.tables import Cell, Table, joined_by

_SHORTFALL = "Short of buffer, min"


def _minutes(seconds: float) -> float:
    return round(seconds / 60, 2)


def tightest_first(schedule: Schedule) -> list[tuple[Connection, Spare]]:
    spares = ((link, schedule.spares.get(link.later)) for link in schedule.connections)
    turns = [(link, spare) for link, spare in spares if spare and spare.is_turn]
    return sorted(turns, key=lambda turn: (turn[1].seconds, -turn[1].lacking))


def turns_table(schedule: Schedule, turns: list[tuple[Connection, Spare]] | None = None) -> Table:
    """A row for each of these turns, or else for every unit's."""
    rows: list[tuple[Cell, ...]] = [
        (
            schedule.run_cell(link.earlier.run),
            f"{link.earlier.destination} {schedule.clock(link.earlier.end)}",
            schedule.run_cell(link.later.run),
            f"{link.later.origin} {schedule.clock(link.later.start)}",
            *map(_minutes, (link.seconds, spare.seconds, spare.lacking)),
            *(link.earlier.unit_name, joined_by(schedule, link)),
        )
        for link, spare in (tightest_first(schedule) if turns is None else turns)
    ]
    columns = ("Train", "Arrives", "Next train", "Leaves", "Gap, min", "Spare, min", _SHORTFALL, "Unit", "By")
    table = Table("Turns", columns, rows)
    return table if schedule.scope.buffer else table.without(_SHORTFALL)


def shortfall_note(schedule: Schedule) -> str:
    turns = [spare for spare in schedule.spares.values() if spare.is_turn]
    return f"{sum(spare.lacking > 0 for spare in turns):,} of {counted(len(turns), 'turn')} short"


def longest_wait(schedule: Schedule) -> str:
    """A sentence on the turn that stands longest at a station, if any does."""
    waits = [
        (link.seconds - sum(step.end - step.start for step in link.between), link.later)
        for link, _ in tightest_first(schedule)
        if not any(step.in_depot for step in link.between)
    ]
    if not waits:
        return ""
    seconds, later = max(waits, key=lambda wait: wait[0])
    train = schedule.run_cell(later.run).name
    return f"The longest wait at a station is {amount(seconds / 60)} min, at {later.origin} before {train}."
