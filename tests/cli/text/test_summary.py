"""The summary says what is proven, and nothing more."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.text.summary import present_units, summarise

HOUR = 3600


def squeezed(plan, problem=None, **options):
    return [" ".join(line.split()) for line in summarise(plan, problem, **options)]


def move(train, origin, destination, start_hours, end_hours):
    kind = "ACTIVITY_KIND_TRAIN" if train else "ACTIVITY_KIND_EMPTY_RUN"
    times = {"start_seconds": int(start_hours * HOUR), "end_seconds": int(end_hours * HOUR)}
    return {
        "kind": kind,
        "train": train,
        "origin": origin,
        "destination": destination,
        "distance_km": 400,
        **times,
    }


def test_each_goal_is_proven_or_has_its_gap_in_the_plans_order():
    plan = Plan(status="PLAN_STATUS_FEASIBLE", stop_reason="STOP_REASON_TIME_LIMIT", units=100, empty_km=12.5)
    plan.MergeFrom(Plan(maintenance_tasks=50, bounds={"units": 100, "maintenance_tasks": 48}))
    plan.goal_order.append("GOAL_MAINTENANCE_TASKS")
    lines = squeezed(plan)
    assert lines[0].startswith("Feasible")
    assert lines[1] == "The search reached its time limit."
    assert lines[4:8] == [
        "Uncovered trains 0 0 proven",
        "Maintenance tasks 50 48 gap 4.0%",
        "Units 100 100 least for the goals before it",
        "Empty km 12.5 - not proven",
    ]


def test_a_tiny_gap_is_not_rounded_to_nothing():
    assert "Units 5,000 4,999 gap 0.1%" in squeezed(Plan(units=5000, bounds={"units": 4999}))


def test_present_units_are_the_blocks_of_the_busiest_day():
    trains = [{"block": "a"}, {"block": "a"}, {"block": "b", "days": [0]}, {"block": "c", "days": [1]}, {}]
    problem = Problem(timetable={"trains": trains}, rules={"period_days": 2})
    assert present_units(problem) == 2
    assert present_units(Problem(timetable={"trains": [{}]})) is None
    line = (
        "Units in the present circulation: 2 (it leaves out 1 train without a block), against 3 in this plan"
    )
    assert line in squeezed(Plan(units=3), problem)
    partial = Plan(units=1, uncovered_trains=["G1"])
    assert "against 1 for only the trains that this plan covers" in "".join(squeezed(partial, problem))


def test_uncovered_runs_of_a_longer_period_have_their_days_and_their_reasons():
    runs = [{"train": "G1", "day": 0}, {"train": "G1", "day": 5}]
    plan = Plan(uncovered_trains=["G1", "G1"], uncovered_runs=runs, findings=[{"message": "G1 is too long."}])
    lines = squeezed(plan)
    assert lines[lines.index("Uncovered: G1 (day 0), G1 (day 5)") + 1] == "- G1 is too long."


def test_a_route_is_listed_with_a_line_for_each_days_work():
    stabling = {"kind": "ACTIVITY_KIND_STABLING", "depot": "Yard", "nights": 1}
    activities = [
        move("G1", "A", "B", 8, 9),
        move("", "B", "C", 9, 10),
        stabling,
        move("G2", "C", "A", 46, 48.5),
    ]
    route = {"start_depot": "D", "end_depot": "E", "distance_km": 1200, "activities": activities}
    assert squeezed(Plan(rotations=[{"emu_type": "X", "units": 2, "routes": [route]}]))[-5:] == [
        "Rotation 1: 2 units of X",
        "Route from D to maintenance at E, 1,200 km",
        "day 0 08:00-10:00 A [G1] B [empty] C",
        "stabled at Yard for 1 night",
        "day 1 22:00-24:30 C [G2] A",
    ]


def test_a_large_plan_is_listed_only_on_request():
    plan = Plan(rotations=[{"units": 1, "routes": [{"activities": [move("G1", "A", "A", 8, 9)]}]}] * 61)
    assert squeezed(plan)[-1] == "The plan has 61 rotations; --rotations lists them."
    assert "Rotation 61: 1 unit" in squeezed(plan, all_rotations=True)
