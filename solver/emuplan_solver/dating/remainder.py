"""What is left of a dated problem once the history of its duties is done."""

from collections import Counter
from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Rulebook
from emuplan_solver.dating.history import Cut, runs_in
from emuplan_solver.dating.standing import HOUR, Standing, hours
from emuplan_solver.dating.timetable import copy_of, keep, latest_moment, set_days
from emuplan_solver.dating.totals import slots_at
from emuplan_solver.validate import moment_seconds, moment_text


class Remainder:
    """`problem` begins at the moment, on the dates of `target`, whose trains, slots and bookings it has.

    `bookings`, `slots` and `hand_overs` hold the index in `target` of each of its own.
    """

    def __init__(self, source: Problem, cuts: list[Cut], moment: str, target: Problem) -> None:
        self.problem = problem = copy_of(target)
        self._source, self._cuts, self._first_date = source, cuts, target.horizon.first_date
        self._earlier = self._seconds(f"{source.horizon.first_date}T00:00")  # what the cuts' times lack
        self._book, self._is_own = Rulebook(target), target is source
        self._moment = max(self._seconds(moment), self._book.first_move)
        problem.horizon.start = self._text(self._moment)
        self._done = {
            (train, day + self._earlier // DAY) for cut in cuts for train, day in runs_in(cut.history)
        }
        self.hand_overs = list(range(len(problem.hand_overs)))
        self._take_bookings_and_units()
        self._take_slots()
        self._take_runs()

    def _seconds(self, moment: str) -> int:
        return moment_seconds(self._first_date, moment)

    def _text(self, seconds: int) -> str:
        return moment_text(self._first_date, seconds)

    def _take_bookings_and_units(self) -> None:
        problem, latest = self.problem, latest_moment(self.problem)
        begun = {
            (cut.unit.id, one.start_seconds + self._earlier)
            for cut in self._cuts
            for one in cut.overridden + cut.history
            if one.kind == pb.ACTIVITY_KIND_BOOKING
        }
        self.standings = {cut.unit.id: self._on_own_clock(cut.standing(self._source)) for cut in self._cuts}
        self.absent = {name for name, standing in self.standings.items() if standing.since > latest}
        self.bookings = keep(
            problem.bookings,
            lambda one: (one.unit, self._seconds(one.start)) not in begun and one.unit not in self.absent,
        )
        del problem.units[:]
        for cut in self._cuts:
            if cut.unit.id not in self.absent:
                problem.units.append(self._row(cut.unit, self.standings[cut.unit.id]))

    def _on_own_clock(self, standing: Standing) -> Standing:
        counted_from = None if standing.counted_from is None else standing.counted_from + self._earlier
        return standing._replace(since=standing.since + self._earlier, counted_from=counted_from)

    def _row(self, unit: Unit, standing: Standing) -> Unit:
        row = copy_of(unit)
        row.depot, row.station, row.last_train = standing.depot, standing.station, standing.last_train
        row.just_maintained = standing.counted_from is None
        is_turning = not standing.is_turned and standing.since + self._book.longest_turnaround > self._moment
        row.just_pulled_in = bool(row.depot) and not row.just_maintained and is_turning
        row.km_since_maintenance = standing.millimetres / MM_PER_KM * self._book.maintained
        self.set_available(row, standing, max(standing.since, -DAY))
        return row

    def set_available(self, row: Unit, standing: Standing, time: int) -> None:
        row.available = self._text(time)
        row.hours_since_maintenance = hours(standing.seconds_at(time)) * self._book.maintained

    def _take_slots(self) -> None:
        taken: Counter[tuple[str, int]] = Counter()
        for cut in self._cuts:
            for one in cut.history:
                if (
                    one.kind == pb.ACTIVITY_KIND_MAINTENANCE
                    and one.start_seconds + self._earlier >= self._moment
                ):
                    slots = slots_at(self._book, one, self._earlier)
                    taken.update((one.depot, k) for k in ([one.slot] if one.slot in slots else slots[:1]))
        self.slots: dict[str, list[int]] = {}
        for depot in self.problem.depots:
            for k, slot in enumerate(depot.slots):
                if taken[depot.id, k]:
                    slot.units = max((slot.units or 1) - taken[depot.id, k], 0)
            had_slots = bool(depot.slots)
            self.slots[depot.id] = keep(
                depot.slots,
                lambda slot: (
                    self._seconds(slot.start) >= self._moment and (slot.units or not slot.HasField("units"))
                ),
            )
            if had_slots and not depot.slots:
                depot.slots.add()
        self._close_depots(0)

    def _close_depots(self, days: int) -> None:
        """A depot without slots would maintain at any time, so it keeps one that no unit can reach."""
        for depot in self.problem.depots:
            if depot.slots and not self.slots[depot.id]:
                end = (days - 1) * DAY
                depot.slots[0].start, depot.slots[0].end = self._text(end - 60), self._text(end)

    def _take_runs(self) -> None:
        """Runs that left before the moment stay in the timetable, where they count for nothing."""
        problem, book = self.problem, self._book
        self._days = {}
        for train in problem.timetable.trains:
            departure = book.trains[train.id].departure
            self._days[train.id] = [
                day
                for day in train.days or range(problem.horizon.days)
                if (train.id, day) not in self._done or departure + day * DAY < self._moment
            ]
        self._stand_ins: dict[tuple[str, str], str] = {}
        for unit in problem.units:
            if unit.last_train in book.trains:
                gone = set(self._gone_portions(unit))
                if gone or (not self._days[unit.last_train] and self._matters(unit)):
                    self._stand_in(unit, gone)
        set_days(problem, lambda train: self._days[train.id])

    def _gone_portions(self, unit: Unit) -> Iterator[str]:
        """The trains as which the unit's last one has gone on already, with other units or with none."""
        for name in self._book.through.get(unit.last_train, ()):
            onward = self._book.trains[name]
            departure = self._book.next_departure(onward, self._seconds(unit.available))
            if departure < self._moment or (name, (departure - onward.departure) // DAY) in self._done:
                yield name

    def _matters(self, unit: Unit) -> bool:
        """Whether a rule holds from the unit's last train."""
        book, name = self._book, unit.last_train
        bound = (
            name in book.required or name in book.through or any(name == pair[0] for pair in book.forbidden)
        )
        return bound or book.trains[name].max_units > 1

    def _stand_in(self, unit: Unit, gone: set[str]) -> None:
        """Gives the unit a copy of its last train that leaves before the start, with the open rules."""
        problem, name = self.problem, unit.last_train
        if self._moment <= 0:
            unit.last_train = ""
            return
        if (name, unit.available) not in self._stand_ins:
            copy = copy_of(next(train for train in problem.timetable.trains if train.id == name))
            while copy.id in self._days:
                copy.id += "'"
            copy.departure, copy.arrival = "00:00", "00:01"
            problem.timetable.trains.append(copy)
            self._days[copy.id] = [min((self._moment - 1) // DAY, problem.horizon.days - 1)]
            self._stand_ins[name, unit.available] = copy.id
            for pairs, ended in (
                (problem.required_connections, set()),
                (problem.forbidden_connections, set()),
                (problem.through_connections, gone),
            ):
                for pair in [
                    pair for pair in pairs if pair.from_train == name and pair.to_train not in ended
                ]:
                    pairs.add(from_train=copy.id, to_train=pair.to_train)
        unit.last_train = self._stand_ins[name, unit.available]

    def has_runs(self) -> bool:
        return any(train.days for train in Rulebook(self.problem).trains.values())

    def drop_past(self) -> None:
        """Lets the horizon begin on the last date that it can, without what is over by the moment."""
        problem, book = self.problem, Rulebook(self.problem)
        self._book = book
        needed = [min(train.days) for train in book.trains.values() if train.days]
        needed += [max(self._days[u.last_train]) for u in problem.units if u.last_train and self._matters(u)]
        days = max(min(self._moment // DAY, *needed), 0)
        earliest = (days - 1) * DAY
        for unit in problem.units:
            self.set_available(unit, self.standings[unit.id], max(self.standings[unit.id].since, earliest))
        self.bookings = [
            self.bookings[k]
            for k in keep(problem.bookings, lambda one: self._seconds(one.end) >= self._moment)
        ]
        self._take_long_bookings()
        # A unit that is handed over takes no more places, so its hand-over stays.
        met = {cut.duty.hand_over for cut in self._cuts if cut.duty.HasField("hand_over") and self._is_own}
        self.hand_overs = [
            k
            for k, one in enumerate(problem.hand_overs)
            if k in met or self._seconds(one.time) >= self._moment
        ]
        for k in sorted(set(range(len(problem.hand_overs))).difference(self.hand_overs), reverse=True):
            del problem.hand_overs[k]
        for hand_over in problem.hand_overs:
            if (early := earliest - self._seconds(hand_over.time)) > 0:
                hand_over.time = self._text(earliest)
                hand_over.hours_left = hours(round(hand_over.hours_left * HOUR) - early)
        self._close_depots(days)
        problem.horizon.first_date = self._text(days * DAY)[:10]
        problem.horizon.days -= days
        set_days(problem, lambda train: (day - days for day in self._days[train.id]))

    def _take_long_bookings(self) -> None:
        """A unit cannot be available as late as these end, so the rest of each is a booking of its own."""
        for cut in self._cuts:
            if cut.unit.id in self.absent and cut.history and cut.history[-1].HasField("booking"):
                booking = copy_of(self._source.bookings[cut.history[-1].booking])
                standing = self.standings[cut.unit.id]
                booking.start = self._text(max(self._moment, self._seconds(booking.start)))
                self.problem.bookings.append(booking)
                self.problem.units.append(
                    self._row(cut.unit, standing._replace(since=self._seconds(booking.start)))
                )
        order = {cut.unit.id: k for k, cut in enumerate(self._cuts)}
        self.problem.units.sort(key=lambda unit: order[unit.id])

    def rest(self) -> pb.Plan:
        """The duties after their history, on the clock of the cuts and with the indexes of `problem`."""
        plan, kept = pb.Plan(first_date=self._first_date), {unit.id for unit in self.problem.units}
        for cut in self._cuts:
            if cut.unit.id not in kept:
                continue
            duty = plan.duties.add(unit=cut.unit.id, end_depot=cut.duty.end_depot, activities=cut.rest)
            if cut.duty.HasField("hand_over") and cut.duty.hand_over in self.hand_overs:
                duty.hand_over = self.hand_overs.index(cut.duty.hand_over)
            for one in duty.activities:
                _renumber(one, "booking", self.bookings)
                _renumber(one, "slot", self.slots.get(one.depot, []))
            for first in [one for one in duty.activities if one.train][:1]:
                first.ClearField("spare_seconds")
                first.ClearField("buffer_shortfall_seconds")
        return plan


def _renumber(activity: pb.Activity, field: str, kept: list[int]) -> None:
    if activity.HasField(field) and getattr(activity, field) in kept:  # type: ignore[arg-type]
        setattr(activity, field, kept.index(getattr(activity, field)))
    else:
        activity.ClearField(field)  # type: ignore[arg-type]
