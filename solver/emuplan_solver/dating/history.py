"""Cuts each duty in two at a moment: what has begun, as the problem now times it, and the rest."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from functools import reduce

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_solver.checker.places import LEGS
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, NO_LIMIT, Rulebook, RunKey, Train
from emuplan_solver.dating.standing import Standing
from emuplan_solver.dating.timetable import copy_of

_TRAIN, _STABLING, _TASK = pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_STABLING, pb.ACTIVITY_KIND_MAINTENANCE
_LEG_IN, _LEG_OUT, _EMPTY_RUN = pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_LEG_OUT, pb.ACTIVITY_KIND_EMPTY_RUN


@dataclass
class Cut:
    unit: Unit
    duty: pb.Duty
    activities: list[pb.Activity] = field(default_factory=list)
    count: int = 0  # of those that are history. A stabling that is under way belongs to the rest
    upset: set[int] = field(default_factory=set)  # the positions that the unit may no longer make in time
    # From before the unit's `available`, where its row says what became of them:
    overridden: list[pb.Activity] = field(default_factory=list)  # its history
    forgone: list[pb.Activity] = field(default_factory=list)  # the trains that it was yet to run

    @property
    def history(self) -> list[pb.Activity]:
        return self.activities[: self.count]

    @property
    def rest(self) -> list[pb.Activity]:
        return self.activities[self.count :]

    def kind(self, position: int) -> int | None:
        return self.activities[position].kind if 0 <= position < len(self.activities) else None

    def passes_to(self, position: int, kind: int) -> bool:
        """Whether a leg out follows a leg in at this position, and leads to such an activity."""
        return [self.kind(position + k) for k in (-1, 0, 1)] == [_LEG_IN, _LEG_OUT, kind]

    def way_before(self, position: int) -> int:
        """Where the row of legs begins that ends before this position."""
        while self.kind(position - 1) in LEGS:
            position -= 1
        return position

    def standing(self, problem: Problem, count: int | None = None) -> Standing:
        done = self.history if count is None else self.activities[:count]
        return reduce(lambda now, one: now.after(problem, one), done, Standing.at_start(problem, self.unit))


def runs_in(activities: list[pb.Activity]) -> list[RunKey]:
    return [(one.train, one.day) for one in activities if one.kind == _TRAIN]


def cut_duties(problem: Problem, plan: pb.Plan, moment: int, held: Container[str] = ()) -> list[Cut]:
    """One for each unit. The plan must be timed, on the problem's clock. `held` units start no train."""
    book, duties = Rulebook(problem), {duty.unit: duty for duty in plan.duties}
    cuts = [Cut(unit, duties.get(unit.id) or pb.Duty(unit=unit.id)) for unit in problem.units]
    for cut in cuts:
        available = book.moment(cut.unit.available)
        _retime(book, cut, available)
        cut.count = _begun(book, cut, moment)
        _override(book, cut, available, moment)
    _Commitments(book, problem, plan, cuts, moment, held).complete()
    return cuts


def cut_former_duties(problem: Problem, plan: pb.Plan, moment: int) -> list[Cut]:
    """One for each duty whose unit the problem no longer has. No row follows, so all of it is overridden."""
    book, cuts = Rulebook(problem), []
    for duty in {duty.unit: duty for duty in plan.duties if duty.unit not in book.units}.values():
        fleet = duty.emu_type, duty.company
        if not any(fleet):  # a plan need not state it
            fleet = next(
                (book.trains[one.train].fleet for one in duty.activities if one.train in book.trains), fleet
            )
        cuts.append(Cut(Unit(id=duty.unit, emu_type=fleet[0], company=fleet[1]), duty))
        _override(book, cuts[-1], NO_LIMIT, moment)
    return cuts


def _override(book: Rulebook, cut: Cut, available: int, moment: int) -> None:
    """Notes what the plan has for the unit before it is available, as far as that is this problem's work."""
    stated = [one for one in cut.duty.activities if one.start_seconds < available]
    if not stated:
        return
    earlier = Cut(cut.unit, pb.Duty(activities=stated))
    _retime(book, earlier, stated[0].start_seconds)
    history = [
        one
        for one in earlier.activities[: _begun(book, earlier, moment)]
        if book.first_move <= one.start_seconds < min(moment, available) and one.end_seconds >= 0
    ]
    if any(_timetabled(book, one) or one.HasField("booking") for one in history):
        cut.overridden = history
    cut.forgone = [
        one for one in earlier.activities if _timetabled(book, one) and one.start_seconds >= moment
    ]


def _timetabled(book: Rulebook, activity: pb.Activity) -> Train | None:
    train = book.trains.get(activity.train)
    return train if train and activity.day in train.days else None


def _move(activity: pb.Activity, seconds: int) -> None:
    activity.start_seconds += seconds
    activity.end_seconds += seconds


def _retime(book: Rulebook, cut: Cut, free: int) -> None:
    """Trains run as the problem now says, and take their legs along. Other activities wait for the unit."""
    # The unit's own row says what became of all before.
    cut.activities = activities = [
        copy_of(one)
        for one in cut.duty.activities
        if not one.passed
        and (one.start_seconds >= free or (one.kind == _STABLING and one.end_seconds > free))
    ]
    late = 0
    for k, one in enumerate(activities):
        if late > 0:
            cut.upset.add(k)
        if one.kind == _TRAIN:
            late = 0
            if (train := _timetabled(book, one)) is None:
                cut.upset.add(k)
            else:
                departure, arrival = train.departure + one.day * DAY, train.arrival + one.day * DAY
                if departure < one.start_seconds or one.origin != train.origin:
                    cut.upset.add(k)
                late, one.start_seconds, one.end_seconds = arrival - one.end_seconds, departure, arrival
                one.origin, one.destination = train.origin, train.destination
                one.distance_km = train.millimetres / MM_PER_KM
        elif one.kind == _STABLING:
            one.start_seconds, one.end_seconds = free, max(one.end_seconds, free)
        elif cut.kind(k - 1) == _TRAIN:
            _move(one, late)
        elif one.kind == _LEG_OUT and cut.kind(k + 1) == _TRAIN:
            if train := _timetabled(book, following := activities[k + 1]):
                _move(one, train.departure + following.day * DAY - one.end_seconds)
        elif one.kind == pb.ACTIVITY_KIND_BOOKING:
            _find_booking(book, cut.unit, one)
        elif one.start_seconds < free and not one.HasField("slot"):
            end = one.end_seconds
            _move(one, free - one.start_seconds)
            if one.kind == _TASK:
                one.end_seconds = max(end, free + book.unit_type(cut.unit.emu_type).maintenance_seconds)
        if cut.kind(k - 1) == _STABLING:
            before = activities[k - 1]
            free = before.start_seconds
            before.end_seconds = max(free, one.start_seconds)
        if one.start_seconds < free:
            cut.upset.add(k)
        free = one.end_seconds


def _find_booking(book: Rulebook, unit: Unit, activity: pb.Activity) -> None:
    """By its start, since the problem's list may have changed. It may end at another time now."""
    activity.ClearField("booking")
    for k, booking in enumerate(book.bookings):
        is_own = (booking.unit, booking.depot) == (unit.id, activity.depot)
        if is_own and book.moment(booking.start) == activity.start_seconds:
            activity.booking, activity.end_seconds = k, book.moment(booking.end)


def _begun(book: Rulebook, cut: Cut, moment: int) -> int:
    activities, count = cut.activities, 0
    for k, one in enumerate(activities):
        if one.kind == _TRAIN:
            if one.start_seconds >= moment:
                break
            count = k + 1
    while (
        count < len(activities) and (one := activities[count]).start_seconds < moment and one.kind != _TRAIN
    ):
        stays = count and activities[count - 1].kind == _STABLING
        there = activities[count - 1] if count else None
        free = (there.start_seconds if stays else there.end_seconds) if there else one.start_seconds
        if one.start_seconds < free or (there and there.kind == _TRAIN and one.origin != there.destination):
            break
        count += 1
    if cut.kind(count - 1) == _LEG_OUT and cut.kind(count) == _LEG_IN:
        count += 1
    # A unit's row cannot say that it only passes a depot.
    while cut.passes_to(count, _LEG_IN) and count not in cut.upset:
        count += 2
    if cut.kind(count - 1) == _LEG_IN and cut.kind(count) == _TASK and not activities[count].HasField("slot"):
        # A task's day and end follow from the time before the way, which a unit's row cannot hold.
        way = activities[cut.way_before(count)]
        count += bool(book.nights(way.start_seconds, activities[count].start_seconds))
    while cut.kind(count - 1) == _STABLING:
        count -= 1
    return count


class _Commitments:
    """A run counts as begun once a unit has set out for it and could not take it as a unit's row says."""

    def __init__(
        self,
        book: Rulebook,
        problem: Problem,
        plan: pb.Plan,
        cuts: list[Cut],
        moment: int,
        held: Container[str],
    ) -> None:
        self._book, self._problem, self._cuts, self._held = book, problem, cuts, held
        self._moment, self._missed = moment, set(plan.missed_bookings)
        self._crews: dict[RunKey, list[tuple[Cut, int]]] = defaultdict(list)
        for cut in cuts:
            for k, one in enumerate(cut.activities):
                if one.kind == _TRAIN:
                    self._crews[one.train, one.day].append((cut, k))
        self._sizes: dict[RunKey, int] = defaultdict(int)
        for duty in plan.duties:
            for run in runs_in(list(duty.activities)):
                self._sizes[run] += 1

    def complete(self) -> None:
        for cut in self._cuts:
            passes = cut.passes_to(cut.count, _TRAIN)
            if passes or (cut.kind(cut.count) == _TRAIN and self._has_set_out(cut)):
                self._commit(runs_in(cut.rest)[0])

    def _has_set_out(self, cut: Cut) -> bool:
        """By a leg out, which leaves no turnaround; or coupled, by an empty run, with no time to join."""
        if cut.kind(cut.count - 1) != _EMPTY_RUN:
            return cut.kind(cut.count - 1) == _LEG_OUT
        book, train = self._book, cut.activities[cut.count]
        spare = (
            train.start_seconds - cut.activities[cut.count - 1].end_seconds - book.turnaround(train.origin)
        )
        coupled = len(self._crews[train.train, train.day]) > 1
        return coupled and (train.origin in book.no_coupling or spare < book.coupling(train.origin))

    def _commit(self, first: RunKey) -> None:
        """With all of its units, and so with all that they do before it; or not at all."""
        runs, counts = [first], []
        for run in runs:
            if len(self._crews[run]) < self._sizes[run]:
                return
            for cut, position in self._crews[run]:
                if not self._can_make(cut, position):
                    return
                counts.append((cut, position + 1))
                runs += [one for one in runs_in(cut.activities[cut.count : position]) if one not in runs]
        for cut, count in counts:
            cut.count = max(cut.count, count)

    def _can_make(self, cut: Cut, position: int) -> bool:
        book, unit = self._book, cut.unit
        if unit.id in self._held or not cut.upset.isdisjoint(range(cut.count, position + 1)):
            return False
        after, limits = cut.standing(self._problem, position + 1), book.unit_type(unit.emu_type)
        train = cut.activities[position]
        planned = {one.booking for one in cut.activities if one.HasField("booking")}
        # A new booking comes first, if the unit must go there instead of the train, or has no time after it.
        for k, booking in enumerate(book.bookings):
            if booking.unit == unit.id and k not in planned and k not in self._missed:
                instead, later = (
                    book.leg(at, booking.depot, inward=True) for at in (train.origin, after.station)
                )
                there = max(
                    train.start_seconds + 1 + (instead.seconds if instead else 0),
                    after.since + (later.seconds if later else DAY),
                )
                if book.moment(booking.start) < there and book.moment(booking.end) > self._moment:
                    return False
        return not book.maintained or (
            after.millimetres <= limits.max_millimetres
            and after.seconds_at(after.since) <= limits.max_seconds
        )
