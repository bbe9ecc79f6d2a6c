"""The rotations or duties as text: a line for each day's trains and empty moves."""

from collections.abc import Iterable, Iterator, Sequence

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Activity, Plan, Route
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.dates import Dates
from emuplan_cli.schedule.model import DAY, Fleet
from emuplan_cli.schedule.names import TrainNames
from emuplan_cli.schedule.outcome import period_days

# An activity, and what it is called if it is a train.
_Move = tuple[Activity, str]
_WORK_IN_DEPOT = {
    plan_pb2.ACTIVITY_KIND_MAINTENANCE: "maintenance",
    plan_pb2.ACTIVITY_KIND_BOOKING: "booking",
}


def list_rotations(plan: Plan, problem: Problem | None = None) -> list[list[str]]:
    """Gives a paragraph for each rotation or duty. The problem adds train numbers and through connections."""
    names, days = TrainNames(problem, plan.first_date), period_days(plan, problem)
    through = {(pair.from_train, pair.to_train) for pair in problem.through_connections} if problem else set()
    coupled = {(one.train, one.day): one for one in plan.formations if len(one.emu_types) > 1}

    def labels(activities: Iterable[Activity]) -> Iterator[str]:
        trains = [activity for activity in activities if activity.train]
        for before, train in zip(
            ([Activity()] if plan.duties else trains[-1:]) + trains, trains, strict=False
        ):
            label = "on as " * ((before.train, train.train) in through) + names.label(train.train)
            if formation := coupled.get((train.train, train.day if plan.duties else train.day % days)):
                label += f" x{len(formation.emu_types)}"
                label += ", joins" * formation.joins + ", splits" * formation.splits
            yield label

    paragraphs = []
    for number, rotation in enumerate(plan.rotations, 1):
        fleet = Fleet(rotation.emu_type, rotation.company)
        of_fleet = f" of {fleet}" if any(fleet) else ""
        lines = [f"Rotation {number}: {counted(rotation.units, 'unit')}{of_fleet}"]
        called = labels(activity for route in rotation.routes for activity in route.activities)
        paragraphs.append(lines + [line for route in rotation.routes for line in _route_lines(route, called)])
    for duty in plan.duties:
        end = f"ends in {duty.end_depot}" if duty.end_depot else "is withdrawn"
        end = "is stranded" if duty.unit in plan.stranded_units else end
        end += ", for a hand-over" * duty.HasField("hand_over")
        work = _activity_lines(_without_waits(duty.activities), labels(duty.activities), names.dates)
        paragraphs.append([f"Unit {duty.unit}: {end}", *(line[2:] for line in work)])
    return paragraphs


def _without_waits(activities: Sequence[Activity]) -> Iterator[Activity]:
    """A stabling by day is worth a line only between two moves."""
    for k, one in enumerate(activities):
        beside = [activities[j].kind for j in (k - 1, k + 1) if 0 <= j < len(activities)]
        between_moves = len(beside) == 2 and _WORK_IN_DEPOT.keys().isdisjoint(beside)
        if one.kind != plan_pb2.ACTIVITY_KIND_STABLING or one.nights or (between_moves and not one.passed):
            yield one


def _route_lines(route: Route, labels: Iterator[str]) -> Iterator[str]:
    ends = f"Route from {route.start_depot} to maintenance at {route.end_depot}"
    yield f"  {ends if route.end_depot else 'Once round'}, {route.distance_km:,.0f} km"
    yield from _activity_lines(route.activities, labels, Dates())


def _activity_lines(activities: Iterable[Activity], labels: Iterator[str], dates: Dates) -> Iterator[str]:
    """A route's heading names its maintenance, while a duty has a line for each."""
    moves: list[_Move] = []
    for activity in activities:
        stabled = activity.kind == plan_pb2.ACTIVITY_KIND_STABLING
        work = _WORK_IN_DEPOT.get(activity.kind) if dates else None
        # A unit that turns over the night may go for weeks without stabling.
        if moves and (stabled or work or activity.start_seconds - moves[0][0].start_seconds >= DAY):
            yield _work_line(moves, dates)
            moves = []
        if stabled:
            stay = f"for {counted(activity.nights, 'night')}" if activity.nights else "by day"
            yield f"    stabled at {activity.depot} {stay}"
        elif work:
            yield f"    {_when(activity, activity, dates)}  {work} at {activity.depot}"
        elif activity.train or activity.distance_km:
            moves.append((activity, next(labels) if activity.train else "empty"))
    if moves:
        yield _work_line(moves, dates)


def _work_line(moves: list[_Move], dates: Dates) -> str:
    (first, _), (last, _) = moves[0], moves[-1]
    steps = "".join(f" [{label}] {move.destination}" for move, label in moves)
    return f"    {_when(first, last, dates)}  {first.origin}{steps}"


def _when(first: Activity, last: Activity, dates: Dates) -> str:
    day = first.start_seconds // DAY
    start, end = first.start_seconds - day * DAY, last.end_seconds - day * DAY
    if dates and last.kind in _WORK_IN_DEPOT and end > DAY:
        return f"{dates.name(day)}  {_clock(start)} to {dates.name(day + end // DAY)} {_clock(end % DAY)}"
    return f"{dates.name(day)}  {_clock(start)}-{_clock(end)}"


def _clock(seconds: int) -> str:
    """Hours go on past 24, as in a timetable."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
