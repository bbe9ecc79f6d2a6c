"""Why units are not in a depot where they should be: stranded ones, missed bookings and hand-overs."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Booking, HandOver
from emuplan_solver.checker.rulebook import MM_PER_KM, Way
from emuplan_solver.dating.findings.case import Case, Place, Track
from emuplan_solver.dating.standing import HOUR
from emuplan_solver.support.words import counted

_NO_SINGLE_CAUSE = "no single cause was found"


def find_stranded(case: Case) -> Iterator[pb.Finding]:
    for name in case.plan.stranded_units:
        track = case.tracks[name]
        unit, last = track.unit, track.standings[-1]
        yield pb.Finding(
            kind=pb.FINDING_KIND_STRANDED_UNIT,
            message=f"Unit {name} is stranded at {last.depot or last.station}: {_why_stranded(case, track)}",
            unit=name,
            station=last.station,
            depot=last.depot,
            emu_type=unit.emu_type,
            company=unit.company,
        )


def _why_stranded(case: Case, track: Track) -> str:
    last = track.standings[-1]
    ways = {name: way for name in case.book.depots if (way := case.way(last, Place(depot=name)))}
    if not ways:
        return "no way leads from there to a depot"
    allowed = [
        case.book.depots[name]
        for name, way in ways.items()
        if name == last.depot or case.has_left(track.unit, last, way, case.arrival(last, way))
    ]
    if not allowed:
        if case.has_left(track.unit, last, Way(0, 0), case.arrival(last, Way(0, 0))):
            return "it has too few km or hours left to reach a depot"
        if ways.keys().isdisjoint(case.workshops(track.unit)):
            return "it is past a limit, and no way leads to a depot that maintains it"
        return "it is past a limit, and no depot that maintains it has room for it, or is one leg away"
    if all(depot.HasField("stabling_capacity") for depot in allowed):
        return "the depots that it can reach have no place left for it"
    if last.last_train:
        return f"the connections or the other units of train {last.last_train} may keep it from a depot"
    return _NO_SINGLE_CAUSE


def find_missed_bookings(case: Case) -> Iterator[pb.Finding]:
    for k in case.plan.missed_bookings:
        booking = case.problem.bookings[k]
        unit, when = case.tracks[booking.unit].unit, case.when(case.seconds(booking.start))
        cause = _why_not_booked(case, booking)
        yield pb.Finding(
            kind=pb.FINDING_KIND_MISSED_BOOKING,
            message=f"Unit {unit.id} misses its booking at {booking.depot} on {when}: {cause}",
            unit=unit.id,
            booking=k,
            depot=booking.depot,
            emu_type=unit.emu_type,
            company=unit.company,
        )


def _why_not_booked(case: Case, booking: Booking) -> str:
    track, start = case.tracks[booking.unit], case.seconds(booking.start)
    if booking.unit in case.plan.stranded_units:
        return "the unit is stranded"
    if track.standings[0].since > start:
        return f"it is not available until {case.when(track.standings[0].since)}"
    # Trains give way to a booking, so only the unit's start and its other bookings hold it.
    booked = (one.end_seconds for one in track.duty.activities if one.HasField("booking"))
    standing = track.at(max([case.start, *(end for end in booked if end <= start)]))
    here = standing.depot or standing.station
    if (way := case.way(standing, Place(depot=booking.depot))) is None:
        return f"no way leads there from {here} without a train"
    if (arrival := case.arrival(standing, way)) > start:
        return f"from {here} it cannot be there before {case.when(arrival)}"
    if not case.has_left(track.unit, standing, way, arrival):
        return f"it has too few km or hours left for the way from {here}"
    if case.book.depots[booking.depot].HasField("stabling_capacity"):
        return "it could be there in time, but the depot may have no place for it before or after"
    return f"it could be there in time, and {_NO_SINGLE_CAUSE}"


def find_missed_hand_overs(case: Case) -> Iterator[pb.Finding]:
    for k in case.plan.missed_hand_overs:
        wanted = case.problem.hand_overs[k]
        fleet = " / ".join(filter(None, (wanted.emu_type, wanted.company)))
        which, when = f" of fleet {fleet}" if fleet else "", case.when(case.seconds(wanted.time))
        cause = _why_not_handed_over(case, wanted)
        yield pb.Finding(
            kind=pb.FINDING_KIND_MISSED_HAND_OVER,
            message=f"The hand-over{which} at {wanted.depot} on {when} is missed: {cause}",
            hand_over=k,
            depot=wanted.depot,
            emu_type=wanted.emu_type,
            company=wanted.company,
        )


def _why_not_handed_over(case: Case, wanted: HandOver) -> str:
    fleet, time = (wanted.emu_type, wanted.company), case.seconds(wanted.time)
    need = Way(round(wanted.hours_left * HOUR), round(wanted.km_left * MM_PER_KM))
    limits = case.book.unit_type(wanted.emu_type)
    tracks = [track for track in case.tracks.values() if (track.unit.emu_type, track.unit.company) == fleet]
    if not tracks:
        return "the problem has no unit of that fleet"
    if case.book.maintained and (
        need.millimetres > limits.max_millimetres or need.seconds > limits.max_seconds
    ):
        return "it asks for more km or hours than the limits allow"
    if not (spare := [track for track in tracks if not track.duty.HasField("hand_over")]):
        count = sum((one.emu_type, one.company) == fleet for one in case.problem.hand_overs)
        return f"the fleet has {counted(count, 'hand-over')} and only {counted(len(tracks), 'unit')}"
    if not (spare := [track for track in spare if track.duty.end_depot]):
        return "the units without a hand-over are stranded"
    if all(_is_booked(track, time) for track in spare):
        return "the units without a hand-over are in a booking at that time"
    ways = [
        (track, standing, way)
        for track in spare
        for standing in track.since_event(2**31)
        if (way := case.way(standing, Place(depot=wanted.depot)))
    ]
    if not ways:
        return "no way leads there from where the units without a hand-over end"
    if not (ways := [(t, standing, way) for t, standing, way in ways if case.arrival(standing, way) <= time]):
        return "no unit without a hand-over can be there in time after its other work"
    if any(case.has_left(track.unit, standing, way, time, need) for track, standing, way in ways):
        return f"a unit could be there in time, and {_NO_SINGLE_CAUSE}"
    room = any(case.has_room_for_task(track.unit, time) for track, _, _ in ways)
    cause = "no task fits into their duties" if room else "no slot or capacity is left for a task"
    return f"the units that could be there have too few km or hours left, and {cause}"


def _is_booked(track: Track, time: int) -> bool:
    bookings = (one for one in track.duty.activities if one.HasField("booking"))
    return any(one.start_seconds <= time < one.end_seconds for one in bookings)
