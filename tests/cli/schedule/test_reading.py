"""A plan laid out by unit and day."""

from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.reading import read_schedule
from emuplan_cli.schedule.unit_days import unit_days
from tests.cli.small_plans import steered, two_fleets


def days_of(schedule):
    return {
        (day.unit, day.day): [piece.step.train or str(piece.step.kind) for piece in day.pieces]
        for rotation, steps in schedule.rotations.items()
        for day in unit_days(rotation, steps)
    }


def test_a_bare_plan_gets_its_legs_empty_runs_and_maintenance():
    schedule = read_schedule(*two_fleets())
    assert schedule.breaches == []
    slow = [s for s in schedule.steps if s.route.rotation.number == 2]
    assert [(s.kind, clock_text(s.end + schedule.night), s.km_since_maintenance) for s in slow] == [
        ("leg out", "12:00", 5),
        ("train", "13:00", 105),
        ("empty run", "15:30", 705),
        ("train", "24:30", 1205),
        ("leg in", "24:40", 1210),
        ("maintenance", "28:40", 1210),
    ]


def test_what_spans_the_night_goes_on_in_the_next_unit_day_and_after_the_last_in_the_first():
    assert days_of(read_schedule(*two_fleets())) == {
        (1, 0): ["leg out", "F1", "leg in", "stabling"],
        (2, 0): ["stabling", "leg out", "F2", "leg in", "maintenance"],
        (3, 0): ["maintenance", "leg out", "0300", "empty run", "S2", "leg in", "maintenance"],
    }


def test_a_longer_period_has_a_row_for_each_day_of_each_unit_even_an_idle_one():
    schedule = read_schedule(*steered())
    assert schedule.breaches == []
    days = days_of(schedule)
    assert list(days) == [(1, 0), (1, 1), (1, 2)]
    assert days[1, 2] == ["stabling"]
    assert schedule.depots == [("North", range(3), [0, 1, 0], None, [1, 0, 1], 1)]


def test_the_last_train_of_a_rotation_is_followed_by_its_first():
    links = read_schedule(*two_fleets()).connections
    assert [(c.earlier.train, c.later.train) for c in links] == [
        ("F1", "F2"),
        ("F2", "F1"),
        ("0300", "S2"),
        ("S2", "0300"),
    ]


def test_a_mistyped_day_does_not_make_millions_of_rows():
    problem, plan = two_fleets()
    plan.rotations[0].routes[0].activities[2].day = plan.rotations[0].units = 2**31 - 1
    schedule = read_schedule(problem, plan)
    assert schedule.breaches
    assert len(days_of(schedule)) < 100
