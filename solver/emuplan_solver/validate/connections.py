"""Faults of the required, forbidden and through connections, alone and against each other."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TypeVar

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.faults import Fault, quoted
from emuplan_solver.validate.fields import (
    DAY,
    clock_seconds,
    repeating_days,
)
from emuplan_solver.validate.formations import Admissions

_Run = tuple[str, int]  # (train, day of the period)
_Portion = TypeVar("_Portion")


def connection_faults(problem: problem_pb2.Problem, admissions: Admissions) -> Iterator[Fault]:
    trains = {train.id: train for train in problem.timetable.trains}
    for field in ("required_connections", "forbidden_connections", "through_connections"):
        for k, pair in enumerate(getattr(problem, field)):
            for end in ("from_train", "to_train"):
                if (name := getattr(pair, end)) not in trains:
                    yield Fault(f"problem.{field}[{k}].{end}", f"the timetable has no train {quoted(name)}")

    # In a dated problem, a run that finds no room in the next train is only uncovered.
    period = repeating_days(problem)
    forbidden = {(pair.from_train, pair.to_train): k for k, pair in enumerate(problem.forbidden_connections)}
    successors: dict[str, str] = {}
    first_predecessors: dict[str, str] = {}
    units_sent: Counter[str] = Counter()
    for k, pair in enumerate(problem.required_connections):
        if pair.from_train not in trains or pair.to_train not in trains:
            continue
        at = f"problem.required_connections[{k}]"
        earlier, later = trains[pair.from_train], trains[pair.to_train]
        demand = f"{quoted(earlier.id)} must be followed by {quoted(later.id)}"
        if (clash := forbidden.get((earlier.id, later.id))) is not None:
            yield Fault(at, f"{demand}, but forbidden_connections[{clash}] forbids just that")
        if not _share_a_fleet(earlier, later, admissions):
            yield Fault(at, f"{demand}, but they are of different fleets, and a unit stays in its own")
        if earlier.id in successors:
            if (other := successors[earlier.id]) != later.id:
                yield Fault(at, f"{demand} and also by {quoted(other)}, but a unit has one next train")
            continue
        successors[earlier.id] = later.id
        first = first_predecessors.setdefault(later.id, earlier.id)
        if period is None:
            continue
        units_sent[later.id] += (len(earlier.days) or period) * admissions.of(earlier).min_units
        runs, most = len(later.days) or period, _most_units(later, admissions)
        if (sent := units_sent[later.id]) > runs * most:
            also = "" if first == earlier.id else f", as must {quoted(first)}"
            cause = (
                f"that takes {sent} of its runs in a period, and it has {runs}"
                if most == 1 == admissions.of(earlier).min_units
                else f"that brings it at least {sent} units in a period, and it can have {runs * most}"
            )
            yield Fault(at, f"{demand}{also}: {cause}")


def through_faults(problem: problem_pb2.Problem, admissions: Admissions) -> Iterator[Fault]:
    trains = {train.id: train for train in problem.timetable.trains}
    required = {pair.from_train: pair.to_train for pair in problem.required_connections}
    forbidden = {(pair.from_train, pair.to_train): k for k, pair in enumerate(problem.forbidden_connections)}
    portions: dict[str, list[str]] = defaultdict(list)  # by train: those that it goes on as
    feeders: dict[_Run, list[_Run]] = defaultdict(list)  # by run: those that go on as it
    for k, pair in enumerate(problem.through_connections):
        if pair.from_train not in trains or pair.to_train not in trains:
            continue
        at = f"problem.through_connections[{k}]"
        earlier, later = trains[pair.from_train], trains[pair.to_train]
        claim = f"{quoted(earlier.id)} goes on as {quoted(later.id)}"
        if earlier.destination != later.origin:
            ends = f"it ends at {quoted(earlier.destination)} and that starts at {quoted(later.origin)}"
            yield Fault(at, f"{claim}, but {ends}")
        # Lists of types that share none only leave the first train uncovered.
        by_lists = earlier.company == later.company and (earlier.emu_types or later.emu_types)
        if not by_lists and not _share_a_fleet(earlier, later, admissions):
            yield Fault(at, f"{claim}, but they are of different fleets, and a unit stays in its own")
        if (clash := forbidden.get((earlier.id, later.id))) is not None:
            yield Fault(at, f"{claim}, but forbidden_connections[{clash}] forbids just that")
        if (other := required.get(earlier.id, later.id)) != later.id:
            yield Fault(at, f"{claim}, but required_connections has it followed by {quoted(other)}")
        if not _admit(onward := portions[earlier.id], later.id, most := _most_units(earlier, admissions)):
            cause = (
                "its one unit cannot split" if most == 1 else f"its {most} units cannot make more portions"
            )
            yield Fault(at, f"{claim} and also as {quoted(onward[0])}, but {cause}")
            continue
        most = _most_units(later, admissions)
        for day, next_day in _next_days(earlier, later, repeating_days(problem)):
            if not _admit(runs := feeders[later.id, next_day], (earlier.id, day), most):
                feeder, feeder_day = runs[0]
                also = (
                    f"so does {quoted(feeder)}"
                    if feeder != earlier.id
                    else f"its runs of days {feeder_day} and {day} both lead to that of day {next_day}"
                )
                cause = (
                    "a train has one unit" if most == 1 else f"its {most} units cannot come in more portions"
                )
                yield Fault(at, f"{claim}, but {also}, and {cause}")
                break


def _admit(portions: list[_Portion], portion: _Portion, most: int) -> bool:
    """Adds a portion unless it is there already. False if there is no unit left for it."""
    if portion not in portions and len(portions) < most:
        portions.append(portion)
    return portion in portions


def _most_units(train: problem_pb2.Train, admissions: Admissions) -> int:
    """A train without a possible formation has that fault already, and is given what it asks for."""
    admission = admissions.of(train)
    return max(admissions.most_units(admission), admission.min_units)


def _share_a_fleet(one: problem_pb2.Train, other: problem_pb2.Train, admissions: Admissions) -> bool:
    return one.company == other.company and not set(admissions.of(one).types).isdisjoint(
        admissions.of(other).types
    )


def _next_days(
    earlier: problem_pb2.Train, later: problem_pb2.Train, period: int | None
) -> Iterator[tuple[int, int]]:
    """Each day of one train, with that of the other's first departure once it has arrived."""
    leaves, arrives, onward = map(clock_seconds, (earlier.departure, earlier.arrival, later.departure))
    if period is None or leaves is None or arrives is None or onward is None:
        return
    if arrives <= leaves:
        arrives = leaves + (arrives - leaves) % DAY
    for day in earlier.days[:period] or range(period):
        waits = {
            d: (onward - arrives + (d - day) * DAY) % (period * DAY)
            for d in later.days[:period] or range(period)
        }
        yield day, min(waits, key=waits.__getitem__)
