"""The rotations as text: for each route, a line for each day's trains and empty moves."""

from collections.abc import Iterator, Mapping

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Activity, Plan, Route
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import DAY, Fleet
from emuplan_cli.schedule.names import TrainNames


def list_rotations(plan: Plan, problem: Problem | None = None) -> list[list[str]]:
    """Gives a paragraph for each rotation. The problem adds train numbers and through connections."""
    names, pairs = TrainNames(problem), problem.through_connections if problem else ()
    labels = names.numbers | {pair.to_train: f"on as {names.label(pair.to_train)}" for pair in pairs}
    paragraphs = []
    for number, rotation in enumerate(plan.rotations, 1):
        fleet = Fleet(rotation.emu_type, rotation.company)
        of_fleet = f" of {fleet}" if any(fleet) else ""
        lines = [f"Rotation {number}: {counted(rotation.units, 'unit')}{of_fleet}"]
        paragraphs.append(lines + [line for route in rotation.routes for line in _route_lines(route, labels)])
    return paragraphs


def _route_lines(route: Route, labels: Mapping[str, str]) -> Iterator[str]:
    ends = f"Route from {route.start_depot} to maintenance at {route.end_depot}"
    yield f"  {ends if route.end_depot else 'Once round'}, {route.distance_km:,.0f} km"
    moves: list[Activity] = []
    for activity in route.activities:
        stabled = activity.kind == plan_pb2.ACTIVITY_KIND_STABLING
        # A unit that turns over the night may go for weeks without stabling.
        if moves and (stabled or activity.start_seconds - moves[0].start_seconds >= DAY):
            yield _work_line(moves, labels)
            moves = []
        if stabled:
            yield f"    stabled at {activity.depot} for {counted(activity.nights, 'night')}"
        elif activity.train or activity.distance_km:
            moves.append(activity)
    if moves:
        yield _work_line(moves, labels)


def _work_line(moves: list[Activity], labels: Mapping[str, str]) -> str:
    day = moves[0].start_seconds // DAY
    start, end = moves[0].start_seconds - day * DAY, moves[-1].end_seconds - day * DAY
    steps = "".join(
        f" [{labels.get(move.train, move.train) or 'empty'}] {move.destination}" for move in moves
    )
    return f"    day {day}  {_clock(start)}-{_clock(end)}  {moves[0].origin}{steps}"


def _clock(seconds: int) -> str:
    """Hours go on past 24, as in a timetable."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
