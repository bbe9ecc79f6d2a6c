"""What a plan does otherwise than the previous one."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import zip_longest

from emuplan.v1.plan_pb2 import RunConnection
from emuplan_cli.schedule.model import Connection, Run, Schedule, Step
from emuplan_cli.schedule.outcome import joined
from emuplan_cli.schedule.tables import Table


def _pairs(stated: Iterable[RunConnection]) -> list[tuple[Run, Run]]:
    return [(Run(c.from_run.train, c.from_run.day), Run(c.to_run.train, c.to_run.day)) for c in stated]


def changes_table(schedule: Schedule) -> Table:
    """For each train whose next train is not that of the previous plan: what it was, and what it is."""
    stated = schedule.plan.changes
    following: dict[Run, tuple[list[Run], list[Run]]] = defaultdict(lambda: ([], []))
    for side, pairs in enumerate((stated.removed_connections, stated.added_connections)):
        for earlier, later in _pairs(pairs):
            following[earlier][side].append(later)
    name = schedule.run_cell
    # The units of one train may go on to several.
    rows = [
        (
            *(name(run), *(name(later) if later else None for later in pair)),
            *(_units_on(schedule, run), _remark(schedule, run, pair[0])),
        )
        for run, sides in following.items()
        for pair in zip_longest(*sides)
    ]
    table = Table("Changes", ("Train", "Next train before", "Next train now", "Unit", "Remark"), rows)
    return table.without(*["Unit"] * (not schedule.dates), *["Remark"] * (not any(row[-1] for row in rows)))


def _units_on(schedule: Schedule, run: Run) -> str | None:
    steps = schedule.formations[run].steps if run in schedule.formations else []
    return ", ".join(str(step.unit_name) for step in steps) or None


def _remark(schedule: Schedule, *runs: Run | None) -> str | None:
    """Why a connection could not be kept, where one of its trains shows that."""
    for run in filter(None, runs):
        if run not in schedule.formations:
            return f"{schedule.run_cell(run).name} no longer runs"
        if not schedule.formations[run].steps:
            return f"{schedule.run_cell(run).name} is uncovered"
    return None


def changes_sentence(schedule: Schedule) -> str:
    stated = schedule.plan.changes
    removed, added = len(stated.removed_connections), len(stated.added_connections)
    gone = removed + len(stated.restarted_units) - dropped_connections(schedule)
    why = f" ({gone:,} of trains that no longer run)" * bool(gone)
    return f"{stated.kept_connections:,} kept, {removed:,} removed{why}, {added:,} added"


def dropped_connections(schedule: Schedule) -> int:
    """The goal counts only those removed of which both trains still run, and the units that begin anew."""
    stated, runs = schedule.plan.changes, schedule.formations
    removed = _pairs(stated.removed_connections)
    return sum(earlier in runs and later in runs for earlier, later in removed) + len(stated.restarted_units)


def new_beginnings(schedule: Schedule) -> list[Step]:
    """The first train after the history, of each unit that was to begin with another."""
    restarted, since = set(schedule.plan.changes.restarted_units), schedule.history_until
    firsts = (
        next((step for step in steps if step.train and (since is None or step.start >= since)), None)
        for rotation, steps in schedule.rotations.items()
        if rotation.unit_id in restarted
    )
    return [step for step in firsts if step]


def new_connections(schedule: Schedule) -> list[Connection]:
    """By unit: of a coupled train's units, one may go on as before while another does not."""
    added = set(_pairs(schedule.plan.changes.added_connections))
    return [link for link in schedule.connections if (link.earlier.run, link.later.run) in added]


def change_notes(schedule: Schedule) -> dict[Step, list[str]]:
    """For the trains at both ends of a new connection: the train at its other end, and what that was."""
    came_after, went_on = defaultdict(list), defaultdict(list)
    for earlier, later in _pairs(schedule.plan.changes.removed_connections):
        came_after[later].append(earlier)
        went_on[earlier].append(later)

    def note(verb: str, now: Step, before: list[Run]) -> str:
        instead = f", in place of {joined([schedule.run_cell(run).name for run in before])}" if before else ""
        return f"Changed: {verb} {schedule.run_cell(now.run).name}{instead}"

    notes = defaultdict(list)
    for earlier_step, _, later_step in new_connections(schedule):
        notes[later_step].append(note("follows", earlier_step, came_after[later_step.run]))
        notes[earlier_step].append(note("is followed by", later_step, went_on[earlier_step.run]))
    for step in new_beginnings(schedule):
        notes[step].append("Changed: the unit was to begin with another train")
    return dict(notes)
