import math
import pickle
import random
import sys

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.validate import Fault, InvalidProblemError, validate
from tests.oracle.formations import formations
from tests.oracle.sketches import depot, problem, train

TRAINS = ["a A B 08:00 09:00 100", "b B A 10:00 11:00 100", "c A B 12:00 13:00 100"]


def sound(**fields):
    return problem(
        TRAINS,
        [depot("D", "A 10 5", "B 0 0"), depot("E")],
        ["A B 60 100", "B A 60 100"],
        stations=[{"id": "A"}, {"id": "B"}],
        unit_types=[{"id": "S"}, {"id": "L"}],
        fleet_limits=[{"emu_type": "S", "units": 0}],
        **fields,
    )


def changed(path, value, message=None):
    message = message or sound()
    *steps, field = path.replace("[", ".").replace("]", "").split(".")
    part = message
    for step in steps:
        part = part[int(step)] if step.isdigit() else getattr(part, step)
    setattr(part, field, value)
    return message


def fields(message, options=None):
    return [fault.field.removeprefix("problem.") for fault in validate(message, options)]


NUMBERS = {
    "timetable.trains[1].distance_km": 100_000,
    "stations[0].turnaround_minutes": 20_160,
    "depots[0].access[1].minutes": 20_160,
    "depots[0].access[1].distance_km": 100_000,
    "empty_runs[1].minutes": 20_160,
    "empty_runs[1].distance_km": 100_000,
    "rules.turnaround_minutes": 20_160,
    "rules.max_distance_km": 1_000_000,
    "rules.max_hours": 2160,
    "rules.maintenance_minutes": 20_160,
    "rules.max_night_turn_minutes": 20_160,
    "rules.max_empty_run_minutes": 20_160,
    "rules.coupling_minutes": 20_160,
    "stations[1].coupling_minutes": 20_160,
    "rules.buffer_minutes": 20_160,
    "stations[1].buffer_minutes": 20_160,
    "rules.max_platform_minutes": 20_160,
    "stations[1].max_platform_minutes": 20_160,
    "timetable.trains[1].max_length_m": 100_000,
    "unit_types[1].length_m": 100_000,
    "unit_types[1].max_distance_km": 1_000_000,
    "unit_types[1].max_hours": 2160,
    "unit_types[1].maintenance_minutes": 20_160,
}


@pytest.mark.parametrize(("path", "most"), NUMBERS.items())
def test_a_number_is_finite_and_lies_from_zero_to_its_limit(path, most):
    for value in (0, most):
        assert fields(changed(path, value)) == []
    for value in (-0.001, most + 0.001, math.nan, math.inf, -math.inf):
        assert fields(changed(path, value)) == [path]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("timetable.trains[2].id", "a"),
        ("timetable.trains[0].id", ""),
        ("timetable.trains[0].origin", " "),
        ("timetable.trains[0].destination", ""),
        ("timetable.trains[0].arrival", "08:00:00"),
        ("timetable.trains[0].arrival", "336:00"),
        ("stations[1].id", "A"),
        ("stations[1].id", ""),
        ("depots[1].id", "D"),
        ("depots[1].id", ""),
        ("depots[0].access[1].station", "A"),
        ("depots[0].access[1].station", ""),
        ("depots[0].maintenance_capacity", -1),
        ("depots[0].stabling_capacity", -1),
        ("empty_runs[0].origin", ""),
        ("empty_runs[0].destination", "A"),
        ("rules.night", "24:00"),
        ("rules.night", "3"),
        ("rules.maintenance_mode", 7),
        ("rules.period_days", 0),
        ("rules.period_days", 15),
        ("fleet_limits[0].units", -1),
        ("unit_types[1].id", "S"),
        ("unit_types[1].id", ""),
    ],
)
def test_a_faulty_field_is_named_alone(path, value):
    assert fields(changed(path, value)) == [path]


@pytest.mark.parametrize(
    "clock", ["", "8", "8:5", "08:60", "08:00:60", "72:00", "-1:00", "０８:００", "08:30\n"]
)
def test_bad_clocks_are_refused(clock):
    assert fields(changed("timetable.trains[0].departure", clock)) == ["timetable.trains[0].departure"]


@pytest.mark.parametrize("clock", ["8:05", "00:00", "08:00:01", "25:10", "71:59:59"])
def test_clocks_may_pass_midnight_and_have_seconds(clock):
    assert fields(changed("timetable.trains[0].departure", clock)) == []


def test_a_train_may_run_for_many_days():
    assert fields(changed("timetable.trains[0].arrival", "335:59")) == []


def test_an_arrival_at_the_departure_is_refused_in_either_spelling_but_a_whole_day_is_not():
    trains = ["a A B 25:00 01:00 1", "b A B 01:00 25:00 1"]
    assert fields(problem(trains)) == ["timetable.trains[0].arrival"]


def test_a_problem_needs_trains_but_no_depot():
    assert fields(problem_pb2.Problem()) == ["timetable.trains"]
    assert fields(problem(TRAINS)) == []


def test_days_lie_in_the_period_once_each():
    message = problem([train(TRAINS[0], days=[0, 6, 7, -1, 6])], rules={"period_days": 7})
    assert fields(message) == [f"timetable.trains[0].days[{k}]" for k in (2, 3, 4)]


def test_an_ordered_pair_of_stations_has_one_empty_run():
    assert fields(problem(TRAINS, empty_runs=["A B 1 1", "B A 1 1", "A B 2 2"])) == ["empty_runs[2]"]


def test_a_fleet_limit_names_a_fleet_of_the_timetable_once():
    limits = [{"units": 1}, {"emu_type": "X", "units": 1}, {"units": 2}]
    assert fields(problem(TRAINS, fleet_limits=limits)) == ["fleet_limits[1]", "fleet_limits[2]"]


@pytest.mark.parametrize(
    ("required", "forbidden", "field", "words"),
    [
        (["a z"], [], "required_connections[0].to_train", "no train 'z'"),
        ([], ["z a"], "forbidden_connections[0].from_train", "no train 'z'"),
        (["a b"], ["b a", "a b"], "required_connections[0]", "forbidden_connections[1]"),
        (["a b", "a c"], [], "required_connections[1]", "by 'c' and also by 'b'"),
        (["a b", "c b"], [], "required_connections[1]", "as must 'a'"),
    ],
)
def test_contradictory_connections_are_explained(required, forbidden, field, words):
    (fault,) = validate(sound(required=required, forbidden=forbidden))
    assert fault.field == f"problem.{field}"
    assert words in fault.description


def test_a_required_connection_stays_in_one_fleet():
    (fault,) = validate(problem([TRAINS[0], train(TRAINS[1], company="north")], required=["a b"]))
    assert "different fleets" in fault.description


def test_two_trains_may_require_one_that_runs_often_enough():
    trains = [train(TRAINS[0], days=[0]), TRAINS[1], train(TRAINS[2], days=[1])]
    assert fields(problem(trains, required=["a b", "c b"], rules={"period_days": 2})) == []
    assert fields(problem(trains, required=["b a"], rules={"period_days": 2})) == ["required_connections[0]"]


def test_a_connection_that_is_repeated_or_cannot_be_driven_is_valid():
    assert fields(problem(TRAINS, required=["a c", "a c", "b b"], forbidden=["c a", "c a"])) == []


@pytest.mark.parametrize(
    ("path", "most"),
    [
        ("rules.max_units", 32),
        ("timetable.trains[0].min_units", 32),
        ("timetable.trains[0].max_units", 32),
        ("unit_types[0].max_units", 32),
        ("unit_types[0].cost", 10_000),
    ],
)
def test_a_count_lies_from_one_to_its_limit(path, most):
    assert [fields(changed(path, value)) for value in (1, most)] == [[], []]
    for value in (-1, 0, most + 1, 2**31 - 1):
        assert fields(changed(path, value)) == [path]


TYPES = [
    {"id": "S", "length_m": 80.1, "family": "F"},
    {"id": "L", "length_m": 130, "family": "F", "max_units": 2},
]


@pytest.mark.parametrize(
    ("needs", "field", "words"),
    [
        ({"min_units": 3, "max_units": 2}, "max_units", "at least min_units, which is 3"),
        ({"min_units": 3, "emu_type": "L"}, "min_units", "no possible formation"),
        ({"max_length_m": 80.099}, "max_length_m", "each of its types is longer than 80.099 m"),
        ({"min_units": 3, "max_length_m": 240.299}, "max_length_m", "any 3 units"),
        ({"emu_type": "S", "emu_types": ["L"]}, "emu_type", "not among"),
        ({"emu_types": ["L", "L"]}, "emu_types[1]", "listed twice"),
        ({"emu_types": [" "]}, "emu_types[0]", "must not be empty"),
        ({"demand": {"first": -1}}, "demand", "-1 in class 'first'"),
        ({"demand": {"first": 1, "second": 1_000_000}}, "demand", "at most 1,000,000"),
    ],
)
def test_what_a_train_asks_of_its_units_is_possible(needs, field, words):
    (fault,) = validate(problem([train(TRAINS[0], **needs)], unit_types=TYPES))
    assert fault.field == f"problem.timetable.trains[0].{field}" and words in fault.description


def test_a_train_may_name_types_that_have_no_entry_and_fill_its_length_exactly():
    trains = [
        train(TRAINS[0], emu_type="X", emu_types=["X", "S"]),
        train(TRAINS[1], min_units=3, max_length_m=240.3),
    ]
    limits = [{"emu_type": name} for name in "XLY"] + [{"emu_type": "L", "company": "north"}]
    assert fields(problem(trains, unit_types=TYPES, fleet_limits=limits)) == [
        "fleet_limits[2]",
        "fleet_limits[3]",
    ]


def test_seats_and_the_demand_of_a_period_have_limits():
    for seats in ({"first": -1}, {"first": 1, "second": 100_000}):
        assert fields(problem(TRAINS, unit_types=[{"id": "S", "seats": seats}])) == ["unit_types[0].seats"]
    trains = [train(f"t{k} A B 08:00 09:00 1", demand={"all": 1_000_000}) for k in range(154)]
    assert fields(problem(trains[1:], rules={"period_days": 14})) == []
    assert fields(problem(trains, rules={"period_days": 14})) == ["timetable.trains"]


def test_formations_are_counted_as_the_oracle_lists_them(monkeypatch):
    chance = random.Random(0)
    for _ in range(200):
        types = [
            {
                "id": name,
                "length_m": chance.choice([0, 50, 80, 130]),
                "family": chance.choice(["F", "F", "G", ""]),
                "max_units": chance.choice([None, None, 1, 3]),
            }
            for name in "STUV"
        ]
        needs = {"min_units": chance.randint(1, 4), "max_length_m": chance.choice([None, 100, 160, 260, 400])}
        message = problem([train(TRAINS[0], **needs)], unit_types=types, rules={"max_units": 4})
        count = len(formations(message, message.timetable.trains[0]))
        for limit in (count, max(count - 1, 0)):
            monkeypatch.setattr(sys.modules["emuplan_solver.validate.formations"], "MAX_FORMATIONS", limit)
            assert bool(validate(message)) == (not 0 < count <= limit)


def test_a_train_with_countless_formations_is_refused():
    types = [{"id": f"T{k}", "family": "F", "length_m": 20 + k / 100} for k in range(300)]
    (fault,) = validate(problem([train(TRAINS[0], min_units=32, max_length_m=700)], unit_types=types))
    assert fault.field == "problem.timetable.trains[0]" and "more than 2,000 formations" in fault.description


@pytest.mark.parametrize(
    ("rule", "pairs"),
    [("required", ["a b", "c b"]), ("through", ["a b", "c b"]), ("through", ["b a", "b c"])],
)
def test_a_train_has_units_for_all_that_come_or_go_on(rule, pairs):
    for length, expected in ((160.2, []), (160.1, [f"{rule}_connections[1]"])):
        trains = [TRAINS[0], train(TRAINS[1], max_length_m=length), TRAINS[2]]
        assert fields(problem(trains, unit_types=TYPES, rules={"max_units": 2}, **{rule: pairs})) == expected


def test_a_required_connection_takes_all_units_and_a_common_type():
    for first, second in (({"min_units": 2}, {}), ({"emu_types": ["S"]}, {"emu_type": "L"})):
        trains = [train(TRAINS[0], **first), train(TRAINS[1], **second)]
        assert fields(problem(trains, required=["a b"], unit_types=TYPES)) == ["required_connections[0]"]
        assert fields(problem(trains, through=["a b"], unit_types=TYPES)) == []


def test_the_reference_problems_with_formations_are_valid(shared):
    paths = list((shared / "problems/formations").rglob("*.json"))
    assert paths
    for path in paths:
        assert validate(Parse(path.read_text(), problem_pb2.Problem())) == [], path.name


def test_missing_seats_may_be_ordered_but_couplings_may_not():
    order = [plan_pb2.GOAL_UNITS, plan_pb2.GOAL_MISSING_SEATS, plan_pb2.GOAL_COUPLINGS]
    assert fields(sound(), SolveOptions(goal_order=order)) == ["options.goal_order[2]"]


def test_changes_and_buffer_may_be_ordered_and_a_shape_must_be_known():
    order = [plan_pb2.GOAL_CHANGES, plan_pb2.GOAL_BUFFER]
    assert fields(sound(), SolveOptions(goal_order=order, rotation_shape=9)) == ["options.rotation_shape"]


@pytest.mark.parametrize("minutes", [1439, 1440])
def test_a_night_turn_of_a_whole_period_is_refused_where_a_buffer_is_wanted(minutes):
    stations, rules = [{"id": "A", "buffer_minutes": 5}], {"max_night_turn_minutes": minutes}
    faults = validate(problem(["a A A 06:00 07:00 100"], rules=rules, stations=stations))
    assert [fault.field for fault in faults] == ["problem.rules.max_night_turn_minutes"] * (minutes == 1440)


def test_every_faulty_option_is_named():
    order = [plan_pb2.GOAL_UNITS, plan_pb2.GOAL_UNSPECIFIED, 9, plan_pb2.GOAL_UNITS]
    options = SolveOptions(
        time_limit_seconds=math.nan, gap_limit=5, seed=-1, threads=-1, extra_units=-1, goal_order=order
    )
    names = ["time_limit_seconds", "gap_limit", "seed", "threads", "extra_units"]
    names += [f"goal_order[{k}]" for k in (1, 2, 3)]
    assert fields(sound(), options) == [f"options.{name}" for name in names]
    assert fields(sound(), SolveOptions(time_limit_seconds=0, gap_limit=1, extra_units=0)) == []


def test_faults_in_different_parts_come_together():
    message = problem(["a A B 8h 09:00 -1"], [depot("D"), depot("D")], rules={"night": "late"})
    expected = [
        "timetable.trains[0].departure",
        "timetable.trains[0].distance_km",
        "depots[1].id",
        "rules.night",
    ]
    assert fields(message) == expected


def test_quoted_text_is_short_and_holds_no_control_characters():
    (fault,) = validate(changed("rules.night", "\x1b[2J" + "x" * 10_000))
    assert "\x1b" not in fault.description
    assert len(fault.description) < 200


def test_the_error_lists_its_faults_and_crosses_to_another_process():
    error = pickle.loads(pickle.dumps(InvalidProblemError([Fault("a", "one"), Fault("b", "two")])))
    assert isinstance(error, ValueError)
    assert error.faults == [Fault("a", "one"), Fault("b", "two")]
    assert str(error) == "a: one\nb: two"
