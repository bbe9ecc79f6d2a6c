"""The rotations as text: for each route, a line for each day's trains and empty moves."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Activity, Plan, Rotation, Route
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import DAY, Fleet
from emuplan_cli.schedule.names import TrainNames
from emuplan_cli.schedule.outcome import period_days

# An activity, and what it is called if it is a train.
_Move = tuple[Activity, str]


def list_rotations(plan: Plan, problem: Problem | None = None) -> list[list[str]]:
    """Gives a paragraph for each rotation. The problem adds train numbers and through connections."""
    names, days = TrainNames(problem), period_days(plan, problem)
    through = {(pair.from_train, pair.to_train) for pair in problem.through_connections} if problem else set()
    coupled = {(one.train, one.day): one for one in plan.formations if len(one.emu_types) > 1}

    def labels(rotation: Rotation) -> Iterator[str]:
        trains = [activity for route in rotation.routes for activity in route.activities if activity.train]
        for before, train in zip(trains[-1:] + trains, trains, strict=False):
            label = "on as " * ((before.train, train.train) in through) + names.label(train.train)
            if formation := coupled.get((train.train, train.day % days)):
                label += f" x{len(formation.emu_types)}"
                label += ", joins" * formation.joins + ", splits" * formation.splits
            yield label

    paragraphs = []
    for number, rotation in enumerate(plan.rotations, 1):
        fleet = Fleet(rotation.emu_type, rotation.company)
        of_fleet = f" of {fleet}" if any(fleet) else ""
        lines = [f"Rotation {number}: {counted(rotation.units, 'unit')}{of_fleet}"]
        called = labels(rotation)
        paragraphs.append(lines + [line for route in rotation.routes for line in _route_lines(route, called)])
    return paragraphs


def _route_lines(route: Route, labels: Iterator[str]) -> Iterator[str]:
    ends = f"Route from {route.start_depot} to maintenance at {route.end_depot}"
    yield f"  {ends if route.end_depot else 'Once round'}, {route.distance_km:,.0f} km"
    moves: list[_Move] = []
    for activity in route.activities:
        stabled = activity.kind == plan_pb2.ACTIVITY_KIND_STABLING
        # A unit that turns over the night may go for weeks without stabling.
        if moves and (stabled or activity.start_seconds - moves[0][0].start_seconds >= DAY):
            yield _work_line(moves)
            moves = []
        if stabled:
            stay = f"for {counted(activity.nights, 'night')}" if activity.nights else "by day"
            yield f"    stabled at {activity.depot} {stay}"
        elif activity.train or activity.distance_km:
            moves.append((activity, next(labels) if activity.train else "empty"))
    if moves:
        yield _work_line(moves)


def _work_line(moves: list[_Move]) -> str:
    (first, _), (last, _) = moves[0], moves[-1]
    day = first.start_seconds // DAY
    start, end = first.start_seconds - day * DAY, last.end_seconds - day * DAY
    steps = "".join(f" [{label}] {move.destination}" for move, label in moves)
    return f"    day {day}  {_clock(start)}-{_clock(end)}  {first.origin}{steps}"


def _clock(seconds: int) -> str:
    """Hours go on past 24, as in a timetable."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
