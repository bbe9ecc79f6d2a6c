"""Steps for causes that a small solve does not readily give."""

import pytest

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.schedule.advice import leads, next_steps
from tests.cli.small_plans import portions, through_trains, tight_day, train, two_fleets


def flags(problem, *findings, derived_minutes=None, **fields):
    found = [{"trains": ["X1"], **finding, "kind": f"FINDING_KIND_{finding['kind']}"} for finding in findings]
    plan = Plan(**{"uncovered_trains": ["X1"], "findings": found, **fields})
    return [step.flags for step in next_steps(plan, problem, derived_minutes=derived_minutes)]


def test_a_complete_plan_needs_no_step():
    assert next_steps(Plan(stop_reason="STOP_REASON_TIME_LIMIT")) == []


def test_a_longer_search_is_advised_only_where_it_could_cover_more():
    stopped = {"stop_reason": "STOP_REASON_TIME_LIMIT", "search": {"elapsed_seconds": 30.2}}
    problem, other = two_fleets()[0], {"kind": "OTHER"}
    assert flags(problem, other, **stopped) == ["--time-limit 120", "--mode collaborative"]
    assert flags(problem, other, **stopped, bounds={"uncovered_trains": 1}) == [
        "--mode collaborative",
        "--max-distance 5500 --max-hours 72",
    ]


def test_derived_runs_go_beyond_those_that_were_asked_for():
    problem, _ = two_fleets()
    del problem.empty_runs[:]
    assert flags(problem, {"kind": "STATION_IMBALANCE"}, derived_minutes=200)[0] == "--derive-empty-runs 250"


def test_no_empty_run_is_derived_for_a_train_that_is_beyond_a_limit():
    problem, _ = two_fleets()
    del problem.empty_runs[:]
    findings = {"kind": "TRAIN_EXCEEDS_LIMIT", "count": 48}, {"kind": "STATION_IMBALANCE", "trains": ["0300"]}
    found = flags(problem, *findings, uncovered_trains=["X1", "0300"])
    assert found == ["--max-hours 72", "--derive-empty-runs 60"]


def test_what_is_used_up_is_named_by_the_flag_that_set_it():
    problem, limit = two_fleets()[0], {"kind": "UNIT_LIMIT", "count": 3}
    assert flags(problem, limit, ideal_units=3, unit_limit=3) == ["--extra-units 1"]
    full = {"kind": "STABLING_CAPACITY", "depot": "South"}
    assert flags(problem, limit, full) == ["--fleet-limits FILE", "--depots FILE"]


def test_mode_none_hears_of_no_maintenance_rule():
    found = flags(through_trains()[0], {"kind": "OTHER"}, uncovered_trains=["n1"])
    assert found == ["--derive-empty-runs 50", "--depots FILE"]


def test_a_spare_unit_is_advised_only_where_trains_could_carry_it_back():
    problem, imbalance = portions()[0], {"kind": "STATION_IMBALANCE"}
    problem.rules.ClearField("max_units")
    del problem.through_connections[:]
    problem.timetable.trains.add(**train("X1", "A", "B", "15:00", "16:00", 100))
    assert flags(problem, imbalance) == ["--derive-empty-runs 60", "--max-units 2", "--empty-runs FILE"]
    home = problem.timetable.trains[5]
    for unit_type in problem.unit_types:
        unit_type.length_m, home.max_length_m = 100, 199
    assert "--max-units 2" not in flags(problem, imbalance)
    home.ClearField("max_length_m")
    home.max_units = 1
    assert "--max-units 2" not in flags(problem, imbalance)


def test_a_type_with_a_limit_of_its_own_is_not_sent_to_the_rules():
    finding = {"kind": "TRAIN_EXCEEDS_LIMIT", "trains": ["home"], "count": 580}
    assert flags(portions()[0], finding, uncovered_trains=["home"])[0] == "--unit-types FILE"


def seat_flags(problem, plan):
    (lead,) = leads(plan, problem)
    assert lead.heading == "To find the 45 seats missing, solve again with:"
    return [step.flags for step in lead.steps]


def test_too_small_a_formation_gets_more_units_if_its_train_can_take_them():
    problem, plan = portions()
    problem.timetable.trains[5].demand["second"] = 700
    assert seat_flags(problem, plan) == ["--max-units 4"]
    problem.timetable.trains[5].max_units = 2
    assert seat_flags(problem, plan) == ["--unit-types FILE"]


def test_seats_that_a_larger_formation_has_get_the_step_of_their_cause():
    problem, plan = portions()
    plan.findings[0].kind = "FINDING_KIND_SEATS_SHORT"
    assert seat_flags(problem, plan) == ["--derive-empty-runs 60"]
    plan.bounds.missing_seats, plan.stop_reason = 0, "STOP_REASON_TIME_LIMIT"
    assert seat_flags(problem, plan) == ["--time-limit 60"]
    problem.fleet_limits.add(emu_type="Long", units=1)
    assert seat_flags(problem, plan) == ["--fleet-limits FILE"]
    plan.ideal_units, plan.unit_limit = 2, 2
    assert seat_flags(problem, plan) == ["--extra-units 1"]
    plan.goal_order.extend(["GOAL_UNITS", "GOAL_MISSING_SEATS"])
    assert seat_flags(problem, plan) == ["--goal-order seats"]


def test_without_the_problem_the_values_are_left_to_the_user():
    assert flags(None, {"kind": "STATION_IMBALANCE"}) == ["--derive-empty-runs MINUTES", "--empty-runs FILE"]


def replanned(order, dropped, kept=400):
    return Plan(
        goal_order=[f"GOAL_{name}" for name in order.split()],
        bounds={"dropped_connections": 1},
        changes={"kept_connections": kept, "most_kept_connections": kept + dropped - 1},
    )


@pytest.mark.parametrize(
    ("plan", "flags"),
    [
        (replanned("UNITS MAINTENANCE_TASKS EMPTY_KM", 43), ["--goal-order units,changes"]),
        (replanned("UNITS MAINTENANCE_TASKS EMPTY_KM", 4, kept=43), ["--goal-order units,changes"]),
        (replanned("MAINTENANCE_TASKS UNITS EMPTY_KM", 43), ["--goal-order changes,tasks"]),
        (replanned("EMPTY_KM UNITS MAINTENANCE_TASKS", 43), ["--goal-order empty-km,units,changes"]),
        (replanned("UNITS MAINTENANCE_TASKS EMPTY_KM", 9), []),
        (replanned("UNITS MAINTENANCE_TASKS EMPTY_KM", 2, kept=2), []),
        (replanned("UNITS CHANGES MAINTENANCE_TASKS EMPTY_KM", 43), []),
    ],
)
def test_many_changes_that_rank_below_tasks_lead_to_another_goal_order(plan, flags):
    assert [step.flags for lead in leads(plan) for step in lead.steps] == flags


def test_a_platform_limit_that_binds_is_raised_where_it_is_set():
    problem, _ = tight_day()
    plan = Plan(uncovered_trains=["d"], findings=[{"kind": "FINDING_KIND_PLATFORM_LIMIT", "station": "A"}])
    assert next_steps(plan, problem)[0].flags == "--max-platform 120"
    problem.stations.add(id="A", max_platform_minutes=30)
    assert next_steps(plan, problem)[0].flags == "--stations FILE"
