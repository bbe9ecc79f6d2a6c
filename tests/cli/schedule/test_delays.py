"""Spare times, and the delays that get past them. Every figure is worked out from the small plans' times."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.exporting import listings
from emuplan_cli.schedule import delays, headline, tables, turns
from emuplan_cli.schedule.reading import read_schedule
from tests.cli.small_plans import depot, portions, route, tight_day, train


def late(schedule, minutes):
    return {
        one.step.run: [(run.train, seconds / 60) for run, seconds in one.late(minutes)]
        for one in delays.spreads(schedule)
    }


def test_turns_are_listed_by_their_spare_time_against_each_station_s_buffer():
    schedule = read_schedule(*tight_day())
    assert schedule.breaches == []
    assert turns.turns_table(schedule).rows == [
        ("a", "B 09:00", "b", "B 09:15", 15, 0, 4, 1, "turn"),
        ("b", "A 10:00", "c", "A 10:20", 20, 5, 7, 1, "turn"),
        ("c", "A 11:00", "d", "A 12:40", 100, 65, 0, 1, "day stabling at North"),
    ]
    assert turns.longest_wait(schedule) == "The longest wait at a station is 20 min, at A before c."
    shortfall = next(one for one in headline.figures(schedule) if one.name.startswith("Buffer"))
    assert (shortfall.value, shortfall.note) == (11, "a day; 2 of 3 turns short")
    rules = dict(tables.rules(schedule).rows)
    assert rules["Buffer wanted in a turn"] == "12 min; stations with their own: 1"
    assert rules["Longest wait at a station"] == "1 h"


def test_a_stabling_by_day_is_exported_and_takes_no_place():
    schedule = read_schedule(*tight_day())
    stay = listings.by_depot(schedule).rows[0]
    assert (*stay[:3], str(stay[3]), str(stay[4]), stay[5]) == (
        "North",
        0,
        "day stabling",
        "11:10:00",
        "12:30:00",
        0,
    )
    assert schedule.depots[0].places == [0]


def test_each_turn_absorbs_its_spare_time():
    schedule = read_schedule(*tight_day())
    assert late(schedule, 30) == {
        ("a", 0): [("b", 30), ("c", 25)],
        ("b", 0): [("c", 25)],
        ("c", 0): [],
        ("d", 0): [],
    }
    rows = delays.by_delay(schedule, delays.spreads(schedule)).rows
    assert rows[0] == (5, 1, 5, 1.2, 1, 5, "a")
    assert rows[3] == (30, 2, 80, 20, 2, 55, "a")


def test_a_delay_passes_to_both_portions_and_a_joined_train_is_late_once():
    # The portions leave after 2 and 5 minutes, turn with 45 to spare, and have 5 before they go on.
    found = late(read_schedule(*portions()), 60)
    assert found["trunk", 0] == [
        ("east", 58),
        ("west", 55),
        ("from east", 13),
        ("from west", 10),
        ("home", 8),
    ]


def test_a_cycle_with_no_spare_time_is_followed_for_a_day():
    trains = [train("x", "A", "B", "06:00", "17:45", 100), train("y", "B", "A", "18:00", "05:45", 100)]
    rules = {"maintenance_mode": "MAINTENANCE_MODE_NONE", "period_days": 2}
    problem = Problem(timetable={"trains": trains}, depots=[depot("North", "A")], rules=rules)
    work = route("", ("x", 0), ("y", 0), ("x", 1), ("y", 1))
    schedule = read_schedule(problem, Plan(rotations=[{"units": 1, "routes": [work]}]))
    assert schedule.breaches == []
    spread = next(one for one in delays.spreads(schedule) if one.step.run == ("y", 1))
    assert spread.late(5) == [(("x", 0), 300), (("y", 0), 300)]
