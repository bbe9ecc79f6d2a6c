"""How a real unit gets into a depot: by a leg from a station, or a move from another depot."""

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import when
from emuplan_solver.checker.driving import (
    NO_WAY,
    Run,
    Step,
)
from emuplan_solver.checker.journeys import MOVES, Journey
from emuplan_solver.checker.rulebook import Way
from emuplan_solver.validate import quoted


def go_to(journey: Journey, depot: str, arrive_at: int | None = None) -> None:
    """By one leg or move."""
    if journey.excused and journey.maintenance_fault(depot):
        bookings = (journey.book.bookings[index] for index in journey.own_bookings)
        journey.excused = any(booking.maintains and booking.depot == depot for booking in bookings)
    if journey.arrival:
        _pull_in(journey, journey.arrival, depot)
    else:
        _move(journey, depot, arrive_at)
    journey.excused = False
    journey.enter(depot)
    journey.drop_awaited(*MOVES)


def _pull_in(journey: Journey, arrival: Run, depot: str) -> None:
    station, start = arrival.train.destination, max(arrival.arrival, journey.book.first_move)
    add_leg(
        journey,
        pb.ACTIVITY_KIND_LEG_IN,
        depot,
        station,
        start,
        journey.leg(arrival, station, depot, inward=True),
    )
    journey.gap.needs += start - arrival.arrival
    if journey.book.nights(arrival.arrival, start):
        journey.gap.rested = True
        journey.task_after = None if journey.task_after is None else start
    if station in journey.book.no_coupling:
        journey.must_stay_at = len(journey.work.steps)


def add_leg(
    journey: Journey, kind: "pb.ActivityKind.ValueType", depot: str, station: str, start: int, way: Way
) -> None:
    ends = (station, depot) if kind == pb.ACTIVITY_KIND_LEG_IN else (depot, station)
    journey.add(Step(kind, *ends, start, start + way.seconds, way.millimetres, depot))


def _move(journey: Journey, depot: str, arrive_at: int | None) -> None:
    station, (out, into) = _way_to(journey, depot)
    earliest, whole = journey.free_from(), out.seconds + into.seconds
    hints = (
        (journey.stated_time(pb.ACTIVITY_KIND_LEG_OUT, "start_seconds"), 0),
        (journey.stated_time(pb.ACTIVITY_KIND_STABLING, "end_seconds"), 0),
        (journey.stated_time(pb.ACTIVITY_KIND_LEG_IN, "start_seconds"), out.seconds),
        (journey.stated_time(pb.ACTIVITY_KIND_LEG_IN, "end_seconds"), whole),
        (arrive_at, whole),
    )
    start = next((time - before for time, before in hints if time is not None), earliest)
    if start < earliest:
        message = (
            f"the move to {quoted(depot)} must begin at {when(start)}, and cannot before {when(earliest)}"
        )
        journey.refuse_here(pb.BREACH_KIND_DUTY, message, drivable=False)
    journey.stand_until(start, always=journey.must_stay_at == len(journey.work.steps))
    add_leg(journey, pb.ACTIVITY_KIND_LEG_OUT, journey.depot, station, journey.time, out)
    add_leg(journey, pb.ACTIVITY_KIND_LEG_IN, depot, station, journey.time, into)


def _way_to(journey: Journey, depot: str) -> tuple[str, tuple[Way, Way]]:
    ways = journey.book.moves(journey.depot, depot) if depot != journey.depot else {}
    move = f"from depot {quoted(journey.depot)} to depot {quoted(depot)}"
    if not ways:
        journey.refuse_here(pb.BREACH_KIND_LEG, f"no move leads {move}", drivable=False)
        return "", (NO_WAY, NO_WAY)
    stated = {kind: journey.work.stated.activities[position] for kind, position in journey.awaited.items()}
    out, into = (stated.get(kind, pb.Activity()) for kind in MOVES[:2])
    station = out.destination or into.origin or min(ways)
    if station not in ways:
        message = f"the move {move} goes by {quoted(min(ways))}, and not by {quoted(station)}"
        journey.refuse_here(pb.BREACH_KIND_LEG, message, drivable=False)
        station = min(ways)
    return station, ways[station]
