"""Demand, units, lengths and types in a timetable, and the table of unit types."""

import pytest

from emuplan.v1.problem_pb2 import Station, UnitType
from emuplan_cli.files.json_files import read_problem
from tests.programs import EXAMPLES

HEADER, RUN = "train,from,to,dep,arr,km", "1,A,B,8:00,9:00,50"
TYPES = "type,Seats (first),Seats (second),length,needs\nS,20,150,80,\nL,36,250,105,\n"


def types(importer, content=TYPES):
    return "--unit-types", importer.write("u.csv", content)


def sheet(headers, *cells):
    """A train for each of the rows of cells."""
    return "\n".join([f"{HEADER},{headers}", *(f"{k}{RUN[1:]},{row}" for k, row in enumerate(cells, 1))])


def test_a_type_has_every_field(importer):
    content = (
        "EMU type;1st class seats;Seats 2nd;Total seats;Length (ft);Cost;Family;Max units;Max distance;"
        "Max hours;Maintenance time\nT;38;1.200;1238;100;4;F;2;5.500;72;3:00\nU\n"
    )
    limits = {"max_units": 2, "max_distance_km": 5500, "max_hours": 72, "maintenance_minutes": 180}
    assert list(importer.problem(f"{HEADER}\n{RUN}", *types(importer, content)).unit_types) == [
        UnitType(id="T", seats={"1st class": 38, "2nd": 1200}, length_m=30.48, cost=4, family="F", **limits),
        UnitType(id="U"),
    ]


@pytest.mark.parametrize(
    "headers",
    [
        "first,second",
        "Demand (First),DEMAND_SECOND",
        "1st class passengers,Pax 2nd",
        "FirstDemand,SecondDemand",
        "DemandFirst,DemandSecond",
        "DEMANDFIRST,secondpassengers",
        "一等座客流,客流（二等）",
    ],
)
def test_demand_takes_the_classes_of_the_seats(importer, headers):
    trains = importer.trains(sheet(f"{headers},Total demand", '7,"1,200",1207', ",20.2,"), *types(importer))
    assert [dict(train.demand) for train in trains.values()] == [{"first": 7, "second": 1200}, {"second": 21}]


@pytest.mark.parametrize(
    ("seats", "demand", "name"),
    [("Seats", "Passengers", "all"), ("Seats", "second", "all"), ("second", "Pax", "second")],
)
def test_a_single_class_needs_no_name(importer, seats, demand, name):
    assert importer.trains(sheet(demand, "90"), *types(importer, f"type,{seats}\nT,100"))["1"].demand == {
        name: 90
    }


def test_demand_without_seats_is_not_read_and_says_so(importer):
    assert not importer.trains(sheet("Passengers", "90"))["1"].demand
    assert "give them with --unit-types" in importer.said
    assert importer.trains(sheet("Demand (frist),second", "9,90"), *types(importer))["1"].demand == {
        "second": 90
    }
    assert "warning: t.csv: the demand in column G (Demand (frist)) cannot be planned for" in importer.said
    assert (
        "only of the classes" in importer.faults(sheet("x", "9"), *types(importer), "--column", "demand=x")[0]
    )


def test_other_headers_are_mapped_by_class(importer):
    flags = "--column", "demand_eerste=Reizigers", "--column", "unit_types.seats_eerste=B"
    problem = importer.problem(sheet("Reizigers", "9"), *types(importer, "type,Plaatsen\nT,38"), *flags)
    assert (problem.timetable.trains[0].demand, problem.unit_types[0].seats) == (
        {"eerste": 9},
        {"eerste": 38},
    )


def test_units_lengths_and_types_of_trains(importer):
    content = sheet("Units,Min units,Max units,Max length,Admitted types", "2,,,,s; L", ",2,3,250 m,", ",,,,")
    problem = importer.problem(content, *types(importer), "--max-length", "400", "--max-units", "4")
    found = [(t.min_units, t.max_units, t.max_length_m, list(t.emu_types)) for t in problem.timetable.trains]
    assert found == [(2, 2, 400, ["s", "L"]), (2, 3, 250, []), (0, 0, 400, [])]
    assert ([kind.id for kind in problem.unit_types], problem.rules.max_units) == (["s", "L"], 4)


@pytest.mark.parametrize(
    ("headers", "cells", "fault"),
    [
        ("first", "many", 'row 2, column G (first): "many" is not a number'),
        ("first", "-1", 'row 2, column G (first): "-1" is not a whole number'),
        ("first,second", "900000,900000", "row 2, column G (first) and H (second): must be at most"),
        ("first,Demand 1st", "1,2", "row 1: columns G (first) and H (Demand 1st) could each be"),
        ("Units", "0", "row 2, column G (Units): must be"),
        ("Units,Max units", "2,3", "row 2, column G (Units): is an exact number"),
        ("Min units,Max units", "3,2", "row 2, column H (Max units): must be at least"),
        ("Max length", "79", "row 2, column G (Max length): train '1' admits no possible formation"),
    ],
)
def test_a_fault_of_a_train_has_its_cell(importer, headers, cells, fault):
    assert importer.faults(sheet(headers, cells), *types(importer))[0].startswith(f"t.csv, {fault}")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("U,1.5,1,", 'column B (seats): "1.5" is not a whole number'),
        ("U,1,0,", "column C (cost): must be"),
        ("t,1,1,", "column A (type): duplicate"),
        (",1,1,", "column A (type): is empty"),
        ("U,1,1,wires", 'column D (needs): t.csv has no column "wires"'),
    ],
)
def test_a_fault_of_a_type_has_its_cell(importer, row, fault):
    flags = types(importer, f"type,seats,cost,needs\nT,1,1,\n{row}")
    assert importer.faults(f"{HEADER}\n{RUN}", *flags)[0].startswith(f"u.csv, row 3, {fault}")


def test_a_type_works_only_trains_that_have_what_it_needs(importer):
    flags = types(importer, TYPES + "E,0,1,1,Wires\n")
    trains = importer.trains(sheet("wires,EMU types", "yes,", "no,", ",", "no,E;L"), *flags)
    assert [list(train.emu_types) for train in trains.values()] == [[], ["S", "L"], ["S", "L"], ["L"]]
    importer.write("p.json", (importer.folder / "out.json").read_bytes())
    assert "names a column of the timetable" in importer.faults("p.json", *flags)[0]
    assert "row 2: admits no type" in importer.faults(sheet("wires,EMU type", "no,E"), *flags)[0]


def test_legs_keep_their_own_demand_unless_they_are_joined(importer):
    content = f"{HEADER},first,second,max length\n{RUN},9,100,300\n1,B,C,9:02,10:00,60,5,200,\n"
    legs = importer.trains(content, *types(importer)).values()
    assert [(leg.demand["second"], leg.max_length_m) for leg in legs] == [(100, 300), (200, 300)]
    whole = importer.trains(content, *types(importer), "--legs", "join")["1"]
    assert (whole.demand, whole.max_length_m) == ({"first": 9, "second": 200}, 300)


def test_a_train_of_stops_must_suit_them_all(importer):
    content = (
        "train,station,arr,dep,km,second,platform length,admitted types\n"
        "1,A,,8:00,0,100,400,S;L\n1,B,8:30,8:31,20,300,220,L\n1,C,9:00,,50,,300,\n"
    )
    train = importer.trains(content, *types(importer))["1"]
    assert (train.demand, train.max_length_m, train.emu_types) == ({"second": 300}, 220, ["L"])


def test_other_tables_know_the_types_that_trains_admit(importer):
    depots = "--depots", importer.write("d.csv", "depot,station,types\nD,A,s;L\n")
    limits = "--fleet-limits", importer.write("f.csv", "type,units\nl,3\n")
    problem = importer.problem(sheet("company", "North"), *types(importer), *depots, *limits)
    assert (problem.fleet_limits[0].company, "no train has these" in importer.said) == ("North", False)
    assert problem.fleet_limits[0].emu_type in problem.depots[0].emu_types
    assert [kind.id for kind in problem.unit_types] == ["S", "L"]
    importer.problem(sheet("admitted types", "S;XL"), *types(importer))
    assert 'no train admits these unit types: "L"' in importer.said
    assert 'have no seats: "XL"' in importer.said


def test_families_are_spelt_alike_and_a_missing_length_is_pointed_out(importer):
    flags = types(importer, "type,length,family\n,m,\nS,80,Regio\nL,,REGIO\n")
    problem = importer.problem(sheet("max length", "200"), *flags)
    assert [kind.family for kind in problem.unit_types] == ["Regio", "Regio"]
    assert 'have no length, so no train\'s limit binds them: "L"' in importer.said


def test_stations_and_rules_of_coupling(importer):
    stations = importer.write("s.csv", "station,coupling time,no coupling\nA,0,\nB,,yes\nC,,no\n")
    problem = importer.problem(f"{HEADER}\n{RUN}", "--stations", stations, "--coupling-minutes", "7.5")
    assert list(problem.stations) == [Station(id="A", coupling_minutes=0), Station(id="B", no_coupling=True)]
    assert problem.rules.coupling_minutes == 7.5
    assert importer.faults(f"{HEADER}\n{RUN}", "--max-units", "0")[0].startswith("--max-units: must be")


@pytest.mark.parametrize(
    ("content", "km"),
    [
        (f"{HEADER}\n{RUN}\n2,B,A,23:30,0:15,\n", [50, 60]),
        ("train,station,arr,dep\n1,A,,8:00\n1,B,8:30,8:31\n1,C,9:30,\n", [120]),
    ],
)
def test_a_speed_stands_in_for_missing_distances_with_a_warning(importer, content, km):
    assert importer.faults(content)
    assert [run[5] for run in importer.runs(content, "--speed", "80")] == km
    assert f"warning: t.csv: assumed 1 of {len(km)} distances" in importer.said


def test_the_example_is_the_same_as_sheets_and_as_json(importer):
    tables = {"--unit-types": "types", "--through": "through", "--depots": "depots"}
    flags = [word for flag, name in tables.items() for word in (flag, str(EXAMPLES / f"peaks-{name}.csv"))]
    problem = importer.problem(EXAMPLES / "peaks.csv", *flags, "--max-units", "3")
    assert (problem, importer.said) == (read_problem(EXAMPLES / "peaks.json"), "")


def test_a_length_limit_without_any_types_names_their_flag(importer):
    importer.problem(sheet("max length", "100"))
    assert (
        "the units have no length, so no train's limit binds them; give it with --unit-types" in importer.said
    )


def test_a_night_turn_as_long_as_the_period_is_refused_at_its_flag_or_row(importer):
    trains = sheet("max units", "2")
    [fault] = importer.faults(trains, "--max-night-turn", "1440")
    assert fault.startswith("--max-night-turn: must be less than")
    rules = importer.write("r.csv", "rule,value\nmax night turn,1440\n")
    [fault] = importer.faults(trains, "--rules", rules)
    assert fault.startswith("r.csv, row 2, column B (value): must be less than")
    assert fault.endswith("several units (rule max_night_turn_minutes)")
