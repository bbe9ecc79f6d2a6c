"""Steps for causes that a small solve does not readily give."""

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.schedule.advice import next_steps
from tests.cli.small_plans import through_trains, two_fleets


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


def test_without_the_problem_the_values_are_left_to_the_user():
    assert flags(None, {"kind": "STATION_IMBALANCE"}) == ["--derive-empty-runs MINUTES", "--empty-runs FILE"]
