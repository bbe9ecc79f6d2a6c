"""Each rule of formations is met exactly by one plan, and broken alone by another."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker import check
from tests.oracle.sketches import depot, plan, problem, rotation, train
from tests.solver.checker.test_rules import BACK, HOME, OUT, broken

SHORT = {"id": "S", "seats": {"first": 10, "second": 100}, "length_m": 80.1, "cost": 2, "family": "F"}
LONG = {"id": "L", "seats": {"second": 200}, "length_m": 130.2, "cost": 3, "family": "F"}
DEMAND = {"first": 25, "second": 250}


def units(types, **fields):
    return plan(*(rotation(1, "D out@0 back@0 D", emu_type=name) for name in types), **fields)


def verdict(sketch, out=None, short=None, long=None, rules=None, **fields):
    """`out`, `short` and `long` change the first train and the two types."""
    trains = [train(OUT, **out or {}), train(BACK, max_units=9)]
    types = [SHORT | (short or {}), LONG | (long or {})]
    return broken(sketch, trains, unit_types=types, rules={"max_units": 2} | (rules or {}), **fields)


@pytest.mark.parametrize(
    ("types", "kept", "breaking"),
    [
        ("SSS", {"out": {"max_units": 3}}, {}),
        ("SSS", {"out": {"min_units": 3}}, {"out": {"min_units": 2}}),
        ("S", {"out": {"min_units": 1}}, {"out": {"min_units": 2}}),
        ("SL", {"out": {"max_length_m": 210.3}}, {"out": {"max_length_m": 210.299}}),
        ("SL", {}, {"out": {"max_length_m": 100}}),
    ],
)
def test_a_formation_keeps_the_counts_and_the_length_of_its_train(types, kept, breaking):
    assert verdict(units(types), **kept) == []
    assert verdict(units(types), **breaking) == ["FORMATION"]


def test_a_second_unit_on_a_train_for_one_runs_it_twice():
    assert verdict(units("SS")) == []
    assert verdict(units("SS"), rules={"max_units": 1}) == ["COVERAGE"]


@pytest.mark.parametrize("families", [("F", "G"), ("F", ""), ("", "")])
def test_only_one_type_or_one_family_couples(families):
    short, long = ({"family": family} for family in families)
    assert verdict(units("LL"), short=short, long=long) == []
    assert verdict(units("SL"), short=short, long=long) == ["FORMATION"] * 2


def test_a_type_limits_every_formation_that_holds_it():
    assert verdict(units("SS"), long={"max_units": 1}) == []
    assert verdict(units("SL"), long={"max_units": 2}) == []
    assert verdict(units("SL"), long={"max_units": 1}) == ["FORMATION"] * 2


@pytest.mark.parametrize("out", [{"emu_type": "S"}, {"emu_types": ["S", "X"]}])
def test_each_unit_is_of_an_admitted_type(out):
    assert verdict(units("SS"), out) == []
    assert verdict(units("SL"), out) == ["FLEET"]


def test_a_train_that_names_no_type_admits_the_listed_ones_of_its_company():
    assert verdict(units("X")) == verdict(units([""])) == ["FLEET"] * 2
    assert verdict(units("S"), {"company": "north"}) == ["FLEET"]


@pytest.mark.parametrize(
    ("field", "kept", "breaking", "kind"),
    [
        ("max_distance_km", 610, 609.999, "DISTANCE_LIMIT"),
        ("max_hours", 16 / 3, 5.33, "TIME_LIMIT"),
        ("maintenance_minutes", 1120, 1121, "ROTATION"),
    ],
)
def test_a_type_has_its_own_limits_and_maintenance_time(field, kept, breaking, kind):
    assert verdict(units("SL"), long={field: breaking}) == [kind]
    assert verdict(units("LL"), long={field: kept}, rules={field: breaking}) == []
    assert verdict(units("SL"), long={field: kept}, rules={field: breaking}) == [kind]


def test_limits_and_capacities_count_each_unit_and_not_its_cost():
    for limit, kinds in ((2, []), (1, ["UNIT_LIMIT"])):
        assert verdict(units("LL"), fleet_limits=[{"emu_type": "L", "units": limit}]) == kinds
        assert verdict(units("SL", unit_limit=limit)) == kinds
    assert verdict(units("SL"), depots=[depot("D", "A 10 5", maintenance_capacity=1)]) == [
        "MAINTENANCE_CAPACITY"
    ]
    assert verdict(units("SL"), depots=[depot("D", "A 10 5", emu_types=["S"])]) == ["MAINTENANCE_DEPOT"]


def test_a_route_holds_no_run_twice_though_the_run_has_room():
    assert verdict(plan(rotation(2, "D out@0 back@0 D", "D out@1 back@1 D", emu_type="S"))) == []
    assert verdict(plan(rotation(2, "D out@0 back@0 D out@1 back@1 D", emu_type="S"))) == ["COVERAGE"] * 2
    unmaintained = plan(rotation(2, "- out@0 back@0 D out@1 back@1 D -", emu_type="S"))
    assert verdict(unmaintained, rules={"maintenance_mode": "MAINTENANCE_MODE_NONE"}) == []


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("missing_seats", 15),
        ("fleet_cost", 5),
        ("units", 2),
        ("empty_km", 20),
        ("coupled_km", 600),
        ("couplings", 0),
    ],
)
def test_each_total_is_recomputed(field, value):
    assert verdict(units("SL", **{field: value}), {"demand": DEMAND}) == []
    assert verdict(units("SL", **{field: value + 1}), {"demand": DEMAND}) == ["STATED_FIGURE"]


def test_an_uncovered_run_misses_all_its_demand():
    sketch = plan(uncovered_trains=["out", "back"] * 2, missing_seats=550)
    assert verdict(sketch, {"demand": DEMAND}, rules={"period_days": 2}) == []


@pytest.mark.parametrize(
    ("change", "places"),
    [
        ({}, []),
        ({"emu_types": ["S", "S"]}, ["formations[0].emu_types"]),
        ({"missing_seats": 0}, ["formations[0].missing_seats"]),
        ({"joins": True}, ["formations[0].joins"]),
        ({"splits": True}, ["formations[0].splits"]),
        ({"day": 1}, ["formations[0]", "formations"]),
        ({"train": "back", "missing_seats": 0}, ["formations[1]", "formations"]),
    ],
)
def test_stated_formations_are_those_of_the_rotations(change, places):
    message = problem(
        [train(OUT, demand=DEMAND), BACK], [HOME], unit_types=[SHORT, LONG], rules={"max_units": 2}
    )
    out = {"train": "out", "emu_types": ["L", "S"], "missing_seats": 15} | change
    sketch = units("SL", formations=[out, {"train": "back", "emu_types": ["S", "L"]}])
    assert [breach.place for breach in check(message, sketch)] == places


PROVEN = {"missing_seats": 15, "fleet_cost": 5, "units": 1, "maintenance_tasks": 2, "empty_km": 20}
SEATS, FLEET, TASKS, KM = pb.GOAL_MISSING_SEATS, pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_EMPTY_KM


@pytest.mark.parametrize(
    ("bounds", "order", "sound"),
    [
        ({}, [], True),
        ({"missing_seats": 14}, [], False),
        ({"missing_seats": 16}, [], False),
        ({"fleet_cost": 4}, [], False),
        ({"fleet_cost": 6}, [], False),
        ({"units": 3}, [], False),
        ({"couplings": 1}, [], False),
        ({"coupled_km": 601}, [], False),
        ({"empty_km": 0, "coupled_km": 620}, [KM], True),
        ({"coupled_km": 599}, [SEATS, FLEET, TASKS, KM], True),
        ({"coupled_km": 599}, [FLEET, TASKS, KM], True),
        ({"coupled_km": 599}, [FLEET, TASKS, KM, SEATS], False),
        ({}, [KM], False),
    ],
)
def test_bounds_hold_and_meet_the_goals_that_are_proven(bounds, order, sound):
    sketch = units("SL", status=pb.PLAN_STATUS_OPTIMAL, bounds=PROVEN | bounds, goal_order=order)
    assert verdict(sketch, {"demand": DEMAND}) == ([] if sound else ["STATED_FIGURE"])


def test_units_are_proven_where_all_cost_the_same():
    sketch = units("SL", status=pb.PLAN_STATUS_OPTIMAL, bounds={"units": 1})
    assert verdict(sketch, long={"cost": 2}) == ["STATED_FIGURE"]
