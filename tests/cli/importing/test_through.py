"""Through connections from feeds, and the warning about required connections."""

import random

import pytest

from emuplan_cli.files.json_files import write_message
from emuplan_solver.validate import validate

MONDAY = ("--date", "2026-03-02")
WEEK = (*MONDAY, "--week")
SERVICES = {"all": "1,1,1,1,1,1,1", "week": "1,1,1,1,1,0,0", "end": "0,0,0,0,0,1,1"}


def feed(importer, *trips, transfers=(), **files):
    """A trip is "id origin departure destination arrival [block [service [route]]]"; a block of - is none."""
    rows = [[*words, *("-", "all", "R")[len(words) - 5 :]] for words in map(str.split, trips)]
    tables = {
        "routes": ["route_id,route_type", "R,2", "M,1"],
        "stops": ["stop_id,stop_lat,stop_lon", *(f"{s},50.{k},8" for k, s in enumerate("ABCD"))],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            *(f"{name},{days},20260101,20261231" for name, days in SERVICES.items()),
        ],
        "trips": [
            "trip_id,block_id,service_id,route_id",
            *(f"{r[0]},{r[5].strip('-')},{r[6]},{r[7]}" for r in rows),
        ],
        "stop_times": [
            "trip_id,stop_id,stop_sequence,arrival_time,departure_time",
            *(f"{r[0]},{r[k]},{k},{r[k + 1]},{r[k + 1]}" for r in rows for k in (1, 3)),
        ],
        "transfers": ["from_trip_id,to_trip_id,transfer_type", *transfers],
    }
    return importer.write("feed.zip", {f"{n}.txt": "\n".join(lines) for n, lines in (tables | files).items()})


def table(importer, flag, *rows):
    return flag, importer.write(f"{flag[2:]}.csv", "\n".join(["from,to", *rows]))


def test_a_block_goes_through_only_sooner_than_the_turnaround_of_its_station(importer):
    name = feed(importer, "a A 8:00 B 8:30 u", "b B 8:44 C 9:00 u", "c C 9:15 A 9:45 u")
    assert importer.through(name, *MONDAY) == [("a", "b")]
    stations = importer.write("s.csv", "station,turnaround\nB,5\nC,20\n")
    assert importer.through(name, *MONDAY, "--stations", stations) == [("b", "c")]


def test_a_block_that_turns_back_quickly_is_still_a_circulation(importer):
    name = feed(importer, "a A 8:00 B 8:03 u", "b B 8:04 A 8:07 u", "c A 8:08 B 8:11 u", "d B 8:12 A 8:15 u")
    assert importer.through(name, *MONDAY) == [("a", "b"), ("b", "c"), ("c", "d")]
    assert importer.trains(name, *MONDAY)["a"].block == "u"


@pytest.mark.parametrize("departure", ["24:02", "0:02"])
def test_a_train_goes_on_over_midnight(importer, departure):
    name = feed(importer, "a A 23:00 B 23:59 u", f"b B {departure} C 0:30 u")
    assert importer.through(name, *WEEK) == [("a", "b")]


def test_aliases_let_trips_meet(importer):
    name = feed(importer, "a A 8:00 B 8:30 u", "b C 8:30 D 9:00 u")
    assert importer.through(name, *MONDAY) == []
    assert importer.through(name, *MONDAY, "--alias", "C=B") == [("a", "b")]


def test_stated_transfers_override_blocks(importer):
    trips = ("a A 8:00 B 8:30 u", "b B 8:30 C 9:00 u", "c B 9:30 D 10:00")
    assert importer.through(feed(importer, *trips, transfers=["a,b,5"]), *MONDAY) == []
    assert importer.through(feed(importer, *trips, transfers=["a,c,4.0"]), *MONDAY) == [("a", "c")]


def test_a_transfer_to_a_trip_of_other_days_is_no_split(importer):
    trips = ("a A 8:00 B 8:30", "b B 8:30 C 9:00 - week", "c B 8:35 C 9:00 - end")
    assert importer.through(feed(importer, *trips, transfers=["a,b,4", "a,c,4"]), *MONDAY) == [("a", "b")]
    assert "declined" not in importer.said


def test_trains_of_different_days_may_go_on_as_one(importer):
    name = feed(importer, "a A 8:00 B 8:30 u week", "b A 8:05 B 8:30 u end", "c B 8:30 C 9:00 u")
    assert importer.through(name, *WEEK) == [("a", "c"), ("b", "c")]


def test_repeated_trips_go_on_start_by_start(importer):
    starts = ["trip_id,start_time,end_time,headway_secs", "a,8:00,9:00,1800", "b,8:20,9:20,1800"]
    name = feed(importer, "a A 8:00 B 8:20", "b B 8:20 C 9:00", transfers=["a,b,4"], frequencies=starts)
    assert importer.through(name, *MONDAY) == [("a@08:00:00", "b@08:20:00"), ("a@08:30:00", "b@08:50:00")]


@pytest.mark.parametrize(
    ("others", "flags", "reason"),
    [
        (["b B 8:30 C 9:00 u", "c B 8:33 D 9:00 u"], MONDAY, "splits or joins"),
        (["b B 8:30 C 9:00 u", "c D 8:10 B 8:28 u"], MONDAY, "splits or joins"),
        (["b B 8:30 C 9:00 u all M"], MONDAY, "different fleets"),
        (["b B 8:30 C 9:00 u week"], WEEK, "does not run on all days"),
    ],
)
def test_what_one_unit_cannot_keep_of_a_block_is_declined(importer, others, flags, reason):
    assert importer.through(feed(importer, "a A 8:00 B 8:30 u", *others), *flags) == []
    assert reason in importer.said


@pytest.mark.parametrize(
    ("second", "flags", "reason"),
    [
        ("b C 8:30 D 9:00", (), "do not meet"),
        ("b B 8:29 C 9:00", (), "leaves before the first arrives"),
        ("b B 8:30 C 9:00", ("--trains", "a"), "is not planned"),
        ("b B 8:30 C x", ("--skip-faulty",), "is not planned"),
    ],
)
def test_what_cannot_be_kept_of_a_transfer_is_declined(importer, second, flags, reason):
    name = feed(importer, "a A 8:00 B 8:30", second, transfers=["a,b,4"])
    assert importer.through(name, *MONDAY, *flags) == []
    assert reason in importer.said


def test_portions_are_kept_where_the_train_can_have_a_unit_for_each(importer):
    trips = "a A 8:00 B 8:30", "b B 8:33 C 9:00", "c B 8:36 D 9:00", "d D 7:50 B 8:25"
    name, two = feed(importer, *trips, transfers=["a,b,4", "a,c,4", "d,c,4"]), (*MONDAY, "--max-units", "2")
    portions = [("a", "b"), ("a", "c"), ("d", "c")]
    assert importer.through(name, *two) == portions
    assert sorted(importer.through(name, *two, *table(importer, "--through", "a,c"))) == portions
    assert importer.through(name, *two, *table(importer, "--required", "a,b")) == [("a", "b"), ("d", "c")]
    types = "--unit-types", importer.write("u.csv", "type,length\nT,100\n")
    assert importer.through(name, *two, *types, "--max-length", "200") == portions
    assert importer.through(name, *two, *types, "--max-length", "199") == []
    assert "too few units" in importer.said
    assert (
        importer.through(name, *two, "--stations", importer.write("s.csv", "station,no coupling\nB,x\n"))
        == []
    )
    assert "with no coupling" in importer.said


def test_a_ring_is_opened(importer):
    name = feed(importer, "a A 6:00 B 17:00", "b B 17:00 A 29:00", transfers=["a,b,4", "b,a,4"])
    assert importer.through(name, *MONDAY) == [("a", "b")]


@pytest.mark.parametrize(
    ("flag", "row", "kept"),
    [
        ("--forbidden", "a,b", []),
        ("--required", "a,c", []),
        ("--required", "d,b", []),
        ("--through", "a,c", [("a", "c")]),
    ],
)
def test_the_users_tables_come_first(importer, flag, row, kept):
    name = feed(importer, "a A 8:00 B 8:30 u", "b B 8:30 C 9:00 u", "c B 9:00 D 9:30", "d D 6:00 B 7:00")
    assert importer.through(name, *MONDAY, *table(importer, flag, row)) == kept
    assert "your tables of connections say otherwise" in importer.said


def test_a_faulty_through_connection_of_a_table_is_named_by_its_row(importer):
    name = feed(importer, "a A 8:00 B 8:30", "b C 8:30 D 9:00")
    (fault,) = importer.faults(name, *MONDAY, *table(importer, "--through", "a,b"))
    assert fault.startswith("through.csv, row 2: 'a' goes on as 'b', but it ends at")


def test_merged_copies_go_through_and_keep_their_other_days(importer):
    trips = ("a A 8:00 B 8:30 - week", "a2 A 8:00 B 8:30 - week", "a3 A 8:00 B 8:30", "b B 8:30 C 9:00")
    problem = importer.problem(feed(importer, *trips, transfers=["a2,b,4"]), *WEEK, "--merge-copies")
    assert {t.id: t.days for t in problem.timetable.trains} == {"a": [0, 1, 2, 3, 4], "a3": [5, 6], "b": []}
    assert [pair.from_train for pair in problem.through_connections] == ["a"]


def test_a_faulty_transfers_file_stops_nothing(importer):
    assert (
        importer.through(feed(importer, "a A 8:00 B 8:30", transfers=["a,b,2", "a,b,4,x,y"]), *MONDAY) == []
    )
    assert "no through connections were read from it" in importer.said


def test_a_json_problem_loses_those_of_trains_that_are_not_chosen(importer):
    problem = importer.problem(feed(importer, "a A 8:00 B 8:30 u", "b B 8:30 C 9:00 u"), *MONDAY)
    write_message(importer.folder / "p.json", problem)
    assert importer.problem("p.json") == problem
    assert importer.through("p.json", "--trains", "a") == []


def test_nothing_that_is_found_makes_a_problem_invalid(importer):
    draw, found = random.Random(9), 0
    for _ in range(40):
        trips = []
        for k in range(14):
            start, (origin, destination) = draw.choice([480, 490, 500, 1430, 0]), draw.sample("ABC", 2)
            leaves, arrives = (f"{minute // 60}:{minute % 60:02}" for minute in (start, start + 10))
            traits = " ".join(map(draw.choice, ("uvw", list(SERVICES), "RRRM")))
            trips.append(f"t{k} {origin} {leaves} {destination} {arrives} {traits}")
        pairs = [f"t{draw.randrange(15)},t{draw.randrange(14)},{draw.choice('445')}" for _ in range(12)]
        problem = importer.problem(feed(importer, *trips, transfers=pairs), *draw.choice([MONDAY, WEEK]))
        assert validate(problem) == []
        found += len(problem.through_connections)
    assert found > 10


@pytest.mark.parametrize(
    ("second", "flags", "cause"),
    [
        ("B,A,9:10,10:00,", (), "2 leaves 10 minutes after 1 arrives, and the turnaround takes 15"),
        ("B,A,8:55,10:00,", (), "2 leaves at 08:55, before 1 arrives at 09:00"),
        ("C,A,12:00,13:00,", (), "no empty run leads from B to C"),
        ("A,B,10:05,11:05,", ("--derive-empty-runs", "60"), "the way there and the turnaround take 75"),
        ("B,A,10:00,11:00,Tue", (), "2 does not follow on every day of 1"),
        ("B,A,9:15,10:00,", (), None),
        ("B,A,9:10,10:00,", ("--turnaround", "10"), None),
    ],
)
def test_a_required_connection_that_slips_a_day_is_warned_of_also_in_json(importer, second, flags, cause):
    text = f"train,km,from,to,dep,arr,days\n1,50,A,B,8:00,9:00,Mon\n2,50,{second}\n"
    write_message(
        importer.folder / "p.json", importer.problem(text, *flags, *table(importer, "--required", "1,2"))
    )
    first = importer.said
    importer.problem("p.json")
    for said in (first, importer.said):
        assert cause in said if cause else "waiting a day" not in said
