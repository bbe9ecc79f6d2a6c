"""Gives a problem other runs, and keeps the rest of it in step with them."""

from collections.abc import Callable, Iterable, MutableSequence
from typing import TypeVar

from google.protobuf.message import Message

from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_solver.checker.rulebook import DAY, Rulebook
from emuplan_solver.validate import Admissions

_M = TypeVar("_M", bound=Message)


def copy_of(message: _M) -> _M:
    copy = type(message)()
    copy.CopyFrom(message)
    return copy


def keep(messages: MutableSequence[_M], wanted: Callable[[_M], object]) -> list[int]:
    """Removes the others, and gives the former indexes of those that stay."""
    kept = [k for k, message in enumerate(messages) if wanted(message)]
    for k in sorted(set(range(len(messages))).difference(kept), reverse=True):
        del messages[k]
    return kept


def set_days(problem: Problem, days_of: Callable[[Train], Iterable[int]]) -> None:
    """A train without a day in the horizon is removed, with all that names it."""
    horizon, running = set(range(problem.horizon.days)), set()
    for train in problem.timetable.trains:
        if days := horizon.intersection(days_of(train)):
            running.add(train.id)
        train.days[:] = [] if days == horizon else sorted(days)
    keep(problem.timetable.trains, lambda train: train.id in running)
    for pairs in problem.required_connections, problem.forbidden_connections, problem.through_connections:
        keep(pairs, lambda pair: running >= {pair.from_train, pair.to_train})
    admissions = Admissions(problem)
    fleets = {(name, t.company) for t in problem.timetable.trains for name in admissions.of(t).types}
    keep(problem.fleet_limits, lambda limit: (limit.emu_type, limit.company) in fleets)
    for unit in problem.units:
        if unit.last_train not in running:
            unit.last_train = ""


def shift_times(book: Rulebook, train: Train, departure: int, arrival: int) -> None:
    times = book.trains[train.id]
    train.departure, train.arrival = _clock(times.departure + departure), _clock(times.arrival + arrival)


def latest_moment(problem: Problem) -> int:
    """The last that a unit or a hand-over may name."""
    return (problem.horizon.days + 2) * DAY


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
