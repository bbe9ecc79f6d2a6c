"""The rotations as text: for each route, a line for each day's trains and empty moves."""

from itertools import groupby

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Activity, Plan, Route
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import DAY, Fleet


def list_rotations(plan: Plan) -> list[list[str]]:
    """Gives a paragraph for each rotation."""
    paragraphs = []
    for number, rotation in enumerate(plan.rotations, 1):
        fleet = Fleet(rotation.emu_type, rotation.company)
        of_fleet = f" of {fleet}" if any(fleet) else ""
        lines = [f"Rotation {number}: {counted(rotation.units, 'unit')}{of_fleet}"]
        paragraphs.append(lines + [line for route in rotation.routes for line in _route_lines(route)])
    return paragraphs


def _route_lines(route: Route) -> list[str]:
    lines = [
        f"  Route from {route.start_depot} to maintenance at {route.end_depot}, {route.distance_km:,.0f} km"
    ]
    for stabled, group in groupby(route.activities, lambda a: a.kind == plan_pb2.ACTIVITY_KIND_STABLING):
        activities = list(group)
        if stabled:
            lines += [f"    stabled at {a.depot} for {counted(a.nights, 'night')}" for a in activities]
        elif moves := [a for a in activities if a.train or a.distance_km]:
            lines.append(_work_line(moves))
    return lines


def _work_line(moves: list[Activity]) -> str:
    day = moves[0].start_seconds // DAY
    start, end = moves[0].start_seconds - day * DAY, moves[-1].end_seconds - day * DAY
    steps = "".join(f" [{move.train or 'empty'}] {move.destination}" for move in moves)
    return f"    day {day}  {_clock(start)}-{_clock(end)}  {moves[0].origin}{steps}"


def _clock(seconds: int) -> str:
    """Hours go on past 24, as in a timetable."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
