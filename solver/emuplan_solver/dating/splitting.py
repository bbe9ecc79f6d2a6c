"""Splits a disrupted problem at a moment, so that a search plans only what may still change."""

from collections import Counter
from itertools import pairwise

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import Progress
from emuplan_solver.checker import breaches_of
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.duties import drive_duties
from emuplan_solver.checker.formations import all_missing_seats
from emuplan_solver.checker.resources import depot_use
from emuplan_solver.checker.rulebook import NO_LIMIT, Rulebook
from emuplan_solver.dating.aligning import redated
from emuplan_solver.dating.findings import explain_dated
from emuplan_solver.dating.history import Cut, cut_duties, cut_former_duties, runs_in
from emuplan_solver.dating.offsets import Offsets
from emuplan_solver.dating.remainder import Remainder
from emuplan_solver.dating.requests import moment_in, require_dated
from emuplan_solver.dating.timetable import copy_of, keep
from emuplan_solver.dating.totals import written_out
from emuplan_solver.validate import MAX_ROUTE_KM, Fault, InvalidProblemError, moment_seconds, moment_text


def split_history(problem: Problem, previous_plan: pb.Plan | None, moment: str) -> "Split":
    """The problem must be valid. It may differ from the one that the previous plan answers.

    Raises InvalidProblemError without a previous plan that has timed duties.
    """
    require_dated(problem)
    time = moment_in(problem, moment, "options.fixed_until")
    plan = timed(problem, previous_plan)
    return Split(problem, cut_duties(problem, plan, time), cut_former_duties(problem, plan, time), moment)


def previous_plan_faults(problem: Problem, previous_plan: pb.Plan | None, fixed_until: str) -> list[Fault]:
    """Why a solve of this valid problem would refuse the plan."""
    try:
        if fixed_until:
            timed(problem, previous_plan)
        elif previous_plan is not None and problem.HasField("horizon"):
            redated(previous_plan, problem)
    except InvalidProblemError as error:
        return list(error.faults)
    return []


def timed(problem: Problem, previous_plan: pb.Plan | None) -> pb.Plan:
    """On the problem's clock. What a duty leaves out is as the problem's rules make it."""
    if previous_plan is None:
        cause = "needs a previous plan, which says what has begun"
        raise InvalidProblemError([Fault("options.fixed_until", cause)])
    plan = redated(previous_plan, problem)
    if not plan.duties:
        raise InvalidProblemError(
            [Fault("previous_plan.duties", "the plan has none, so nothing is known to have begun")]
        )
    known, trains = {unit.id for unit in problem.units}, Rulebook(problem).trains
    for k, duty in enumerate(plan.duties):
        if not _is_timed(duty) and duty.unit not in known:
            # Without the unit's row no rule gives its moves, but the timetable has its trains.
            keep(duty.activities, lambda one: one.train in trains and one.day in trains[one.train].days)
        elif not _is_timed(duty):
            sketch, breaches = pb.Plan(duties=[duty], fixed_until=plan.fixed_until), Breaches()
            drive_duties(Rulebook(problem, plan.fixed_until), sketch, breaches)
            for breach in breaches.found:
                if breach.kind == pb.BREACH_KIND_MALFORMED:
                    cause = (
                        f"must state all its activities with their times and places, since {breach.message}"
                    )
                    raise InvalidProblemError([Fault(f"previous_plan.duties[{k}]", cause)])
            duty.CopyFrom(written_out(problem, sketch).duties[0])
    return plan


def _is_timed(duty: pb.Duty) -> bool:
    return all(a.destination == b.origin for a, b in pairwise(duty.activities)) and all(
        one.HasField("start_seconds")
        and one.HasField("end_seconds")
        and one.start_seconds <= one.end_seconds
        and one.destination
        and (one.depot or one.kind in (pb.ACTIVITY_KIND_TRAIN, pb.ACTIVITY_KIND_EMPTY_RUN))
        and 0 <= one.distance_km <= MAX_ROUTE_KM
        for one in duty.activities
    )


class Split:
    """`problem` and `previous_plan` are what is left to plan, on the same dates.

    A search of them must heed what a problem cannot say:

    - `used_units` have run a train. They count in no goal or bound, and in their fleet's limit even if idle.
    - `used_tasks` and `used_places`, by depot and day as in `DepotUse`, are taken of the capacities.
    """

    def __init__(self, whole: Problem, cuts: list[Cut], former: list[Cut], moment: str) -> None:
        self._whole, self._cuts, self._moment = whole, cuts, moment
        self._left = left = Remainder(whole, cuts, moment, whole)
        self.problem, self.previous_plan = left.problem, left.rest()
        book, later = Rulebook(whole, moment), Rulebook(self.problem)
        past = {(train.id, day) for train in book.trains.values() for day in train.days}
        past -= {(train.id, day) for train in later.trains.values() for day in train.days}
        rests = {duty.unit: duty for duty in self.previous_plan.duties}
        for cut in cuts + former:
            duty = rests.get(cut.unit.id) or self.previous_plan.duties.add(unit=cut.unit.id)
            # Other units had best take over the forgone trains as they were connected.
            for one in reversed(cut.forgone):
                duty.activities.insert(0, one)
            keep(duty.activities, lambda one: (one.train, one.day) not in past)
        self._former = [
            pb.Duty(unit=c.unit.id, emu_type=c.unit.emu_type, company=c.unit.company, activities=c.overridden)
            for c in former
            if c.overridden
        ]

        used = [cut.unit for cut in cuts + former if runs_in(cut.overridden + cut.history)]
        self.used_units = {unit.id for unit in used if unit.id in later.units}
        fleets = Counter((unit.emu_type, unit.company) for unit in used)
        absent = Counter((unit.emu_type, unit.company) for unit in used if unit.id not in later.units)
        for limit in self.problem.fleet_limits:
            fleet = limit.emu_type, limit.company
            limit.units = max(limit.units, fleets[fleet]) - absent[fleet]
        self._uncoupling = self._wait_for_splits(book)

        history = pb.Plan(
            fixed_until=moment,
            duties=[pb.Duty(unit=c.unit.id, activities=c.overridden + c.history) for c in cuts]
            + self._former,
        )
        self.used_tasks, self.used_places = depot_use(book, drive_duties(book, history, Breaches()))
        for cut in cuts:
            first = cut.way_before(cut.count)
            counted = cut.kind(first - 1) in (pb.ACTIVITY_KIND_STABLING, pb.ACTIVITY_KIND_MAINTENANCE)
            if cut.kind(cut.count - 1) == pb.ACTIVITY_KIND_LEG_IN and not counted:
                leg = cut.history[-1]
                nights = book.nights(cut.activities[first].start_seconds, leg.end_seconds)
                self.used_places.update((leg.depot, night) for night in nights)
        past_goals = written_out(whole, history)
        past_goals.missing_seats -= all_missing_seats(later, {})
        self._offsets = Offsets(
            past_goals,
            uncovered=len(past_goals.uncovered_runs)
            - sum(len(train.days) for train in later.trains.values()),
            missed_bookings=len(set(past_goals.missed_bookings).difference(left.bookings)),
        )

    def _wait_for_splits(self, book: Rulebook) -> set[str]:
        """Units whose last train has split already need the time for that, which their rows cannot say."""
        parted = {run for cut in self._cuts for run in runs_in(cut.history[:-1])}
        rows, waiting = {unit.id: unit for unit in self.problem.units}, set()
        for cut in self._cuts:
            if cut.unit.id in rows and parted.intersection(runs_in(cut.history[-1:])):
                row, standing = rows[cut.unit.id], self._left.standings[cut.unit.id]
                free = standing.since + book.coupling(standing.station)
                goes_on = any(pair.from_train == row.last_train for pair in self.problem.through_connections)
                if free + book.longest_turnaround > book.fixed_until and not goes_on:
                    self._left.set_available(row, standing, free)
                    waiting.add(row.id)
        return waiting

    def joined(self, plan: pb.Plan) -> pb.Plan:
        """The checked plan of the whole problem, from one of `problem`."""
        rests = {duty.unit: duty for duty in plan.duties}
        duties = [self._duty(cut, rests.get(cut.unit.id)) for cut in self._cuts]
        sketch = pb.Plan(first_date=plan.first_date, fixed_until=self._fixed_until(duties), duties=duties)
        sketch.duties.extend(self._former)
        sketch.missed_bookings.extend(self._left.bookings[k] for k in plan.missed_bookings)
        whole = written_out(self._whole, sketch)
        kept = copy_of(plan)
        for field, _ in kept.ListFields():
            if field.name not in _KEPT_AS_FOUND:
                kept.ClearField(field.name)  # type: ignore[arg-type]
        whole.MergeFrom(kept)
        self._offsets.add_to_plan(whole, plan.status)
        if whole.HasField("changes"):
            histories = [part for cut in self._cuts for part in (cut.overridden, cut.history)]
            histories += [list(duty.activities) for duty in self._former]
            settled = len({pair for history in histories for pair in pairwise(runs_in(history))})
            whole.changes.kept_connections += settled
            whole.changes.reassigned_units.extend(self._reassigned(plan))
            if whole.changes.HasField("most_kept_connections"):
                whole.changes.most_kept_connections += settled
        whole.findings.extend(explain_dated(self._whole, whole))
        for breach in breaches_of(self._whole, whole, most=1):
            raise RuntimeError(
                f"The plan with its history failed its check at {breach.place}: {breach.message}"
            )
        return whole

    def _reassigned(self, plan: pb.Plan) -> list[str]:
        before = {duty.unit: runs_in(list(duty.activities)) for duty in self.previous_plan.duties}
        return [duty.unit for duty in plan.duties if runs_in(list(duty.activities)) != before[duty.unit]]

    def with_whole_search(self, plan: pb.Plan) -> pb.Plan:
        """Gives the milestones of a joined plan the goals and bounds of the whole problem."""
        self._offsets.add_to_search(plan)
        return plan

    def progress(self, progress: Progress) -> Progress:
        """The same message, with the goals and bounds of the whole problem."""
        whole = copy_of(progress)
        self._offsets.add_to_progress(whole)
        return whole

    def _fixed_until(self, duties: list[pb.Duty]) -> str:
        """A stranded unit has only history. A train that it had set out for then moves the moment on."""
        first_date = self._whole.horizon.first_date
        starts = [one.start_seconds for duty in duties if not duty.end_depot for one in duty.activities[-1:]]
        if max(starts, default=-NO_LIMIT) < moment_seconds(first_date, self._moment):
            return self._moment
        return moment_text(first_date, max(starts) + 1)

    def _duty(self, cut: Cut, rest: pb.Duty | None) -> pb.Duty:
        duty = pb.Duty(unit=cut.unit.id, activities=cut.overridden + cut.history)
        if rest is None:
            duty.end_depot = self._left.standings[duty.unit].depot
            return duty
        duty.end_depot = rest.end_depot
        if rest.HasField("hand_over"):
            duty.hand_over = rest.hand_over
        duty.activities.extend(rest.activities)
        for k, one in enumerate(duty.activities[len(cut.overridden) + cut.count :]):
            if one.HasField("booking"):
                one.booking = self._left.bookings[one.booking]
            elif one.HasField("slot"):
                one.slot = self._left.slots[one.depot][one.slot]
            elif k < 2 and duty.unit in self._uncoupling and one.kind != pb.ACTIVITY_KIND_LEG_OUT:
                # Only a turn waits for the split.
                one.ClearField("start_seconds")
                if one.kind != pb.ACTIVITY_KIND_STABLING:
                    one.ClearField("end_seconds")
        return duty


_KEPT_AS_FOUND = {"stop_reason", "ideal_units", "ideal_routes", "bounds", "search", "goal_order", "changes"}
