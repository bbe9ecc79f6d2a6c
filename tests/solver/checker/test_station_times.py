"""Platform limits, stabling by day and buffers: each is met exactly by one plan, and broken by another."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from tests.oracle.sketches import depot, plan, rotation
from tests.solver.checker.test_couplings import BOTH, DEPOTS
from tests.solver.checker.test_rules import BACK, DAILY, HOME, OUT, broken

BY_DAY = "D out@0 Y back@0 D"


def yard(minutes):
    return [HOME, depot("Y", f"B {minutes} 1", stabling_capacity=0)]


def test_a_turn_stands_no_longer_than_the_platform_limit():
    assert broken(DAILY, rules={"max_platform_minutes": 60}) == []
    assert broken(DAILY, rules={"max_platform_minutes": 59}) == ["TURN"]


@pytest.mark.parametrize(("minutes", "breaches"), [(40, []), (39, ["TURN"])])
def test_the_limit_is_that_of_the_next_origin_and_leaves_out_the_empty_run(minutes, breaches):
    trains, stations = [OUT, "back C A 11:00 13:00 300"], [{"id": "C", "max_platform_minutes": minutes}]
    fields = {"rules": {"max_platform_minutes": 0}, "stations": stations, "empty_runs": ["B C 20 5"]}
    assert broken(DAILY, trains, **fields) == breaches


def test_a_through_connection_has_no_limit_and_wants_no_buffer():
    rules = {"max_platform_minutes": 0, "buffer_minutes": 90}
    sketch = plan(*DAILY.rotations, buffer_shortfall_minutes=0)
    assert broken(sketch, rules=rules, through=["out back"]) == []


def test_a_stabling_by_day_needs_a_limit_both_legs_and_the_turnaround_but_no_place():
    sketch, limited = plan(rotation(1, BY_DAY)), [{"id": "B", "max_platform_minutes": 600}]
    assert broken(sketch, depots=yard(22.5), stations=limited) == []
    assert broken(sketch, depots=yard(23), stations=limited) == ["STABLING"]
    assert broken(sketch, depots=yard(22.5), stations=[{"id": "A", "max_platform_minutes": 600}]) == [
        "STABLING"
    ]


@pytest.mark.parametrize(
    ("units", "route", "minutes"), [(1, "D out@0 back@0 D", 5), (1, BY_DAY, 25), (2, "D out@0 Y back@1 D", 0)]
)
def test_the_shortfall_counts_turns_and_stablings_by_day(units, route, minutes):
    fields = {"rules": {"max_platform_minutes": 60}, "stations": [{"id": "B", "buffer_minutes": 50}]}
    for error, breaches in (0, []), (1, ["STATED_FIGURE"]):
        sketch = plan(rotation(units, route), buffer_shortfall_minutes=minutes + error)
        assert broken(sketch, [OUT, BACK], [HOME, depot("Y", "B 10 1")], **fields) == breaches


def test_a_split_and_a_join_take_of_the_spare_time():
    sketch = plan(*(rotation(2, route) for route in BOTH), buffer_shortfall_minutes=25)
    trains, rules = ["in A B 08:00 09:00 10", "on B A 09:40 12:00 10"], {"max_units": 2, "buffer_minutes": 30}
    assert broken(sketch, trains, DEPOTS, rules=rules) == []


@pytest.mark.parametrize(("field", "true"), [("spare_seconds", 2700), ("buffer_shortfall_seconds", 300)])
def test_what_a_train_states_of_its_spare_time_must_be_right(field, true):
    for error, breaches in (0, []), (1, ["STATED_FIGURE"]):
        sketch = plan(*DAILY.rotations)
        setattr(sketch.rotations[0].routes[0].activities[1], field, true + error)
        assert broken(sketch, rules={"buffer_minutes": 50}) == breaches


@pytest.mark.parametrize(
    ("order", "bound", "breaches"),
    [
        ([], 4, []),
        ([], 6, ["STATED_FIGURE"]),
        ([pb.GOAL_BUFFER], 5, []),
        ([pb.GOAL_BUFFER], 4, ["STATED_FIGURE"]),
    ],
)
def test_an_optimal_plan_meets_its_bound_on_a_buffer_that_comes_before_a_count(order, bound, breaches):
    bounds = {"buffer_shortfall_minutes": bound}
    sketch = plan(*DAILY.rotations, status=pb.PLAN_STATUS_OPTIMAL, goal_order=order, bounds=bounds)
    assert broken(sketch, rules={"buffer_minutes": 50}) == breaches


@pytest.mark.parametrize(("stated", "breaches"), [(1, []), (2, ["STATED_FIGURE"])])
def test_a_connection_of_a_cancelled_train_is_not_dropped(stated, breaches):
    removed = [{"from_run": {"train": "out"}, "to_run": {"train": name}} for name in ("out", "cancelled")]
    changes = {"removed_connections": removed, "dropped_connections": stated}
    assert broken(plan(*DAILY.rotations, changes=changes)) == breaches


@pytest.mark.parametrize(
    ("field", "true", "false"),
    [
        ("removed_connections", "out out", "back out"),
        ("added_connections", "back out", "out out"),
        ("kept_connections", 2, 3),
        ("most_kept_connections", 1, 0),
    ],
)
def test_the_changes_that_a_plan_lists_must_agree_with_its_rotations(field, true, false):
    for value, breaches in (true, []), (false, ["STATED_FIGURE"]):
        if isinstance(value, str):
            earlier, later = value.split()
            value = [{"from_run": {"train": earlier}, "to_run": {"train": later}}]
        assert broken(plan(*DAILY.rotations, changes={"kept_connections": 1, field: value})) == breaches
