"""The copy of a feed, judged by what runs in which block on each date."""

import csv
import io
import zipfile
from datetime import date, timedelta

import pytest

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.exporting import write_export
from emuplan_cli.importing.gtfs.calendar import read_calendar
from emuplan_cli.importing.gtfs.feed import open_feed
from emuplan_solver.dating import aligned, disrupted
from tests.cli.small_plans import depot, route, train

MONDAY = date(2025, 1, 6)
TUESDAY, SATURDAY = MONDAY + timedelta(1), MONDAY + timedelta(5)
HOLIDAY = MONDAY + timedelta(14)
UNIT_1, UNIT_2 = "emuplan-20250106-1", "emuplan-20250106-2"
TRIPS = {
    "out": ("A", "B", "08:00", "09:00"),
    "back": ("B", "A", "10:00", "11:00"),
    "late": ("B", "A", "20:00", "21:00"),
    "loop": ("A", "A", "06:00", "07:00"),
}


@pytest.fixture
def feed(tmp_path):
    def write(trips, **more):
        """Trips are `id,service,block`."""
        names = [trip.split(",")[0] for trip in trips]
        files = {
            "routes": ["route_id,route_type", "R,2"],
            "stops": ["\ufeffstop_id,stop_name", "A,A", "B,B"],
            "calendar": [
                "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
                "daily,1,1,1,1,1,1,1,20250101,20991231",
                "weekday,1,1,1,1,1,0,0,20250101,20251231",
                "weekend,0,0,0,0,0,1,1,20250101,20251231",
            ],
            "calendar_dates": ["service_id,date,exception_type", "weekday,20250120,2", "weekend,20250120,1"],
            "trips": ["route_id,trip_id,service_id,block_id", *(f"R,{trip}" for trip in trips)],
            "stop_times": ["trip_id,stop_id,stop_sequence,arrival_time,departure_time"]
            + [
                f"{n},{TRIPS[n][k]},{k},{TRIPS[n][k + 2]}:00,{TRIPS[n][k + 2]}:00"
                for n in names
                for k in (0, 1)
            ],
        }
        (folder := tmp_path / "feed").mkdir()
        for name, lines in (files | more).items():
            (folder / f"{name}.txt").write_text("\n".join(lines), encoding="utf-8")
        return folder

    return write


def export(feed, trains, *rotations, uncovered=(), period=1, day=MONDAY, through=()):
    """Each rotation is (units, work)."""
    problem = Problem(timetable={"trains": trains}, depots=[depot("D", "A")], rules={"period_days": period})
    for earlier, later in through:
        problem.through_connections.add(from_train=earlier, to_train=later)
    stated = [{"units": units, "routes": [route("D", *work)]} for units, work in rotations]
    plan = Plan(rotations=stated, uncovered_trains=uncovered)
    write_export(problem, plan, copy := feed.parent / "copy.zip", feed=feed, date=day)
    return copy


def trains(*names):
    return [train(name, *TRIPS[name], 100) for name in names]


def records(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


def blocks_on(path, day):
    """Each departure of the date, with its block."""
    with open_feed(path) as feed:
        services = read_calendar(feed).services_on(day)
    leaves = {c["trip_id"]: c["departure_time"][:5] for c in reversed(records(path, "stop_times.txt"))}
    trips = records(path, "trips.txt")
    assert len({trip["trip_id"] for trip in trips}) == len(trips)
    return sorted((leaves[t["trip_id"]], t["block_id"]) for t in trips if t["service_id"] in services)


@pytest.mark.parametrize("stated", [[], ["out,back,4"]])
def test_a_through_connection_shares_a_block_and_is_an_in_seat_transfer_once(feed, stated):
    files = {"transfers": ["from_trip_id,to_trip_id,transfer_type", *stated]} if stated else {}
    source = feed(["out,weekday,7", "back,weekday,7"], **files)
    copy = export(source, trains("out", "back"), (1, [("out", 0), ("back", 0)]), through=[("out", "back")])
    assert blocks_on(copy, MONDAY) == [("08:00", UNIT_1), ("10:00", UNIT_1)]
    (transfer,) = records(copy, "transfers.txt")
    assert transfer.items() >= {"from_trip_id": "out", "to_trip_id": "back", "transfer_type": "4"}.items()


def test_a_trip_with_two_units_gets_the_block_of_the_busier_and_each_portion_its_transfer(feed):
    source = feed(["out,weekday,", "back,weekday,", "late,weekday,", "loop,weekday,"])
    problem = Problem(
        timetable={"trains": trains(*TRIPS)},
        depots=[depot("D", "A")],
        rules={"max_units": 2},
        through_connections=[{"from_train": "out", "to_train": later} for later in ("back", "late")],
    )
    duties = [("out", 0), ("back", 0)], [("loop", 0), ("out", 0), ("late", 0)]
    plan = Plan(rotations=[{"units": 1, "routes": [route("D", *work)]} for work in duties])
    notes = write_export(problem, plan, copy := source.parent / "copy.zip", feed=source, date=MONDAY)
    assert [block for _, block in blocks_on(copy, MONDAY)] == [UNIT_2, UNIT_2, UNIT_1, UNIT_2]
    assert [transfer["to_trip_id"] for transfer in records(copy, "transfers.txt")] == ["back", "late"]
    assert "several units on 1 trip" in notes[1]


def test_a_weekdays_blocks_are_filled_in_and_nothing_else_changes(feed):
    source = feed(["out,weekday,1", "back,weekday,2", "late,weekday,2", "loop,weekend,1"])
    copy = export(source, trains("out", "back", "late"), (1, [("out", 0), ("back", 0)]), uncovered=["late"])
    assert [(trip["trip_id"], trip["block_id"]) for trip in records(copy, "trips.txt")] == [
        ("out", UNIT_1),
        ("back", UNIT_1),
        ("late", ""),
        ("loop", "1"),
    ]
    with zipfile.ZipFile(copy) as archive:
        changed = [file.name for file in source.iterdir() if archive.read(file.name) != file.read_bytes()]
    assert changed == ["trips.txt"]


def test_a_daily_trip_keeps_its_old_block_on_dates_with_other_trains(feed):
    transfers = ["from_trip_id,to_trip_id,transfer_type", "out,late,4"]
    source = feed(["out,daily,old", "back,weekday,", "late,weekend,old"], transfers=transfers)
    copy = export(source, trains("out", "back"), (1, [("out", 0), ("back", 0)]))
    assert blocks_on(copy, MONDAY) == blocks_on(copy, TUESDAY) == [("08:00", UNIT_1), ("10:00", UNIT_1)]
    assert blocks_on(copy, SATURDAY) == blocks_on(copy, HOLIDAY) == [("08:00", "old"), ("20:00", "old")]
    assert blocks_on(copy, date(2099, 1, 5)) == [("08:00", "old")]
    assert [row["from_trip_id"] for row in records(copy, "transfers.txt")] == ["out", "out~2"]


def test_over_a_longer_period_a_trip_has_the_block_of_each_days_unit(feed):
    copy = export(
        feed(["out,weekday,", "back,weekday,"]),
        trains("out", "back"),
        (1, [("out", 0), ("back", 0)]),
        (1, [("out", 1), ("back", 1)]),
        period=2,
    )
    assert blocks_on(copy, MONDAY) == [("08:00", UNIT_1), ("10:00", UNIT_1)]
    assert blocks_on(copy, TUESDAY) == [("08:00", UNIT_2), ("10:00", UNIT_2)]
    assert blocks_on(copy, SATURDAY) == blocks_on(copy, HOLIDAY) == []


def test_a_repeated_trip_becomes_one_trip_for_each_start(feed):
    frequencies = ["trip_id,start_time,end_time,headway_secs", "loop,23:45:00,24:30:00,1800"]
    starts = [train(f"loop@{a}:00", "A", "A", a, b, 10) for a, b in (("23:45", "24:45"), ("24:15", "25:15"))]
    source = feed(["loop,weekday,"], frequencies=frequencies)
    copy = export(source, starts, *((1, [(start["id"], 0)]) for start in starts))
    assert blocks_on(copy, MONDAY) == [("23:45", UNIT_1), ("24:15", UNIT_2)]
    assert records(copy, "stop_times.txt")[-1]["arrival_time"] == "25:15:00"
    assert records(copy, "frequencies.txt") == []


def test_new_blocks_never_take_the_name_of_one_in_the_feed(feed):
    copy = export(feed(["loop,weekday,", f"out,weekday,{UNIT_1}"]), trains("loop"), (1, [("loop", 0)]))
    assert blocks_on(copy, MONDAY) == [("06:00", "emuplan-20250106~2-1"), ("08:00", UNIT_1)]


def test_a_date_on_which_the_plans_trips_do_not_run_is_refused(feed, tmp_path):
    with pytest.raises(InputError, match="has no trip for train loop on 2025-01-11"):
        export(feed(["loop,weekday,"]), trains("loop"), (1, [("loop", 0)]), day=SATURDAY)
    assert not (tmp_path / "copy.zip").exists()


def test_a_dated_plan_assigns_its_units_on_its_own_dates_alone(feed):
    source = feed(["out,daily,7", "back,weekday,7"], vehicles=["vehicle_id,vehicle_label", "Bob,Old Bob"])
    start = {"depot": "D", "available": "2025-01-06T05:00"}
    problem = Problem(
        timetable={"trains": trains("out", "back")},
        depots=[depot("D", "A")],
        rules={"max_units": 2},
        horizon={"first_date": str(MONDAY), "days": 2},
        units=[{"id": "Ann", **start}, {"id": "Bob", **start}],
    )
    monday, tuesday = ([("out", day), ("back", day)] for day in (0, 1))
    duties = [
        {"unit": unit, "activities": route("D", *work)["activities"], "end_depot": "D"}
        for unit, work in (("Ann", monday), ("Bob", [*monday, "D", *tuesday]))
    ]
    notes = write_export(problem, Plan(duties=duties), copy := source.parent / "copy.zip", feed=source)

    vehicles = {
        tuple(row.values())[:3]: row["vehicle_id"] for row in records(copy, "vehicle_assignments.txt")
    }
    assert len(vehicles) == 2
    for day, unit in ((MONDAY, "Ann"), (TUESDAY, "Bob")):
        with open_feed(copy) as copied:
            services = read_calendar(copied).services_on(day)
        running = [trip for trip in records(copy, "trips.txt") if trip["service_id"] in services]
        assert [vehicles[f"{day:%Y%m%d}", t["service_id"], t["block_id"]] for t in running] == [unit] * 2
    assert blocks_on(copy, MONDAY + timedelta(2)) == [("08:00", "7"), ("10:00", "7")]
    assert [tuple(row.values()) for row in records(copy, "vehicles.txt")] == [("Bob", "Old Bob"), ("Ann", "")]
    assert any("several units on 2 trips" in note for note in notes)
    late = disrupted(problem, Plan(duties=duties), "2025-01-06T08:30", late=[(("back", "2025-01-07"), 60)])
    write_export(late, aligned(Plan(duties=duties), late), later := source.parent / "late.zip", feed=source)
    assert records(later, "vehicle_assignments.txt") == records(copy, "vehicle_assignments.txt")
    with pytest.raises(InputError, match="begin on 2025-01-06"):
        write_export(problem, Plan(duties=duties), copy, feed=source, date=TUESDAY)
