"""The summary says what is proven, and nothing more."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.text.summary import present_units, summarise
from tests.cli.small_plans import converging, portions, through_trains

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


def test_formations_add_their_goals_and_a_complete_plan_says_why_seats_are_missing():
    problem, plan = portions()
    lines = squeezed(plan, problem)
    assert lines[0].endswith("missing seats, fleet cost and tasks are proven least.")
    assert lines[lines.index("Goal Plan Bound") + 2 :][:8] == [
        "Missing seats 45 45 proven",
        "Fleet cost 5 5 proven",
        "units 2",
        "Maintenance tasks 2 2 proven",
        "Empty and coupled km 220 165 gap 25.0%",
        "empty 20",
        "coupled 200",
        "Couplings 2 - not proven",
    ]
    assert lines[lines.index("Short of seats: home by 45") + 1] == "- Too small"
    assert {"Long 1 3 1", "Long + Short 2"} <= set(lines)
    work = " ".join(word for line in lines for word in line.split() if "day 0" in line)
    assert "[trunk x2, splits] [on as west] [from west] [on as home x2, joins]" in work
    assert "Fleet cost 5 5 proven" in squeezed(plan)


def test_a_limit_that_every_type_sets_for_itself_is_not_assumed():
    problem, plan = portions()
    assert any("--max-distance" in line for line in squeezed(plan, problem))
    problem.unit_types[1].max_distance_km = 900
    assert not any("--max-distance" in line for line in squeezed(plan, problem))


def test_only_the_limits_that_were_not_given_are_said_to_be_assumed():
    rules = {"max_hours": 72, "turnaround_minutes": 15, "maintenance_mode": "MAINTENANCE_MODE_HOME_DEPOT"}
    lines = squeezed(Plan(), Problem(rules=rules))
    assert lines[lines.index("Not given, so assumed:") + 1 :] == [
        "4,400 km between maintenances (--max-distance)",
        "4 h for a maintenance (--maintenance-minutes)",
    ]
    assert "assumed" not in str(squeezed(Plan(), Problem(rules=rules | {"maintenance_mode": 3})))


def test_through_trains_have_their_numbers_and_mode_none_has_no_tasks_even_without_the_problem():
    problem, _ = through_trains()
    moves = [move("n1", "A", "B", 8, 9), move("n2", "B", "C", 9, 10), move("x", "C", "A", 33, 34)]
    rotations = [{"units": 2, "routes": [{"activities": moves}]}]
    plan = Plan(status="PLAN_STATUS_OPTIMAL", rotations=rotations, uncovered_trains=["s1", "s2"])
    lines = squeezed(plan, problem)
    assert lines[-2:] == ["day 0 08:00-10:00 A [7] B [on as 7] C", "day 1 09:00-10:00 C [x] A"]
    assert "Uncovered: 8 (s1), s2" in lines
    assert "Through connections kept on one unit: 1; the first train of 1 more is uncovered" in lines
    for text in (str(lines).lower(), str(squeezed(plan)).lower()):
        assert "task" not in text and "maintenance" not in text


def test_column_generation_is_summed_up_by_its_last_round():
    lines = squeezed(Plan(search={"history": converging()}))
    assert "Column generation on tasks at round 7: master 8.50, bound 8.50" in lines


def test_a_completed_search_awaits_no_bound():
    search = {"history": converging()[:5]}
    assert "no bound yet" in str(squeezed(Plan(search=search, stop_reason="STOP_REASON_TIME_LIMIT")))
    assert "no bound yet" not in str(squeezed(Plan(search=search, stop_reason="STOP_REASON_COMPLETED")))


def test_a_large_plan_is_listed_only_on_request():
    plan = Plan(rotations=[{"units": 1, "routes": [{"activities": [move("G1", "A", "A", 8, 9)]}]}] * 61)
    assert squeezed(plan)[-1] == "The plan has 61 rotations, of up to 1 day; --rotations lists them."
    assert "Rotation 61: 1 unit" in squeezed(plan, all_rotations=True)
