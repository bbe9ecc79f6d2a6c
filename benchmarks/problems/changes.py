"""A daily problem turned into a week, or changed as a planner would change it."""

import random
from collections import defaultdict

from benchmarks.problems.infrastructure import DAY_MINUTES, clock, minutes, running_minutes
from emuplan.v1.problem_pb2 import Problem, Train

WEEKDAYS = range(5)


def as_week(daily: Problem, seed: int, dropped_share: float) -> Problem:
    """Seven days. About this share of the trains, in pairs of opposite directions, rests at the weekend."""
    chance, week = random.Random(seed), _copy(daily)
    week.rules.period_days = 7
    unpaired: dict[tuple[str, ...], list[Train]] = defaultdict(list)
    for train in chance.sample(list(week.timetable.trains), len(week.timetable.trains)):
        opposite = unpaired[train.destination, train.origin, train.emu_type, train.company]
        if not opposite:
            unpaired[train.origin, train.destination, train.emu_type, train.company].append(train)
            continue
        partner = opposite.pop()
        if chance.random() < dropped_share:
            train.days[:] = partner.days[:] = WEEKDAYS
    return week


def with_changed_trains(problem: Problem, seed: int, count: int, *, retime_only: bool = False) -> Problem:
    """Of `count` trains, half or none are cancelled, and the others are moved by 10 to 40 minutes."""
    chance, changed = random.Random(seed), _copy(problem)
    trains = changed.timetable.trains
    chosen = chance.sample(range(len(trains)), min(count, len(trains)))
    cancelled = 0 if retime_only else len(chosen) // 2
    for k in chosen[cancelled:]:
        departure = (
            minutes(trains[k].departure) + chance.choice([-1, 1]) * chance.randint(10, 40)
        ) % DAY_MINUTES
        trains[k].departure, trains[k].arrival = (
            clock(departure),
            clock(departure + running_minutes(trains[k])),
        )
    for k in sorted(chosen[:cancelled], reverse=True):
        del trains[k]
    return changed


def _copy(problem: Problem) -> Problem:
    return Problem.FromString(problem.SerializeToString())
