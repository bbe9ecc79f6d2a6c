"""Writes what has gone wrong into a dated problem: cancelled and late trains, and failed units."""

from collections.abc import Mapping, Sequence
from functools import partial

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Booking, Connection, Problem, Train, Unit
from emuplan_solver.checker.driving import NO_WAY
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Rulebook, RunKey
from emuplan_solver.dating.aligning import own_id, redated
from emuplan_solver.dating.history import Cut, cut_duties, runs_in
from emuplan_solver.dating.requests import moment_in, require_dated, require_valid
from emuplan_solver.dating.splitting import timed
from emuplan_solver.dating.standing import Standing, hours
from emuplan_solver.dating.timetable import copy_of, keep, latest_moment, set_days, shift_times
from emuplan_solver.validate import Fault, InvalidProblemError, moment_seconds, moment_text, quoted
from emuplan_solver.validate.limits import MAX_STAY_DAYS

DatedTrain = tuple[str, str | None]  # an id or a number, and a date unless the moment tells it
_OPEN_ENDED = 365 * DAY  # a repair whose end is not known outlasts the horizons that follow too


def disrupted(
    problem: Problem,
    plan: pb.Plan,
    moment: str,
    *,
    cancelled: Sequence[DatedTrain] = (),
    late: Sequence[tuple[DatedTrain, int]] = (),
    failed: Mapping[str, str | None] | None = None,
) -> Problem:
    """`late` has seconds. `failed` has the moment at which each unit is repaired, if that is known.

    Raises InvalidProblemError, whose fields may be the names of these arguments.
    """
    require_dated(problem)
    time, changed = moment_in(problem, moment, "moment"), copy_of(problem)
    redated(plan, problem)  # refuses a plan that no repair could start from
    for named, seconds in late:
        train = _set_apart(changed, _find_run(changed, _dated(changed, named, time, "arrival"), "late"))
        book = Rulebook(changed)
        times = book.trains[train.id]
        # A train that has left can only arrive later.
        has_left = times.departure + _days(changed, train)[0] * DAY < time
        shift_times(book, train, 0 if has_left else seconds, seconds)
    for named in cancelled:
        run = _find_run(changed, _dated(changed, named, time, "departure"), "cancelled")
        _cancel(changed, _set_apart(changed, run).id)
    require_valid(changed)
    if failed:
        for name, until in failed.items():
            # Each repair can change the bookings, to which the cuts refer.
            cuts = {cut.unit.id: cut for cut in cut_duties(changed, timed(changed, plan), time, held=failed)}
            if name not in cuts:
                raise InvalidProblemError([Fault("failed", f"the problem has no unit {quoted(name)}")])
            _take_out(changed, cuts, name, time, until)
        require_valid(changed)
    return changed


def _days(problem: Problem, train: Train) -> list[int]:
    return list(train.days or range(problem.horizon.days))


def _cancel(problem: Problem, name: str) -> None:
    set_days(problem, lambda train: _days(problem, train) * (train.id != name))


def _dated(problem: Problem, named: DatedTrain, time: int, event: str) -> tuple[str, str]:
    """With the moment's date; or the one before, if the `event` of that date's run is yet to come."""
    name, date = named
    if date is not None:
        return name, date
    book, day = Rulebook(problem), time // DAY - 1
    yesterday, today = (moment_text(problem.horizon.first_date, d * DAY)[:10] for d in (day, day + 1))
    runs = (book.trains[t.id] for t in _named(problem, name, yesterday) if day in _days(problem, t))
    return name, yesterday if any(getattr(run, event) + day * DAY >= time for run in runs) else today


def _named(problem: Problem, name: str, date: str) -> list[Train]:
    trains = [train for train in problem.timetable.trains if train.id in (name, own_id(name, date))]
    return trains or [train for train in problem.timetable.trains if train.number == name]


def _find_run(problem: Problem, named: tuple[str, str], field: str) -> RunKey:
    name, date = named
    try:
        day = -moment_seconds(date, f"{problem.horizon.first_date}T00:00") // DAY
    except ValueError as error:
        raise InvalidProblemError([Fault(field, str(error))]) from None
    trains = _named(problem, name, date)
    running = [train.id for train in trains if day in _days(problem, train)]
    if len(running) == 1:
        return running[0], day
    if running:
        cause = (
            f"several trains have the number {quoted(name)}; name one by its id, such as {quoted(running[0])}"
        )
    else:
        cause = (
            f"train {quoted(name)} does not run on {date}" if trains else f"there is no train {quoted(name)}"
        )
    raise InvalidProblemError([Fault(field, cause)])


def _set_apart(problem: Problem, run: RunKey) -> Train:
    """Makes the run a train of its own; and each run that must go on as it, which else would wait a day."""
    book, trains = Rulebook(problem), {train.id: train for train in problem.timetable.trains}
    days = {name: _days(problem, train) for name, train in trains.items()}
    binding = problem.required_connections, problem.through_connections

    def next_run(earlier: RunKey, name: str) -> RunKey | None:
        arrival = book.trains[earlier[0]].arrival + earlier[1] * DAY
        return min(
            ((name, day) for day in days[name] if book.trains[name].departure + day * DAY >= arrival),
            default=None,
        )

    runs, ids = [run], {}
    for name, day in runs:
        if len(days[name]) > 1:
            ids[name, day] = own_id(name, moment_text(problem.horizon.first_date, day * DAY)[:10])
            feeders = [pair.from_train for pairs in binding for pair in pairs if pair.to_train == name]
            earlier = dict.fromkeys((feeder, other) for feeder in feeders for other in days[feeder])
            runs += [one for one in earlier if next_run(one, name) == (name, day) and one not in runs]
    for pairs in binding:
        for pair in list(pairs):
            for one in (one for one in runs if one[0] == pair.from_train):
                onward = ids.get(next_run(one, pair.to_train) or ("", 0), pair.to_train)
                if one in ids:
                    pairs.add(from_train=ids[one], to_train=onward)
                else:
                    pair.to_train = onward
    for (name, day), new in ids.items():
        copy = copy_of(trains[name])
        copy.id, copy.number, copy.days[:] = new, copy.number or name, [day]
        problem.timetable.trains.append(copy)
        days[new], days[name] = [day], [other for other in days[name] if other != day]
        for pair in list(problem.forbidden_connections):
            if name in (ends := (pair.from_train, pair.to_train)):
                ways = {
                    (new, ends[1]) if ends[0] == name else ends,
                    (ends[0], new) if ends[1] == name else ends,
                }
                problem.forbidden_connections.extend(
                    Connection(from_train=a, to_train=b) for a, b in sorted(ways - {ends})
                )
        for unit in problem.units:
            if (
                unit.last_train == name
                and book.moment(unit.available) == book.trains[name].arrival + day * DAY
            ):
                unit.last_train = new
    set_days(problem, lambda train: days[train.id])
    return next(train for train in problem.timetable.trains if train.id == ids.get(run, run[0]))


def _take_out(problem: Problem, cuts: dict[str, Cut], name: str, time: int, until: str | None) -> None:
    """Books the unit from when it can first be in a depot. Bookings outrank trains, so it goes."""
    book, cut = Rulebook(problem), cuts[name]
    standing = cut.standing(problem)
    depot, start = standing.depot, max(standing.since, time, book.first_move)
    if standing.station:
        legs = [(way, one) for one in book.depots if (way := book.leg(standing.station, one, inward=True))]
        way, depot = min(legs, default=(NO_WAY, ""))
        start += way.seconds
        for run in runs_in(cut.history[-1:]):
            coupled = sum(run in runs_in(other.history) for other in cuts.values()) > 1
            start += book.coupling(standing.station) * coupled
            _release(problem, run, coupled)
    stays = [problem.bookings[one.booking] for one in cut.history[-1:] if one.HasField("booking")]
    # A repair that is under way only gets another end.
    repair = next((one for one in stays if not one.maintains and book.moment(one.end) > time), None)
    start = time if repair else start
    end = start + _OPEN_ENDED if until is None else book.moment(until)
    text = partial(moment_text, problem.horizon.first_date)
    if end < start:
        cause = f"unit {quoted(name)} cannot be repaired by {until}, since its repair begins at {text(start)}"
        raise InvalidProblemError([Fault("failed", cause)])
    if not depot:
        _leave_at_station(problem, cut.unit, standing, min(end, latest_moment(problem)))
        return
    repair = repair or problem.bookings.add(unit=name, depot=depot, start=text(start))
    repair.end = text(min(end, book.moment(repair.start) + MAX_STAY_DAYS * DAY))
    _drop_overlapping(problem, copy_of(repair))


def _leave_at_station(problem: Problem, unit: Unit, standing: Standing, until: int) -> None:
    """No leg leads from there to a depot, so it is available there once it is repaired."""
    unit.depot, unit.station, unit.last_train = "", standing.station, ""
    unit.just_maintained = unit.just_pulled_in = False
    unit.available = moment_text(problem.horizon.first_date, until)
    unit.km_since_maintenance = standing.millimetres / MM_PER_KM
    unit.hours_since_maintenance = hours(standing.seconds_at(until))


def _release(problem: Problem, run: RunKey, coupled: bool) -> None:
    """Lifts the connections that would hold a failed unit to its next train."""
    lists = [problem.required_connections, *[problem.through_connections] * (not coupled)]
    trains = [t for t in problem.timetable.trains if t.id == run[0] and run[1] in _days(problem, t)]
    if trains and any(pair.from_train == run[0] for pairs in lists for pair in pairs):
        name = _set_apart(problem, run).id
        for pairs in lists:
            keep(pairs, lambda pair: pair.from_train != name)


def _drop_overlapping(problem: Problem, repair: Booking) -> None:
    """A repair takes the place of the unit's bookings at that time."""
    moment = Rulebook(problem).moment
    start, end = moment(repair.start), moment(repair.end)
    others = [one for one in problem.bookings if one.unit == repair.unit]
    others.remove(repair)
    for one in others:
        if moment(one.start) < end and moment(one.end) > start:
            problem.bookings.remove(one)
