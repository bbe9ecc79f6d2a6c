"""How a real unit gets to its next train, and the time that it has to spare."""

from collections.abc import Iterator
from itertools import takewhile

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import span, when
from emuplan_solver.checker.driving import (
    Run,
    Spare,
    Step,
    check_connection,
    required_after,
    stabling,
)
from emuplan_solver.checker.journeys import MOVES, Journey
from emuplan_solver.checker.moves import add_leg
from emuplan_solver.checker.rulebook import NO_LIMIT
from emuplan_solver.validate import quoted


def take(journey: Journey, run: Run) -> None:
    journey.excused = False
    left_in_history = journey.leaving is not journey.arrival
    spare: Spare | None
    if journey.arrival is None:
        spare = _pull_out(journey, run)
    elif journey.has_left_depot and journey.arrival.train.destination == run.train.origin:
        spare = Spare(run, run.departure - journey.time)
        if spare.seconds < 0:
            journey.check_gap(pb.BREACH_KIND_TURN, journey.arrival, run, 0)
    else:
        spare = journey.turn(journey.arrival, run)
    journey.drop_awaited(*MOVES)
    steps = journey.settle_nights()
    if journey.last_run:
        check_connection(journey.book, journey.last_run, run, journey.arrival is not None, journey.breaches)
        _check_required(journey, journey.last_run, steps)
    if spare:
        _note_spare(journey, spare, any(step.nights for step in _since_booking(steps)))
    journey.run_train(run)
    journey.board(run, left_in_history=left_in_history)


def _pull_out(journey: Journey, run: Run) -> Spare | None:
    way = journey.leg(run, run.train.origin, journey.depot, inward=False)
    start = run.departure - way.seconds
    lacks_stay = journey.gap.stood is None and journey.counters.since is not None
    may_not_pass = journey.has_pulled_in() and run.train.origin in journey.book.no_coupling
    if lacks_stay and journey.gap.is_turned and journey.has_pulled_in() and not may_not_pass:
        # The stabling that the way must have is where the unit started, so that it stays turned.
        first, lacks_stay = journey.work.steps[journey.since_train], False
        journey.work.steps.insert(
            journey.since_train, stabling(first.depot, first.start, first.start, range(0))
        )
    journey.stand_until(start, always=lacks_stay or may_not_pass)
    stood, free = NO_LIMIT if journey.counters.since is None else journey.gap.stood or 0, journey.free_from()
    turnaround = (
        0 if stood == NO_LIMIT or journey.gap.is_turned else journey.book.turnaround(run.train.origin)
    )
    needs = f"for train {quoted(run.train.id)} the unit must leave {quoted(journey.depot)} at {when(start)}"
    in_time = start >= free and stood >= turnaround
    if start < free:
        journey.refuse_here(pb.BREACH_KIND_DUTY, f"{needs}, and cannot before {when(free)}", drivable=False)
    elif not in_time:
        stands = f"after a last stay of {span(stood)}, and {span(turnaround)} is needed"
        journey.refuse_here(pb.BREACH_KIND_STABLING, f"{needs}, {stands}")
    add_leg(journey, pb.ACTIVITY_KIND_LEG_OUT, journey.depot, run.train.origin, start, way)
    return (
        Spare(
            run, run.departure - journey.gap.start - journey.gap.needs - turnaround, journey.gap.from_station
        )
        if in_time
        else None
    )


def _note_spare(journey: Journey, spare: Spare, stabled_over_night: bool) -> None:
    run, gap = spare.run, journey.gap
    rested = gap.rested or stabled_over_night
    states_spare = run.stated.HasField("spare_seconds")
    if gap.has_history and (states_spare or run.stated.HasField("buffer_shortfall_seconds")):
        journey.work.past_shortfall += run.stated.buffer_shortfall_seconds
    elif rested and not journey.work.runs and not journey.work.bookings:
        journey.breaches.compare(run.place, run.stated, buffer_shortfall_seconds=0)
        if states_spare:
            journey.breaches.misstated(f"{run.place}.spare_seconds", "no arrival can delay this first train")
    else:
        # A slot does not wait, so less of the time beside it may be to spare.
        if gap.has_slot and states_spare and 0 <= run.stated.spare_seconds < spare.seconds:
            spare = spare._replace(seconds=run.stated.spare_seconds)
        journey.work.spares.append(spare._replace(wants_buffer=spare.wants_buffer and not rested))


def _check_required(journey: Journey, run: Run, steps: list[Step]) -> None:
    if (required := required_after(journey.book, run)) is None:
        return
    if any(step.kind == pb.ACTIVITY_KIND_BOOKING for step in steps):
        cause = "a booking comes between"
    elif len({step.depot for step in steps if step.nights}) > 1:
        cause = "nights in several depots come between"
    else:
        return
    message = f"train {quoted(required)} is required after {quoted(run.train.id)}, but {cause}"
    journey.breaches.add(pb.BREACH_KIND_CONNECTION_RULE, run.place, message)


def _since_booking(steps: list[Step]) -> Iterator[Step]:
    return takewhile(lambda step: step.kind != pb.ACTIVITY_KIND_BOOKING, reversed(steps))
