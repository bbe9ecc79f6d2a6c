"""Splits, joins and portions: each rule is met exactly by one plan, and broken alone by another."""

import pytest

from emuplan.v1 import problem_pb2
from emuplan_solver.checker import check
from tests.oracle.optimum import optimum
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, plan, problem, rotation
from tests.solver.checker.test_rules import broken

DEPOTS = [depot(name, "A 0 0", "B 0 0", "C 0 0") for name in "DE"]
TOGETHER = ["D in@0 on@0 D"] * 2
SPLIT = ["D in@0 on@0 D", "D in@0 D"]
JOIN = ["D in@0 on@0 D", "D on@0 D"]
BOTH = [*SPLIT, "D on@0 D"]


def verdict(routes, gap, *, origin="B", others=(), rules=None, couplings=None, **fields):
    """Train `on` leaves `gap` minutes after `in` arrives at B."""
    trains = ["in A B 08:00 09:00 10", f"on {origin} A {9 + gap // 60}:{gap % 60:02} 12:00 10", *others]
    sketch = plan(*(rotation(2, route) for route in routes), couplings=couplings)
    return broken(sketch, trains, DEPOTS, rules={"max_units": 2} | (rules or {}), **fields)


@pytest.mark.parametrize(("routes", "couplings"), [(SPLIT, 1), (JOIN, 1), (BOTH, 2)])
def test_a_turn_takes_the_coupling_time_for_a_split_and_again_for_a_join(routes, couplings):
    for minutes, rules in ((10, {}), (4, {"coupling_minutes": 4})):
        gap = 15 + minutes * couplings
        assert verdict(routes, gap, rules=rules, couplings=couplings) == []
        assert verdict(routes, gap - 1, rules=rules) == ["COUPLING"]


def test_units_that_stay_together_need_no_coupling():
    assert verdict(TOGETHER, 15, couplings=0, stations=[{"id": "B", "no_coupling": True}]) == []
    assert verdict(SPLIT, 14) == ["TURN"]


@pytest.mark.parametrize(("routes", "minutes"), [(SPLIT, 3), (JOIN, 7), (BOTH, 10)])
def test_the_split_takes_the_time_of_one_station_and_the_join_that_of_the_other(routes, minutes):
    stations = [{"id": "B", "coupling_minutes": 3}, {"id": "C", "coupling_minutes": 7}]
    fields = {"origin": "C", "stations": stations, "empty_runs": ["B C 5 1"]}
    assert verdict(routes, 20 + minutes, **fields) == []
    assert verdict(routes, 19 + minutes, **fields) == ["COUPLING"]


@pytest.mark.parametrize("routes", [SPLIT, JOIN, ["D in@0 D", "D in@0 E on@1 D"]])
def test_a_station_may_ban_splits_and_joins(routes):
    assert verdict(routes, 60) == []
    assert verdict(routes, 60, stations=[{"id": "B", "no_coupling": True}]) == ["COUPLING"]


def test_one_depot_is_one_way_for_stabling_and_maintenance_alike():
    banned = [{"id": station, "no_coupling": True} for station in "AB"]
    assert verdict(["D in@0 D", "D in@0 D on@1 D", "D on@0 D"], 1, stations=banned, couplings=0) == []
    assert verdict(["D in@0 D", "D in@0 E on@1 D", "D on@0 D"], 1, couplings=2) == []


def test_without_maintenance_the_way_back_to_the_first_train_counts():
    rules = {"maintenance_mode": "MAINTENANCE_MODE_NONE"}
    assert verdict(["- on@0 D in@2 -", "- in@0 on@0 D -"], 15, rules=rules, couplings=0) == []
    routes = ["- on@0 D in@2 -", "- in@0 D -"]
    assert verdict(routes, 25, rules=rules, couplings=1) == []
    assert verdict(routes, 24, rules=rules) == ["COUPLING"]


def test_one_unit_is_enough_to_go_through_and_needs_no_time():
    assert verdict(BOTH, 0, through=["in on"], couplings=2) == []
    assert verdict(["D in@0 D", "D in@0 D on@1 D"], 0, through=["in on"]) == ["CONNECTION_RULE"]
    late = {"max_night_turn_minutes": 2000, "max_units": 1}
    assert verdict(["D in@0 on@1 D"], 0, through=["in on"], rules=late) == ["CONNECTION_RULE"]
    assert verdict(SPLIT, 0, through=["in on"], stations=[{"id": "B", "no_coupling": True}]) == ["COUPLING"]


def test_a_unit_that_leaves_a_through_train_needs_its_time():
    routes = ["D in@0 on@0 D", "D in@0 other@0 D"]
    for departure, kinds in (("09:25", []), ("09:24", ["COUPLING"])):
        assert verdict(routes, 0, others=[f"other B C {departure} 12:00 10"], through=["in on"]) == kinds


def test_each_portion_has_a_unit():
    dividing = {"others": ["other B C 09:03 12:00 10"], "through": ["in on", "in other"]}
    assert verdict(["D in@0 on@0 D", "D in@0 other@0 D"], 1, **dividing) == []
    assert verdict([*TOGETHER, "D other@0 D"], 1, **dividing) == ["CONNECTION_RULE"]
    uniting = {"others": ["other C B 08:00 08:59 10"], "through": ["in on", "other on"]}
    assert verdict(["D in@0 on@0 D", "D other@0 on@0 D"], 1, **uniting) == []
    assert verdict([*TOGETHER, "D other@0 D"], 1, **uniting) == ["CONNECTION_RULE"]


def test_required_and_forbidden_connections_hold_for_each_unit():
    assert verdict(TOGETHER, 60, required=["in on"], forbidden=["in in"]) == []
    assert verdict(SPLIT, 60, required=["in on"]) == ["CONNECTION_RULE"]
    assert verdict(SPLIT, 60, forbidden=["in in"]) == ["CONNECTION_RULE"]


def test_a_breach_names_the_coupling_and_its_time():
    message = problem(["in A B 08:00 09:00 10", "on B A 09:30 12:00 10"], DEPOTS, rules={"max_units": 2})
    (breach,) = check(message, plan(*(rotation(1, route) for route in BOTH)))
    assert breach.place == "rotations[0].routes[0].activities[1]"
    assert breach.message.endswith("the gap is 30 min, and with the split and the join 35 min is needed")


def without_a_rule(message, seed):
    loose = problem_pb2.Problem()
    loose.CopyFrom(message)
    parts, fields = [
        ([loose.rules, *loose.stations], {"coupling_minutes": 0, "no_coupling": False}),
        (loose.unit_types, {"family": "F", "max_units": 3, "length_m": 0}),
        (loose.timetable.trains, {"min_units": 1, "max_units": 3}),
    ][seed % 3]
    for part in parts:
        for field in fields.keys() & part.DESCRIPTOR.fields_by_name.keys():
            setattr(part, field, fields[field])
    return loose


def test_a_plan_that_beats_the_optimum_is_refused():
    better = 0
    for seed in seeds(9):
        message = random_formation_problem(2000 + seed)
        loose = optimum(without_a_rule(message, seed))
        if list(loose.all_goals.values()) < list(optimum(message).all_goals.values()):
            better += 1
            assert check(message, loose.plan), seed
    assert better >= 2
