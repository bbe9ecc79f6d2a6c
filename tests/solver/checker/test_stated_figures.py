"""Whatever a plan states beyond its trains must be right, and no plan makes the checker raise."""

import math
import random
import subprocess
import sys

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker import check
from tests.oracle.sketches import depot, problem

PROBLEM = problem(
    ["a A B 08:00 10:00 300", "b C B 11:00 12:00 50", "c B A 09:00 11:00 300", "spare A B 09:00 10:00 300"],
    [depot("D", "A 10 5", maintenance_capacity=2), depot("Y", "B 30 2", stabling_capacity=3)],
    ["B C 15 20"],
)


def activity(kind, origin, destination, start, end, km=0, **fields):
    return pb.Activity(
        kind=f"ACTIVITY_KIND_{kind}",
        origin=origin,
        destination=destination,
        start_seconds=start * 60,
        end_seconds=end * 60,
        distance_km=km,
        **fields,
    )


def full_plan():
    activities = [
        activity("LEG_OUT", "D", "A", 470, 480, 5, depot="D"),
        activity("TRAIN", "A", "B", 480, 600, 300, train="a", day=0),
        activity("EMPTY_RUN", "B", "C", 600, 615, 20),
        activity("TRAIN", "C", "B", 660, 720, 50, train="b", day=0),
        activity("LEG_IN", "B", "Y", 720, 750, 2, depot="Y"),
        activity("STABLING", "Y", "Y", 750, 1950, depot="Y", nights=1),
        activity("LEG_OUT", "Y", "B", 1950, 1980, 2, depot="Y"),
        activity("TRAIN", "B", "A", 1980, 2100, 300, train="c", day=1),
        activity("LEG_IN", "A", "D", 2100, 2110, 5, depot="D"),
        activity("MAINTENANCE", "D", "D", 2110, 3060, depot="D"),
        activity("STABLING", "D", "D", 3060, 4790, depot="D", nights=1),
    ]
    route = pb.Route(start_depot="D", end_depot="D", distance_km=684, activities=activities)
    figures = pb.Figures(
        fleets=[pb.FleetAtDepot(depot="D", units=3, maintenance_tasks=1)],
        depots=[
            pb.DepotUse(depot="D", day=0, maintenance_tasks=1, maintenance_capacity=2, stabling_places=1),
            pb.DepotUse(depot="Y", day=0, maintenance_tasks=0, stabling_places=1, stabling_capacity=3),
        ],
        mean_distance_at_maintenance_km=684,
        distance_at_maintenance=[
            pb.DistanceBand(from_km=0, to_km=684, routes=1),
            pb.DistanceBand(from_km=684, to_km=1368, routes=0),
        ],
    )
    return pb.Plan(
        status=pb.PLAN_STATUS_INFEASIBLE,
        units=3,
        maintenance_tasks=1,
        empty_km=34,
        uncovered_trains=["spare"],
        uncovered_runs=[pb.TrainRun(train="spare", day=0)],
        bounds=pb.Bounds(uncovered_trains=1, units=3, maintenance_tasks=1, empty_km=34),
        rotations=[pb.Rotation(units=3, routes=[route])],
        figures=figures,
    )


def stated_values(message, path=""):
    """Each scalar that is set, as (path, the message that holds it, its field)."""
    for field, value in message.ListFields():
        if field.message_type is None and not field.is_repeated:
            yield f"{path}{field.name}", message, field
        elif field.message_type and field.is_repeated:
            for k, item in enumerate(value):
                yield from stated_values(item, f"{path}{field.name}[{k}].")
        elif field.message_type:
            yield from stated_values(value, f"{path}{field.name}.")


def places(plan, message=PROBLEM):
    return [breach.place for breach in check(message, plan)]


def test_a_plan_that_states_everything_passes():
    assert check(PROBLEM, full_plan()) == []


def test_every_stated_value_is_verified():
    paths = [path for path, _, _ in stated_values(full_plan()) if not path.endswith(("from_km", "to_km"))]
    assert len(paths) > 100
    for path in paths:
        plan = full_plan()
        _, holder, field = next(found for found in stated_values(plan) if found[0] == path)
        value = getattr(holder, field.name)
        if path == "status":
            plan.status = pb.PLAN_STATUS_FEASIBLE
        else:
            setattr(holder, field.name, value + type(value)(1))
        assert check(PROBLEM, plan), path


def test_a_misstated_value_is_named_by_its_path():
    plan = full_plan()
    plan.rotations[0].routes[0].activities[5].nights = 2
    plan.empty_km = math.nan
    assert places(plan) == ["rotations[0].routes[0].activities[5].nights", "empty_km"]


def test_a_stated_distance_may_be_rounded():
    plan = full_plan()
    plan.empty_km += 0.004
    assert places(plan) == []


@pytest.mark.parametrize("position", [0, 2, 4, 6, 8, 9, 10])
def test_an_implied_activity_may_be_left_out_but_not_doubled(position):
    plan = full_plan()
    activities = plan.rotations[0].routes[0].activities
    activities.insert(position, activities[position])
    assert places(plan) == [f"rotations[0].routes[0].activities[{position + 1}]"]
    del activities[position : position + 2]
    assert places(plan) == []


def test_the_wait_for_a_route_may_be_written_at_its_head():
    plan = full_plan()
    activities = plan.rotations[0].routes[0].activities
    del activities[-1]
    activities.insert(0, pb.Activity(kind=pb.ACTIVITY_KIND_STABLING, depot="D"))
    assert places(plan) == []
    activities[0].depot = "Y"
    assert places(plan) == ["rotations[0].routes[0].activities[0].depot"]


def test_infeasible_needs_a_bound_that_rules_out_a_complete_plan():
    plan = full_plan()
    plan.bounds.uncovered_trains = 0
    assert places(plan) == ["status"]
    plan.status = pb.PLAN_STATUS_INCOMPLETE
    assert places(plan) == []


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"status": "PLAN_STATUS_OPTIMAL", "bounds": {"empty_km": 0}, "ideal_units": 3}, []),
        ({"status": "PLAN_STATUS_FEASIBLE", "bounds": {"units": 2}}, []),
        ({"status": "PLAN_STATUS_OPTIMAL", "bounds": {"units": 2}}, ["status"]),
        ({"status": "PLAN_STATUS_OPTIMAL", "bounds": {"maintenance_tasks": 0}}, ["status"]),
        (
            {"status": "PLAN_STATUS_OPTIMAL", "bounds": {"empty_km": 0}, "goal_order": ["GOAL_EMPTY_KM"]},
            ["status"],
        ),
        ({"status": "PLAN_STATUS_INCOMPLETE"}, ["status"]),
        ({"bounds": {"uncovered_trains": 1}}, ["bounds.uncovered_trains"]),
        ({"ideal_units": 4}, ["ideal_units"]),
    ],
)
def test_the_status_and_bounds_of_a_complete_plan_agree_with_it(claims, expected):
    complete = type(PROBLEM)()
    complete.CopyFrom(PROBLEM)
    del complete.timetable.trains[-1]
    assert places(pb.Plan(rotations=full_plan().rotations, **claims), complete) == expected


def test_garbage_gives_breaches_and_never_an_exception():
    garbage = {
        int: [0, -1, 7, 2**31 - 1, -(2**31)],
        float: [0, -1, 1e300, math.nan, math.inf],
        str: ["", "a", "c", "D", "Y", "\0"],
    }
    refused = 0
    for seed in range(500):
        chance, plan = random.Random(seed), full_plan()
        for _, holder, field in chance.sample(list(stated_values(plan)), chance.choice([2, 5, 30])):
            setattr(holder, field.name, chance.choice(garbage[type(getattr(holder, field.name))]))
        activities = plan.rotations[0].routes[0].activities
        if chance.random() < 0.3:
            activities.sort(key=lambda _, chance=chance: chance.random())
        refused += bool(check(PROBLEM, plan))
    assert refused > 450


def test_the_checker_loads_nothing_of_the_search():
    program = "import sys, emuplan_solver.checker; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "emuplan_solver.railway.measures", "emuplan_solver.problem"} & set(loaded.split())
