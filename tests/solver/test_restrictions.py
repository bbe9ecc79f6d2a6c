"""A restriction that an optimum already meets changes no count, and keeps no method from the proof."""

import random
from functools import cache

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check, solve
from tests.oracle.lines import busy_line
from tests.oracle.optimum import connections
from tests.oracle.routes import clock
from tests.oracle.seeds import seeds


def counts(plan):
    return plan.status, plan.units, plan.maintenance_tasks


@cache
def optimum_of(seed):
    return solve(busy_line(seed), SolveOptions(threads=1, time_limit_seconds=60))


def pairs(plan):
    return sorted((one, other) for (one, _), (other, _) in connections(plan, 1))


def activities(plan):
    return [list(route.activities) for rotation in plan.rotations for route in rotation.routes]


def forbid_quick_turns(problem, plan, chance):
    trains, used = list(problem.timetable.trains), pairs(plan)
    for train in chance.sample(trains, len(trains) // 4):
        onward = [t for t in trains if t.origin == train.destination and (train.id, t.id) not in used]
        onward.sort(key=lambda t: (clock(t.departure) - clock(train.arrival) - 900) % 86_400)
        for later in onward[:2]:
            problem.forbidden_connections.add(from_train=train.id, to_train=later.id)


def require_connections(problem, plan, chance):
    for one, other in chance.sample(pairs(plan), len(pairs(plan)) // 3):
        problem.required_connections.add(from_train=one, to_train=other)


def run_through(problem, plan, chance):
    for route in activities(plan):
        for one, other in zip(route, route[1:], strict=False):
            if one.kind == other.kind == pb.ACTIVITY_KIND_TRAIN and chance.random() < 0.4:
                problem.through_connections.add(from_train=one.train, to_train=other.train)


def fill_the_depots(problem, plan, chance):
    for depot, use in zip(problem.depots, plan.figures.depots, strict=True):
        depot.maintenance_capacity, depot.stabling_capacity = use.maintenance_tasks, use.stabling_places


def limit_the_fleet(problem, plan, chance):
    problem.fleet_limits.add(units=plan.units)


def shorten_the_distance(problem, plan, chance):
    problem.rules.max_distance_km = max(r.distance_km for rotation in plan.rotations for r in rotation.routes)


def shorten_the_time(problem, plan, chance):
    spans = [
        next(a for a in route if a.kind == pb.ACTIVITY_KIND_MAINTENANCE).start_seconds
        - route[0].start_seconds
        for route in activities(plan)
    ]
    problem.rules.max_hours = max(spans) / 3600


def drop_unused_empty_runs(problem, plan, chance):
    moves = [a for route in activities(plan) for a in route if a.kind != pb.ACTIVITY_KIND_TRAIN]
    ends = {station for a in moves if a.distance_km > 10 for station in (a.origin, a.destination)}
    kept = [run for run in problem.empty_runs if {run.origin, run.destination} & ends]
    del problem.empty_runs[:]
    problem.empty_runs.extend(kept)


RESTRICTIONS = [
    forbid_quick_turns,
    require_connections,
    run_through,
    fill_the_depots,
    limit_the_fleet,
    shorten_the_distance,
    shorten_the_time,
    drop_unused_empty_runs,
]


@pytest.mark.parametrize("restrict", RESTRICTIONS)
@pytest.mark.parametrize("seed", seeds(2))
def test_a_restriction_that_an_optimum_meets_changes_no_count(seed, restrict):
    problem, best = busy_line(seed), optimum_of(seed)
    restrict(problem, best, random.Random(seed))
    assert len(problem.timetable.trains) > 60 and best.status == pb.PLAN_STATUS_OPTIMAL
    bare = pb.Plan(rotations=best.rotations)
    for route in activities(bare):
        for activity in route:
            activity.ClearField("spare_seconds")  # a through connection needs no turnaround, so has more
    assert check(problem, bare) == []
    assert counts(solve(problem, SolveOptions(seed=1, time_limit_seconds=60))) == counts(best)


def test_parts_that_share_nothing_get_the_sum_of_their_counts():
    union = Problem(rules=busy_line(0).rules)
    for seed in 0, 2:
        part = busy_line(seed)
        for train in part.timetable.trains:
            train.id, train.company = f"{seed}{train.id}", str(seed)
        union.timetable.trains.extend(part.timetable.trains)
    union.depots.extend(part.depots)
    union.empty_runs.extend(part.empty_runs)
    (status, *one), (_, *other) = counts(optimum_of(0)), counts(optimum_of(2))
    assert counts(solve(union)) == (status, one[0] + other[0], one[1] + other[1])
