"""Depots, stations, empty runs, rules, connections and fleet limits, from sheets, files and flags."""

import pytest
from google.protobuf.json_format import ParseDict

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_COLLABORATIVE, Problem, Station
from emuplan_cli.files.json_files import write_message
from emuplan_cli.importing.sheets.template import template_workbook

TRAINS = """train,origin,destination,departure,arrival,km,emu type,company
G1,A,B 1,08:00,09:00,100,CRH1,East
G2,B 2,A,10:00,10:50,101,CRH1,East
G3,A,B 1,12:00,12:45,99,CRH1,East
"""
TABLES = {
    "depots": ["depot,station,minutes,km,types,maintenance capacity", "D,a,10,4,crh1;X,0", ",B,0:30,9,,"],
    "stations": ["station,turnaround,aliases", "B,20,B 1; B 2"],
    "empty-runs": ["from,to,minutes,km,both ways", "A,B,55,100,yes"],
    "rules": ["rule,value", "Max distance (km),5500", "mode,collaborative", "night,2:30 AM", "max_hours,"],
    "required": ["from train,to train", "g1,G2"],
    "forbidden": ["前序车次,后续车次", "G2,G1"],
    "fleet-limits": ["type,units", "CRH1,3"],
}
EXPECTED = {
    "depots": [
        {
            "id": "D",
            "access": [
                {"station": "A", "minutes": 10, "distance_km": 4},
                {"station": "B", "minutes": 30, "distance_km": 9},
            ],
            "emu_types": ["CRH1", "X"],
            "maintenance_capacity": 0,
        }
    ],
    "stations": [{"id": "B", "turnaround_minutes": 20}],
    "empty_runs": [
        {"origin": a, "destination": b, "minutes": 55, "distance_km": 100} for a, b in ("AB", "BA")
    ],
    "rules": {"max_distance_km": 5500, "maintenance_mode": MAINTENANCE_MODE_COLLABORATIVE, "night": "02:30"},
    "required_connections": [{"from_train": "G1", "to_train": "G2"}],
    "forbidden_connections": [{"from_train": "G2", "to_train": "G1"}],
    "fleet_limits": [{"emu_type": "CRH1", "company": "East", "units": 3}],
}


def files(importer, **tables):
    """The flags that name these tables, as CSV files."""
    pairs = ((f"--{name}", importer.write(f"{name}.csv", "\n".join(rows))) for name, rows in tables.items())
    return [word for pair in pairs for word in pair]


@pytest.mark.parametrize("way", ["sheets", "files", "second workbook"])
def test_every_table_is_read(importer, way):
    if way == "sheets":
        problem = importer.problem(importer.write("t.xlsx", {"Trains": TRAINS.splitlines(), **TABLES}))
    elif way == "files":
        problem = importer.problem(TRAINS, *files(importer, **TABLES))
    else:
        problem = importer.problem(TRAINS, "--tables", importer.write("more.xlsx", TABLES))
    assert [train.origin + train.destination for train in problem.timetable.trains] == ["AB", "BA", "AB"]
    problem.ClearField("timetable")
    assert problem == ParseDict(EXPECTED, Problem())


def test_without_depots_every_terminal_is_an_unlimited_one(importer):
    depots = importer.problem(TRAINS).depots
    assert [(depot.id, depot.access[0].station) for depot in depots] == [(s, s) for s in ("A", "B 1", "B 2")]
    assert not any(d.HasField("maintenance_capacity") or d.HasField("stabling_capacity") for d in depots)
    assert "each of the 3 terminals is a depot with unlimited capacity" in importer.said


def test_flags_override_the_rules_sheet(importer):
    flags = [*files(importer, rules=TABLES["rules"]), "--max-distance", "4000", "--turnaround", "0", "--week"]
    rules = importer.problem(TRAINS, *flags).rules
    assert (rules.max_distance_km, rules.night, rules.period_days) == (4000, "02:30", 7)
    assert rules.HasField("turnaround_minutes")


def test_a_json_problem_changes_only_as_asked(importer):
    problem = importer.problem(TRAINS.replace("B 2", "b 1 x"))
    problem.timetable.trains[1].origin = "b 1"
    del problem.depots[:]
    write_message(importer.folder / "p.json", problem)
    assert importer.problem("p.json") == problem
    changed = importer.problem(
        "p.json", "--max-hours", "72", *files(importer, depots=["depot,station", "D,A"])
    )
    assert (changed.timetable, changed.rules.max_hours, changed.depots[0].id) == (problem.timetable, 72, "D")


def test_a_file_replaces_the_sheet_of_its_table_and_says_so(importer):
    name = importer.write("t.xlsx", {"Trains": TRAINS.splitlines(), "Depots": TABLES["depots"]})
    problem = importer.problem(name, *files(importer, depots=["depot,station,maintenance capacity", "E,A,2"]))
    assert [(depot.id, depot.maintenance_capacity) for depot in problem.depots] == [("E", 2)]
    assert "depots.csv: replaces the depots given before" in importer.said


def test_faults_of_all_tables_come_at_once_and_cannot_be_skipped(importer):
    flags = files(
        importer,
        depots=["depot,station,stabling capacity", "D,A,2", "D,B 1,3", "E,A,2.5", "F,A,-"],
        rules=["rule,value", "max_speed,300", "max_hours,-1"],
        required=["from,to", "G1,G2"],
        forbidden=["from,to", "G1,G2"],
    )
    faults = importer.faults(TRAINS, *flags, "--night", "3 o'clock", "--skip-faulty")
    assert [fault.split(": ")[0] for fault in faults] == [
        *(f"depots.csv, row {row}, column C (stabling capacity)" for row in (3, 4, 5)),
        "rules.csv, row 2, column A (rule)",
        "rules.csv, row 3, column B (value)",
        "--night",
        "required.csv, row 2",
    ]
    assert "but forbidden.csv, row 2 forbids just that" in faults[-1]


def test_a_connection_to_an_unknown_train_is_named_by_its_cell(importer):
    (fault,) = importer.faults(TRAINS, *files(importer, required=["from,to", "G1,G9"]))
    assert fault == "required.csv, row 2, column B (to): the timetable has no train 'G9'"


def test_misspelt_names_are_pointed_out(importer):
    importer.problem(TRAINS, *files(importer, depots=["depot,station,types", "D,Aa,CRH7"]), "--alias", "Q=A")
    assert all(name in importer.said for name in ('"Aa"', '"CRH7"', '"Q"'))


def test_aliases_may_chain_and_go_round(importer):
    trains = importer.trains(TRAINS, "--alias", "B 1=B 2", "--alias", "b 2=B", "--alias", "B=B 1")
    assert trains["G1"].destination == trains["G2"].origin == "B"


def test_one_alias_cannot_mean_two_stations(importer):
    assert "already an alias" in importer.faults(TRAINS, "--alias", "B 1=B", "--alias", "B 1=A")[0]


def test_derived_empty_runs_follow_the_fastest_train_and_yield_to_given_ones(importer):
    def runs(*flags):
        problem = importer.problem(TRAINS, "--derive-empty-runs", *flags)
        return {(run.origin, run.destination): (run.minutes, run.distance_km) for run in problem.empty_runs}

    assert runs("45") == {("A", "B 1"): (45, 99), ("B 1", "A"): (45, 99)}
    given = files(importer, **{"empty-runs": ["from,to,minutes,km", "A,B 1,70,98"]})
    assert runs("50", "--alias", "B 2=B 1", *given) == {("A", "B 1"): (70, 98), ("B 1", "A"): (50, 101)}


def test_a_flag_of_another_format_is_refused(importer):
    assert importer.faults(TRAINS, "--route", "7") == [
        "--route does not apply to t.csv, which is a spreadsheet"
    ]


def test_buffers_and_platform_limits_come_from_sheets_and_flags_and_fill_the_template(importer):
    stations, rules = ["station,Buffer (min),Max platform time", "A,0,45"], ["rule,value", "缓冲时间,12"]
    problem = importer.problem(
        TRAINS, *files(importer, stations=stations, rules=rules), "--max-platform", "90"
    )
    assert (problem.rules.buffer_minutes, problem.rules.max_platform_minutes) == (12, 90)
    assert list(problem.stations) == [Station(id="A", buffer_minutes=0, max_platform_minutes=45)]
    (importer.folder / "filled.xlsx").write_bytes(template_workbook(problem))
    assert importer.problem("filled.xlsx") == problem
