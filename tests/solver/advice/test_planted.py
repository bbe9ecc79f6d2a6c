"""A train is moved until the best plan gets worse, and the advice must find the way back."""

import random
from bisect import bisect_left
from copy import deepcopy

import pytest

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check
from emuplan_solver.advice.adviser import advise
from emuplan_solver.advice.retiming import Timetable
from emuplan_solver.advice.trials import Trials
from emuplan_solver.state.control import Control
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.random_problems import clock_text, mixed_problem, with_station_times
from tests.oracle.routes import clock
from tests.oracle.seeds import seeds

MAX_SHIFT = 2
KINDS = {
    "mixed": mixed_problem,
    "station times": lambda seed: with_station_times(mixed_problem(seed), seed),
    "formations": random_formation_problem,
}


def counts(case):
    return Trials(Timetable(case, MAX_SHIFT), SolveOptions(threads=1), Control()).counts


def moved(case, moves):
    changed = deepcopy(case)
    for name, minutes in moves:
        train = next(train for train in changed.timetable.trains if train.id == name)
        for end in "departure", "arrival":
            setattr(train, end, clock_text(*divmod(clock(getattr(train, end)) + 60 * minutes, 60)))
    return changed


def planted(make, seed):
    """A problem, one of its trains, and the minutes by which moving it gains."""
    chance = random.Random(seed)
    while True:
        case = make(chance.randrange(10**6))
        tied = {name for tie in case.through_connections for name in (tie.from_train, tie.to_train)}
        moves = [
            (train.id, chance.choice([-1, 1]) * chance.randint(1, MAX_SHIFT))
            for train in case.timetable.trains
            if train.id not in tied and min(clock(train.departure), clock(train.arrival)) > 60 * MAX_SHIFT
        ]
        if found := first_loss(case, moves):
            return found


def first_loss(case, moves):
    """Halves the moves, until one stands between a plan as good as before and a worse one."""
    best = counts(case)

    def loses(count):
        return counts(moved(case, moves[:count])) > best

    if not loses(len(moves)):
        return None
    count = bisect_left(range(len(moves)), True, lo=1, key=loses)
    name, minutes = moves[count - 1]
    return moved(case, moves[:count]), name, -minutes


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds("3:4"))  # the first seeds take long to plant
def test_the_way_back_is_listed(kind, seed):
    case, name, minutes = planted(KINDS[kind], seed)

    advice = advise(case, MAX_SHIFT, SolveOptions(threads=1))

    assert any(
        entry.shifts.get(name, 0) * minutes > 0 and entry.minutes <= abs(minutes) for entry in advice.entries
    )
    for entry in advice.entries:
        assert entry.proven and check(entry.problem, entry.plan) == []
