"""Problems and plans as files: what is read, what is refused, and how they are written."""

import json
import os

import pytest
from google.protobuf.json_format import MessageToJson

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.files.json_files import MOST_BYTES, read_plan, read_problem, to_json, write_message

TRAIN = {"id": "0300", "origin": "北京南", "destination": "Köln", "departure": "08:00", "distance_km": 1.5}
PROBLEM = Problem(timetable={"trains": [TRAIN]}, depots=[{"id": "D", "maintenance_capacity": 0}])


@pytest.fixture
def file(tmp_path):
    return tmp_path / "problem.json"


def faults_of(file, content, read=read_problem):
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        read(file)
    assert all(message.startswith(f"{file}: ") for message in caught.value.messages)
    return [message.removeprefix(f"{file}: ") for message in caught.value.messages]


@pytest.mark.parametrize("snake_case", [True, False])
def test_both_spellings_are_read(file, snake_case):
    file.write_text(MessageToJson(PROBLEM, preserving_proto_field_name=snake_case))
    assert read_problem(file) == PROBLEM


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(file, encoding):
    file.write_bytes(to_json(PROBLEM).replace("\n", "\r\n").encode(encoding))
    assert read_problem(file) == PROBLEM


def test_a_code_page_is_refused_with_its_line(file):
    content = '{\n"depots": [{"id": "北京南"}]}'.encode("gbk")
    assert faults_of(file, content) == ["line 2: is not Unicode text; save the file as UTF-8"]


def test_null_is_unset_and_a_number_may_be_quoted(file):
    file.write_text('{"depots": null, "rules": {"max_hours": "36.5", "period_days": 7.0, "night": null}}')
    assert read_problem(file) == Problem(rules={"max_hours": 36.5, "period_days": 7})


def test_every_fault_is_named_at_once_with_its_place(file):
    trains = [TRAIN, {"id": 101, "distance": 5}, {"distance_km": "1,090", "days": [0.5]}]
    assert faults_of(file, json.dumps({"timetable": {"trains": trains}, "depots": {}})) == [
        'timetable.trains[1].id: must be text in "quotes", not 101',
        "timetable.trains[1].distance: unknown field; did you mean distance_km?",
        'timetable.trains[2].distance_km: must be a finite number, not "1,090"',
        "timetable.trains[2].days[0]: must be a whole number, not 0.5",
        "depots: must be a list in [brackets], not an object",
    ]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ('{"rules": {"max_hours": true}}', "rules.max_hours: must be a finite number, not true"),
        ('{"rules": {"max_hours": NaN}}', "rules.max_hours: must be a finite number"),
        ('{"rules": {"max_hours": 1e999}}', "rules.max_hours: must be a finite number"),
        ('{"rules": {"max_hours": 1, "maxHours": 2}}', "rules.maxHours: is given twice"),
        ('{"rules": {"maintenance_mode": "home"}}', "rules.maintenance_mode: must be one of MAINTENANCE_"),
        ('{"rules": {"maintenance_mode": 9}}', "rules.maintenance_mode: must be one of"),
        ('{"rules": {"period_days": 3000000000}}', "rules.period_days: must be within"),
        ('{"rules": {"night": "\\ud800"}}', "rules.night: must be valid Unicode"),
        ('{"depots": [{"daytime_maintenance": "no"}]}', "depots[0].daytime_maintenance: must be true or"),
        ('{"empty_runs": [{"minutes": null}]}', "empty_runs[0].minutes: must be a finite number, not null"),
        ("// Monday\n{}", "line 1, column 1: not JSON: it may hold no comments"),
        ('{"depots": [null]}', "depots[0]: must be an object"),
        ('{"colour": 1}', "colour: unknown field; a Problem has timetable, stations"),
        ("[]", "the file: must be an object"),
        (" \n", "is empty"),
        ('{"rules": {}\n"depots": []}', "line 2, column 1: not JSON: Expecting ',' delimiter at \"depots"),
        ('{"rules": {"night": "03', "line 1, column 21: not JSON"),
        ('{"rules": {', "line 1, column 12: not JSON: the file ends too early"),
        pytest.param("[" * 200_000, "its brackets are nested too deeply", id="deep"),
        pytest.param('{"rules": ' + "1" * 5000 + "}", "holds a number with too many digits", id="digits"),
    ],
)
def test_a_fault_is_named(file, content, fault):
    (message,) = faults_of(file, content)
    assert message.startswith(fault)


def test_a_fault_on_every_row_does_not_flood_the_terminal(file):
    messages = faults_of(file, json.dumps({"depots": [{"name": "D"}] * 1000}))
    assert messages[50:] == ["has more faults than these 50"]


def test_swapped_files_are_recognised(file):
    assert faults_of(file, to_json(Plan())) == ["holds a plan, where a problem is expected"]
    assert faults_of(file, to_json(PROBLEM), read_plan) == ["holds a problem, where a plan is expected"]


def test_a_file_past_the_limit_is_refused(file):
    file.touch()
    os.truncate(file, MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 128 MiB"):
        read_problem(file)


def test_what_is_written_reads_back_and_keeps_names_readable(file):
    write_message(file, PROBLEM)
    assert read_problem(file) == PROBLEM
    assert '"origin": "北京南", "destination": "Köln"' in file.read_text(encoding="utf-8")


def test_zeros_and_empty_lists_are_written_but_an_unset_capacity_is_not():
    plan = json.loads(to_json(Plan(maintenance_tasks=0, bounds={"uncovered_trains": 0}, rotations=[{}])))
    assert (plan["maintenance_tasks"], plan["uncovered_trains"]) == (0, [])
    assert plan["bounds"] == {"uncovered_trains": 0}
    assert plan["rotations"] == [{"emu_type": "", "company": "", "routes": []}]
    (depot,) = json.loads(to_json(PROBLEM))["depots"]
    assert depot["maintenance_capacity"] == 0
    assert "stabling_capacity" not in depot


def test_control_codes_are_written_as_escapes():
    name = "\x1b[2J\x9b\u202e"
    text = to_json(Plan(uncovered_trains=[name]))
    assert text.isascii()
    assert "\x1b" not in text
    assert json.loads(text)["uncovered_trains"] == [name]


def test_faults_in_seats_and_demand_name_the_class(file):
    demand = '{"first": 1.5, "first": 2, "second": null, "\\ud800": 1}'
    content = f'{{"timetable": {{"trains": [{{"demand": {demand}}}]}}, "unit_types": [{{"seats": 200}}]}}'
    assert faults_of(file, content) == [
        'timetable.trains[0].demand["first"]: must be a whole number, not 1.5',
        'timetable.trains[0].demand["first"]: is given twice',
        'timetable.trains[0].demand["second"]: must be a whole number, not null',
        "timetable.trains[0].demand: the name of a class must be valid Unicode",
        'unit_types[0].seats: must give a number for each class, as in {"second": 200}, not 200',
    ]


def test_demand_stays_on_its_trains_line_in_a_fixed_order(file):
    problem = Problem(timetable={"trains": [{**TRAIN, "demand": {"c": 0, 'a"': 2, "b": 3}}]})
    write_message(file, problem)
    (line,) = (line for line in file.read_text(encoding="utf-8").splitlines() if "0300" in line)
    assert '"demand": {"a\\"": 2, "b": 3, "c": 0}' in line
    assert read_problem(file) == problem


def test_a_problem_without_formations_is_written_without_their_fields():
    document = json.loads(to_json(Problem(timetable={"trains": [TRAIN]}, stations=[{"id": "Köln"}])))
    assert "unit_types" not in document
    assert document["stations"] == [{"id": "Köln"}]
    assert document["timetable"]["trains"] == [{**TRAIN, "emu_type": "", "company": "", "days": []}]
