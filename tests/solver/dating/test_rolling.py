import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import InvalidProblemError, check
from emuplan_solver.dating import rolled, unrolled
from tests.oracle.planted import planted_formation_problem
from tests.oracle.sketches import depot, train
from tests.solver.dating.small_railway import checked, daily, duty, railway, runs


def roll(problem, plan, moment):
    left, rest = rolled(problem, plan, moment)
    assert check(left, rest) == []
    return left, rest


@pytest.mark.parametrize(
    ("time", "place", "available", "km", "first_run"),
    [
        ("07:40", "D", "04:00", 0, "out@0"),
        ("07:41", "B", "09:00", 105, "back@0"),
        ("09:30", "B", "09:00", 105, "back@0"),
    ],
)
def test_what_has_begun_is_completed(time, place, available, km, first_run):
    left, rest = roll(problem := railway(), daily(problem), f"2026-03-02T{time}")
    one = left.units[0]
    assert (one.depot or one.station, one.available[-5:], one.km_since_maintenance) == (place, available, km)
    assert runs(rest)["one"][0] == first_run and not rest.uncovered_runs


@pytest.mark.parametrize(
    ("time", "turning"), [("03:00", []), ("04:05", []), ("11:10", ["one"]), ("11:34", ["one"]), ("11:35", [])]
)
def test_a_unit_has_just_pulled_in_until_it_has_stood_for_the_turnaround(time, turning):
    left, _ = roll(problem := railway(), daily(problem), f"2026-03-02T{time}")
    assert [unit.id for unit in left.units if unit.just_pulled_in] == turning


def test_a_unit_that_will_only_pass_a_depot_has_set_out_for_its_train():
    problem = railway(depots=[depot("D", "A 20 5"), depot("E", "A 10 1")])
    passing = duty("one", "D out@0 back@0 D")
    passing.activities.insert(1, pb.Activity(kind=pb.ACTIVITY_KIND_LEG_IN, depot="E", end_seconds=470 * 60))
    left, _ = roll(problem, checked(problem, passing, duty("two")), "2026-03-02T07:21")
    assert left.units[0].last_train == "out"


def test_the_horizon_loses_its_past_and_the_hours_run_on():
    left, rest = roll(problem := railway(), daily(problem), "2026-03-03T03:00")
    assert (left.horizon.first_date, left.horizon.days) == ("2026-03-03", 1)
    assert (left.units[0].available, round(left.units[0].hours_since_maintenance * 60)) == (
        "2026-03-02T11:20",
        440,
    )
    assert runs(rest)["one"] == ["out@0", "back@0"]


def test_a_depot_whose_slots_are_over_maintains_no_more_and_a_long_booking_goes_on():
    slots = [{"start": "2026-03-02T12:00", "end": "2026-03-02T16:00"}]
    repair = {"unit": "two", "depot": "D", "start": "2026-03-02T05:00", "end": "2026-05-01T00:00"}
    problem = railway(depots=[depot("D", "A 20 5", slots=slots)], bookings=[repair])
    plan = checked(problem, duty("one", "out@0 back@0 D! out@1 back@1 D"), duty("two", "D? D"))
    left, rest = roll(problem, plan, "2026-03-03T03:00")
    assert left.units[0].just_maintained and left.units[0].available == "2026-03-02T16:00"
    assert [slot.end for slot in left.depots[0].slots] == ["2026-03-02T00:00"]
    assert [(one.start, one.end) for one in left.bookings] == [("2026-03-03T03:00", repair["end"])]
    assert not rest.missed_bookings


def test_a_missed_booking_stays_missed():
    repair = {"unit": "one", "depot": "D", "start": "2026-03-03T10:00", "end": "2026-03-04T08:00"}
    problem = railway(bookings=[repair])
    plan = checked(problem, duty("one", "out@0 back@0 D out@1 back@1 D"), duty("two"), missed_bookings=[0])
    assert roll(problem, plan, "2026-03-02T12:00")[1].missed_bookings == [0]


def test_a_portion_goes_on_after_the_other_has_left():
    trains = [train("both A B 08:00 09:00 100", max_units=2), "x B A 09:02 10:00 50", "y B A 09:06 10:00 50"]
    problem = railway(trains, through=["both x", "both y"])
    plan = checked(
        problem, *(duty(u, f"both@0 {t}@0 D both@1 {t}@1 D") for u, t in (("one", "x"), ("two", "y")))
    )
    assert runs(roll(problem, plan, "2026-03-02T09:04")[1])["two"][0] == "y@0"


def test_formations_roll_on_hour_after_hour():
    dated = unrolled(*planted_formation_problem(2, 50), "2026-03-02", 2)
    problem, plan = dated.problem, dated.plan
    for moment in "02T06:55", "02T09:17", "02T13:01", "02T21:30", "03T08:03":
        problem, plan = roll(problem, plan, f"2026-03-{moment}")
        assert not plan.uncovered_runs and not plan.missed_hand_overs


def test_units_go_into_a_longer_problem_but_skip_no_train():
    problem, following = railway(), railway(units=["other"], days=7)
    following.horizon.first_date = "2026-03-03"
    left, _ = rolled(problem, daily(problem), "2026-03-03T08:30", following)
    assert (left.horizon.days, left.horizon.start) == (7, "2026-03-03T08:30")
    assert [(u.id, u.km_since_maintenance, u.last_train) for u in left.units] == [
        ("one", 315, "out"),
        ("two", 0, ""),
    ]
    with pytest.raises(InvalidProblemError, match="'back' of an earlier date"):
        rolled(problem, daily(problem), "2026-03-02T08:30", following)
