"""Every run is worked, or is listed as uncovered."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, run_name
from emuplan_solver.checker.history import history_length, unit_of
from emuplan_solver.checker.rulebook import Rulebook, RunKey
from emuplan_solver.validate import quoted


class Unit(NamedTuple):
    """One showing of a run in the rotations or the duties."""

    emu_type: str
    route: str  # the places of its route and of its activity
    place: str
    past: bool = False


Formations = dict[RunKey, list[Unit]]


def check_coverage(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> tuple[Formations, int]:
    """Gives the units of each run that has any, and the number of the other runs."""
    worked: Formations = {}
    for unit, activity in _train_activities(book, plan):
        train = book.trains.get(activity.train)
        run = activity.train, book.day(activity.day)
        if train is None or (unit.past and run[1] not in train.days):
            continue
        if run[1] not in train.days:
            breaches.add(
                pb.BREACH_KIND_COVERAGE, unit.place, f"{run_name(book, run)} is not in the timetable"
            )
            continue
        units = worked.setdefault(run, [])
        if units and train.max_units == 1 and not (unit.past and units[0].past):
            message = f"{run_name(book, run)} is run twice, here and at {units[0].place}"
            breaches.add(pb.BREACH_KIND_COVERAGE, unit.place, message)
            continue
        if units and book.maintained and not book.dated and units[-1].route == unit.route:
            message = f"the route holds {run_name(book, run)} twice, here and at {units[-1].place}"
            breaches.add(pb.BREACH_KIND_COVERAGE, unit.place, message)
        units.append(unit)
    left = {
        train.id: [day for day in sorted(train.days) if (train.id, day) not in worked]
        for train in book.trains.values()
    }
    _check_uncovered_trains(book, plan, left, breaches)
    if plan.uncovered_runs:
        _check_uncovered_runs(book, plan, left, breaches)
    return worked, sum(map(len, left.values()))


def _train_activities(book: Rulebook, plan: pb.Plan) -> Iterator[tuple[Unit, pb.Activity]]:
    for i, duty in enumerate(plan.duties):
        if unit := unit_of(book, duty):
            at, past = f"duties[{i}]", history_length(book, duty)
            for k, activity in enumerate(duty.activities):
                if activity.kind == pb.ACTIVITY_KIND_TRAIN:
                    yield Unit(unit.emu_type, at, f"{at}.activities[{k}]", k < past), activity
    for i, rotation in enumerate(plan.rotations):
        for j, route in enumerate(rotation.routes):
            at = f"rotations[{i}].routes[{j}]"
            for k, activity in enumerate(route.activities):
                if activity.kind == pb.ACTIVITY_KIND_TRAIN:
                    yield Unit(rotation.emu_type, at, f"{at}.activities[{k}]"), activity


def _check_uncovered_trains(
    book: Rulebook, plan: pb.Plan, left: dict[str, list[int]], breaches: Breaches
) -> None:
    listed: Counter[str] = Counter()
    for k, name in enumerate(plan.uncovered_trains):
        at = f"uncovered_trains[{k}]"
        listed[name] += 1
        if name not in left:
            breaches.add(pb.BREACH_KIND_MALFORMED, at, f"the timetable has no train {quoted(name)}")
        elif listed[name] > len(left[name]):
            cause = "more often than it is uncovered" if left[name] else "but is run"
            breaches.add(pb.BREACH_KIND_COVERAGE, at, f"train {quoted(name)} is listed as uncovered {cause}")
    for name, days in left.items():
        if listed[name] < len(days):
            message = f"train {quoted(name)} is neither run nor listed as uncovered"
            if book.period > 1:
                message += f": no unit runs it on days {days}, and it is listed for {listed[name]} of them"
            breaches.add(pb.BREACH_KIND_COVERAGE, "uncovered_trains", message)


def _check_uncovered_runs(
    book: Rulebook, plan: pb.Plan, left: dict[str, list[int]], breaches: Breaches
) -> None:
    if [run.train for run in plan.uncovered_runs] != list(plan.uncovered_trains):
        breaches.misstated("uncovered_runs", "its trains are not those of uncovered_trains, in their order")
    seen: set[RunKey] = set()
    for k, entry in enumerate(plan.uncovered_runs):
        run = entry.train, entry.day
        if entry.day not in left.get(entry.train, ()):
            message = f"train {quoted(entry.train)} has no uncovered run on day {entry.day}"
            breaches.misstated(f"uncovered_runs[{k}]", message)
        elif run in seen:
            breaches.misstated(f"uncovered_runs[{k}]", f"{run_name(book, run)} is listed twice")
        seen.add(run)
