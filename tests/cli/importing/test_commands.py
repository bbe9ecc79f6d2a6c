"""`emuplan template`, and what `emuplan import` does with its output."""

import subprocess
import sys

import openpyxl
import pytest
from google.protobuf.json_format import ParseDict

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Problem, Rules
from emuplan_cli.files.json_files import write_message
from emuplan_cli.main import main

RUN = {
    "origin": "北京",
    "destination": "<b>",
    "departure": "23:15",
    "arrival": "25:10:30",
    "distance_km": 1.125,
}
FLEET = {"emu_type": "=1+1", "company": "http://x"}
EVERYTHING = {
    "timetable": {
        "trains": [
            {"id": "0300", **RUN, **FLEET, "days": [0, 6], "block": "07", "number": "01"},
            {"id": "1-5", **RUN, **FLEET, "demand": {"1": 0, "Club (upper)": 1200}},
            {
                "id": "pair",
                **RUN,
                "emu_types": ["B", "=1+1"],
                "min_units": 2,
                "max_units": 3,
                "max_length_m": 410.5,
            },
            {"id": "on", **RUN, **FLEET, "origin": "<b>", "destination": "北京"},
        ]
    },
    "stations": [
        {"id": "北京", "turnaround_minutes": 0, "coupling_minutes": 0},
        {"id": "<b>", "no_coupling": True},
    ],
    "depots": [
        {
            "id": "D",
            "access": [{"station": "北京", "minutes": 7.5, "distance_km": 2}, {"station": "<b>"}],
            "emu_types": ["=1+1", "B"],
            "companies": ["http://x"],
            "maintenance_capacity": 0,
            "stabling_capacity": 4,
            "daytime_maintenance": True,
        }
    ],
    "empty_runs": [{"origin": "<b>", "destination": "北京", "minutes": 20, "distance_km": 30}],
    "rules": {
        **{name: 20 + k for k, name in enumerate(Rules.DESCRIPTOR.fields_by_name)},
        "maintenance_mode": "MAINTENANCE_MODE_COLLABORATIVE",
        "night": "02:30",
    },
    "required_connections": [{"from_train": "0300", "to_train": "1-5"}],
    "forbidden_connections": [{"from_train": "1-5", "to_train": "0300"}],
    "through_connections": [{"from_train": "1-5", "to_train": "on"}],
    "fleet_limits": [{**FLEET, "units": 2}],
    "unit_types": [
        {"id": "=1+1", "seats": {"1": 38, "Club (upper)": 0}, "length_m": 78.125, "cost": 4, "family": "01"},
        {"id": "B", "max_units": 2, "max_distance_km": 5500, "max_hours": 72, "maintenance_minutes": 0},
    ],
}


@pytest.mark.parametrize("period", [7, 10])
def test_a_workbook_holds_every_part_of_a_problem_and_names_stay_text(importer, period):
    problem = ParseDict(EVERYTHING, Problem())
    problem.rules.period_days = period
    write_message(importer.folder / "p.json", problem)
    assert main(["template", "--from", "p.json", "--out", "p.xlsx"]) == 0
    assert importer.problem("p.xlsx") == problem
    assert "did not read" not in importer.said


def test_a_workbook_holds_the_mode_none(importer):
    problem = importer.problem("train,from,to,dep,arr,km\n1,A,B,8:00,9:00,50\n", "--mode", "none")
    assert problem.rules.maintenance_mode == MAINTENANCE_MODE_NONE
    assert main(["template", "--from", "out.json", "--out", "p.xlsx"]) == 0
    assert importer.problem("p.xlsx") == problem


def test_the_blank_template_needs_only_its_timetable_filled_in(importer):
    assert main(["template"]) == 0
    assert importer.faults("timetable.xlsx") == ["timetable.xlsx: the timetable has no trains"]
    workbook = openpyxl.load_workbook("timetable.xlsx")
    workbook["Timetable"].append(["G1", "A", "B", "08:00", "09:00", 100])
    workbook.save("timetable.xlsx")
    assert importer.runs("timetable.xlsx") == [("G1", "A", "B", "08:00", "09:00", 100)]


def test_the_template_never_replaces_a_workbook(importer):
    importer.write("timetable.xlsx", b"a day's work")
    assert main(["template"]) == 2
    assert (importer.folder / "timetable.xlsx").read_bytes() == b"a day's work"


@pytest.mark.parametrize("out", ["t.csv", "d.csv"])
def test_import_never_replaces_an_input(importer, out):
    importer.write("t.csv", "train,from,to,dep,arr,km\n1,A,B,8:00,9:00,50\n")
    importer.write("d.csv", "depot,station\nD,A\n")
    before = (importer.folder / out).read_bytes()
    assert main(["import", "t.csv", "--depots", "d.csv", "--out", out]) == 2
    assert (importer.folder / out).read_bytes() == before


def test_the_flags_load_no_reader():
    code = "import sys, emuplan_cli.importing.arguments; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"google.protobuf", "python_calamine", "chardet", "xlsxwriter"}.isdisjoint(loaded.split())
