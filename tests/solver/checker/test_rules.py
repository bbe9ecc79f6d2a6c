"""Each rule is met exactly by one plan, and broken alone by another."""

import pytest

from emuplan.v1 import plan_pb2
from emuplan_solver.checker import check
from emuplan_solver.validate import InvalidProblemError
from tests.oracle.sketches import depot, plan, problem, rotation, train

OUT, BACK = "out A B 08:00 10:00 300", "back B A 11:00 13:00 300"
HOME = depot("D", "A 10 5")
DAILY = plan(rotation(1, "D out@0 back@0 D"))
OVERNIGHT = plan(rotation(2, "D out@0 Y back@1 D"))
COLLABORATIVE = {"maintenance_mode": "MAINTENANCE_MODE_COLLABORATIVE"}


def broken(sketch, trains=(OUT, BACK), depots=(HOME,), **fields):
    breaches = check(problem(trains, depots, **fields), sketch)
    assert all(breach.place and breach.message for breach in breaches)
    return [plan_pb2.BreachKind.Name(breach.kind).removeprefix("BREACH_KIND_") for breach in breaches]


def test_a_plan_of_trains_and_depots_alone_passes():
    assert broken(DAILY) == []


def test_a_faulty_problem_is_refused():
    with pytest.raises(InvalidProblemError):
        check(problem([OUT, OUT]), DAILY)


@pytest.mark.parametrize(
    "extra",
    [
        rotation(1),
        rotation(1, "D D"),
        rotation(1, "D ghost@0 D"),
        rotation(1, "X spare@0 D"),
        rotation(1, "D spare@0 X D"),
        rotation(1, "D spare@0 D D D"),
        rotation(0, "D spare@0 D"),
    ],
)
def test_a_malformed_rotation_is_named(extra):
    runs_spare = "spare" in str(extra)
    sketch = plan(DAILY.rotations[0], extra, uncovered_trains=[] if runs_spare else ["spare"])
    assert broken(sketch, [OUT, BACK, "spare A A 08:00 09:00 1"]) == ["MALFORMED"]


def test_each_train_is_run_once_or_listed_once():
    spare = [OUT, BACK, "spare A B 08:00 09:00 1"]
    assert broken(plan(*DAILY.rotations, uncovered_trains=["spare"]), spare) == []
    assert broken(DAILY, spare) == ["COVERAGE"]
    assert broken(plan(*DAILY.rotations, uncovered_trains=["spare", "spare"]), spare) == ["COVERAGE"]
    assert broken(plan(*DAILY.rotations, uncovered_trains=["out"])) == ["COVERAGE"]
    assert broken(plan(*DAILY.rotations, uncovered_trains=["ghost"])) == ["MALFORMED"]
    assert broken(plan(*DAILY.rotations, *DAILY.rotations)) == ["COVERAGE", "COVERAGE"]


def test_a_route_holds_a_train_twice_only_as_two_runs_of_a_longer_period():
    twice = "D out@0 back@0 D out@1 back@1 D"
    assert broken(plan(rotation(2, twice))) == ["COVERAGE", "COVERAGE"]
    assert broken(plan(rotation(1, twice)), rules={"period_days": 2}) == []


def test_a_train_is_run_and_listed_on_its_own_days():
    trains = [train(OUT, days=[1, 2]), train(BACK, days=[1, 2])]
    for day, kinds in ((4, []), (3, ["COVERAGE"] * 4)):
        sketch = plan(rotation(1, f"D out@{day} back@{day} D"), uncovered_trains=["out", "back"])
        assert broken(sketch, trains, rules={"period_days": 3}) == kinds


@pytest.mark.parametrize("field", ["emu_type", "company"])
def test_a_unit_keeps_to_its_fleet(field):
    assert broken(DAILY, [OUT, train(BACK, **{field: "other"})]) == ["FLEET"]


@pytest.mark.parametrize(("departure", "kinds"), [("10:15", []), ("10:14:59", ["TURN"]), ("09:00", ["TURN"])])
def test_a_turn_takes_the_turnaround(departure, kinds):
    assert broken(DAILY, [OUT, f"back B A {departure} 13:00 300"]) == kinds


def test_the_turnaround_is_that_of_the_next_origin():
    trains, runs = [OUT, "back C A 11:00 13:00 300"], ["B C 30 20"]
    for station, minutes, kinds in (("B", 99, []), ("C", 30, []), ("C", 31, ["TURN"])):
        stations = [{"id": station, "turnaround_minutes": minutes}]
        assert broken(DAILY, trains, empty_runs=runs, stations=stations) == kinds


@pytest.mark.parametrize(
    ("runs", "slowest", "kinds"),
    [
        (["B C 45 20"], 45, []),
        (["B C 45 20"], 44.99, ["TURN"]),
        (["B C 46 20"], 99, ["TURN"]),
        (["C B 5 20"], 99, ["TURN"]),
        (["B X 5 1", "X C 5 1"], 99, ["TURN"]),
    ],
)
def test_a_turn_between_stations_takes_one_allowed_empty_run(runs, slowest, kinds):
    trains = [OUT, "back C A 11:00 13:00 300"]
    assert broken(DAILY, trains, empty_runs=runs, rules={"max_empty_run_minutes": slowest}) == kinds


@pytest.mark.parametrize(
    ("rules", "kinds"),
    [
        ({"night": "10:30", "max_night_turn_minutes": 60}, []),
        ({"night": "10:30", "max_night_turn_minutes": 59}, ["TURN"]),
        ({"night": "11:00", "max_night_turn_minutes": 59}, ["TURN"]),
        ({"night": "10:00", "max_night_turn_minutes": 59}, []),
    ],
)
def test_only_a_short_turn_may_hold_the_night(rules, kinds):
    assert broken(plan(rotation(2, "D out@0 back@0 D")), rules=rules) == kinds


def test_a_stabling_holds_a_night():
    depots = [HOME, depot("Y", "B 5 1")]
    assert broken(OVERNIGHT, depots=depots) == []
    assert broken(plan(rotation(1, "D out@0 Y back@0 D")), depots=depots) == ["STABLING"]
    assert broken(plan(rotation(2, "D out@0 back@1 D")), depots=depots) == ["TURN"]


@pytest.mark.parametrize(("minutes", "kinds"), [(742.5, []), (742.52, ["STABLING"])])
def test_a_stabling_leaves_time_for_both_legs_and_the_turnaround(minutes, kinds):
    assert broken(OVERNIGHT, depots=[HOME, depot("Y", f"B {minutes} 1")]) == kinds


def test_a_leg_runs_its_empty_run_in_the_listed_direction():
    depots = [depot("D", "X 10 5")]
    assert broken(DAILY, depots=depots, empty_runs=["A X 5 1", "X A 5 1"]) == []
    assert broken(DAILY, depots=depots, empty_runs=["A X 5 1"]) == ["LEG"]
    assert broken(DAILY, depots=depots, empty_runs=["X A 5 1"]) == ["LEG"]


def test_a_leg_is_the_access_entry_or_else_the_quickest_and_then_the_shortest_way():
    runs = [
        f"{way} {cost}"
        for via, cost in (("X", "9 1"), ("Y", "5 8"), ("Z", "5 7"))
        for way in (f"A {via}", f"{via} A")
    ]
    gates = "X 0 0", "Y 0 0", "Z 0 0"
    assert broken(plan(*DAILY.rotations, empty_km=14), depots=[depot("D", *gates)], empty_runs=runs) == []
    direct = [depot("D", "A 60 50", *gates)]
    assert broken(plan(*DAILY.rotations, empty_km=100), depots=direct, empty_runs=runs) == []


@pytest.mark.parametrize(("limit", "kinds"), [(612, []), (611.999999, ["DISTANCE_LIMIT"])])
def test_the_distance_limit_counts_every_leg(limit, kinds):
    assert broken(OVERNIGHT, depots=[HOME, depot("Y", "B 5 1")], rules={"max_distance_km": limit}) == kinds


@pytest.mark.parametrize(("seconds", "kinds"), [(19_200, []), (19_199, ["TIME_LIMIT"])])
def test_the_time_limit_runs_from_pull_out_to_pull_in(seconds, kinds):
    assert broken(DAILY, rules={"max_hours": seconds / 3600}) == kinds


@pytest.mark.parametrize("field", ["emu_types", "companies"])
def test_the_end_depot_maintains_the_fleet_but_any_depot_stables_it(field):
    assert broken(DAILY, depots=[depot("D", "A 10 5", **{field: ["other"]})]) == ["MAINTENANCE_DEPOT"]
    assert broken(OVERNIGHT, depots=[HOME, depot("Y", "B 5 1", **{field: ["other"]})]) == []


def test_only_collaborative_routes_may_end_away_from_home():
    sketch, depots = plan(rotation(2, "D out@0 E", "E back@1 D")), [HOME, depot("E", "B 5 1")]
    assert broken(sketch, depots=depots, rules=COLLABORATIVE) == []
    assert broken(sketch, depots=depots) == ["MAINTENANCE_DEPOT"] * 2


def test_a_route_starts_where_the_last_one_ended():
    sketch = plan(rotation(1, "D out@0 back@0 E"))
    assert broken(sketch, depots=[HOME, depot("E", "A 5 1")], rules=COLLABORATIVE) == ["ROTATION"]


@pytest.mark.parametrize(
    ("minutes", "units", "kinds"), [(1120, 1, []), (1121, 1, ["ROTATION"]), (1121, 2, [])]
)
def test_a_rotation_closes_once_its_unit_is_ready(minutes, units, kinds):
    assert broken(plan(rotation(units, "D out@0 back@0 D")), rules={"maintenance_minutes": minutes}) == kinds


@pytest.mark.parametrize(
    ("daytime", "night", "kinds"),
    [
        (True, "03:00", []),
        (False, "03:00", ["ROTATION"]),
        (False, "10:55", []),
        (False, "10:00", ["ROTATION"]),
    ],
)
def test_without_daytime_maintenance_the_unit_waits_for_the_night_after_its_arrival(daytime, night, kinds):
    depots = [
        depot("D", "A 10 5", daytime_maintenance=True),
        depot("E", "B 5 1", daytime_maintenance=daytime),
    ]
    rules = COLLABORATIVE | {"maintenance_minutes": 30, "night": night}
    assert broken(plan(rotation(1, "D out@0 E", "E back@0 D")), depots=depots, rules=rules) == kinds


@pytest.mark.parametrize(("capacity", "kinds"), [(1, []), (0, ["MAINTENANCE_CAPACITY"])])
def test_tasks_keep_to_the_capacity_and_take_no_place(capacity, kinds):
    assert (
        broken(DAILY, depots=[depot("D", "A 10 5", maintenance_capacity=capacity, stabling_capacity=0)])
        == kinds
    )


@pytest.mark.parametrize(("arrival", "kinds"), [("26:59:59", ["MAINTENANCE_CAPACITY"]), ("27:00", [])])
def test_a_task_counts_on_the_railway_day_of_its_last_arrival(arrival, kinds):
    trains = [train("a A A 08:00 09:00 1", days=[0]), train(f"b A A 20:00 {arrival} 1", days=[0])]
    sketch = plan(rotation(1, "D a@0 D"), rotation(1, "D b@0 D"))
    assert (
        broken(sketch, trains, [depot("D", "A 0 0", maintenance_capacity=1)], rules={"period_days": 2})
        == kinds
    )


@pytest.mark.parametrize(("capacity", "kinds"), [(2, []), (1, ["STABLING_CAPACITY"])])
def test_each_night_of_a_stabling_takes_a_place(capacity, kinds):
    depots = [HOME, depot("Y", "B 5 1", stabling_capacity=capacity)]
    assert broken(plan(rotation(3, "D out@0 Y back@2 D")), depots=depots, rules={"max_hours": 72}) == kinds


@pytest.mark.parametrize(
    ("units", "kinds"), [(2, []), (3, ["STABLING_CAPACITY"]), (2**31 - 1, ["STABLING_CAPACITY"])]
)
def test_the_wait_after_maintenance_takes_places_though_it_is_not_stated(units, kinds):
    assert (
        broken(plan(rotation(units, "D out@0 back@0 D")), depots=[depot("D", "A 10 5", stabling_capacity=1)])
        == kinds
    )


def test_a_unit_that_is_ready_by_day_takes_a_place_that_night():
    depots = [depot("D", "A 10 5", stabling_capacity=0, daytime_maintenance=True)]
    assert broken(DAILY, depots=depots, rules={"maintenance_minutes": 829}) == ["STABLING_CAPACITY"]
    assert broken(DAILY, depots=depots, rules={"maintenance_minutes": 830}) == []


def test_places_are_counted_for_each_night_of_the_period():
    depots = [depot("D", "A 0 0", stabling_capacity=1)]
    sketch = plan(rotation(1, "D a@0 D"))
    for day, kinds in ((1, []), (0, ["STABLING_CAPACITY"])):
        trains = [train("a A A 08:00 09:00 1", days=[0]), train("b A A 08:00 09:00 1", days=[day])]
        both = plan(*sketch.rotations, rotation(1, f"D b@{day} D"))
        assert broken(both, trains, depots, rules={"period_days": 2}) == kinds


@pytest.mark.parametrize("pair", ["out back", "back out"])
def test_connection_rules_hold_in_a_route_and_across_maintenance(pair):
    earlier = pair.split()[0]
    assert broken(DAILY, required=[pair], forbidden=[f"{earlier} {earlier}"]) == []
    assert broken(DAILY, forbidden=[pair]) == ["CONNECTION_RULE"]
    assert broken(DAILY, required=[f"{earlier} {earlier}"]) == ["CONNECTION_RULE"]


def test_a_required_connection_asks_nothing_of_an_uncovered_train():
    sketch = plan(*DAILY.rotations, uncovered_trains=["spare"])
    assert broken(sketch, [OUT, BACK, "spare A A 05:00 06:00 1"], required=["spare out"]) == []


@pytest.mark.parametrize(("limit", "kinds"), [(1, []), (0, ["UNIT_LIMIT"])])
def test_units_keep_to_the_limits_of_the_fleet_and_of_the_plan(limit, kinds):
    assert broken(DAILY, fleet_limits=[{"units": limit}]) == kinds
    assert broken(plan(*DAILY.rotations, unit_limit=limit)) == kinds


def test_a_breach_names_its_place_and_its_numbers():
    (breach,) = check(problem([OUT, "back B A 10:10 13:00 300"], [HOME]), DAILY)
    assert breach.place == "rotations[0].routes[0].activities[1]"
    assert breach.message == "train 'back' cannot follow 'out': the gap is 10 min, and 15 min is needed"
